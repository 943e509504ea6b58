"""Runs a log's inputs through the controller again, into a new log."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from bench.formations.digest import new_digest
from bench.outputs import LOG, new_folder
from bench.replay.flown import FlownReplay
from bench.replay.imported import ImportedReplay
from bench.results import Result
from bench.scenarios.layers import Layer
from rt_core.errors import InputError
from rt_core.log import LogReader, LogWriter


def replay_log(path: Path, overrides: Sequence[Layer] = (), out: Path | None = None) -> Result:
    log = LogReader(path)
    if next(log.frames(), None) is None:
        raise InputError(f"{log.path} ends before its first tick")
    replay = (FlownReplay if log.header.scenario else ImportedReplay)(log, overrides)
    folder, digest = new_folder(out, f"{log.header.name}-replay"), new_digest(replay.header)
    with LogWriter(folder / LOG, replay.header) as writer:
        for frame in replay.frames():
            writer.write(frame)
            digest.write(frame)

    difference = replay.first_difference if isinstance(replay, FlownReplay) else None
    # The commands of an imported log did not come from Airbed, so there is nothing to compare.
    identical = difference is None if isinstance(replay, FlownReplay) else None
    summary = replace(digest.summary(), passed=not difference, verdict=replay.verdict())
    return Result(folder, summary, digest, {"identical": identical, "first_difference": difference})
