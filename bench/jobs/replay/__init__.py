"""Runs a log's inputs through the controller again, into a new log."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from msgspec.structs import replace

from bench.files.outputs import LOG, new_folder
from bench.files.settings.layers import Layer
from bench.jobs.fly.results import Result
from bench.jobs.replay.flown import FlownReplay
from bench.jobs.replay.imported import ImportedReplay
from bench.scoring.evaluation import Evaluation
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.log import LogReader, LogWriter
from rt_core.loop import Sink
from rt_core.realtime import Pacer

# A replay that is killed can be run again, so its log need not keep up.
_FLUSH_PERIOD_NS = 10 * SECOND


def replay_log(
    path: Path,
    overrides: Sequence[Layer] = (),
    out: Path | None = None,
    show_telemetry: Callable[[str], None] | None = None,
) -> Result:
    """With `show_telemetry`, it is published at wall-clock speed, and the address passed there."""
    log = LogReader(path)
    if next(log.frames(), None) is None:
        raise InputError(f"{log.path} ends before its first tick")
    replay = (FlownReplay if log.header.scenario else ImportedReplay)(log, overrides)
    folder, evaluation = new_folder(out, f"{log.header.name}-replay"), Evaluation(replay.header)
    with ExitStack() as stack:
        sinks: list[Sink] = [
            stack.enter_context(LogWriter(folder / LOG, replay.header, None, _FLUSH_PERIOD_NS)),
            evaluation,
        ]
        if show_telemetry:
            # A plain replay needs no ZeroMQ.
            from bench.views.console.live import announce_folder, going_live

            publisher, live = stack.enter_context(going_live(replay.header))
            announce_folder(folder)
            show_telemetry(live.telemetry)
            sinks += [Pacer(), publisher]
        for frame in replay.frames():
            for sink in sinks:
                sink.write(frame)

    if isinstance(replay, FlownReplay):
        difference = replay.first_difference
        findings = {"identical": difference is None, "first_difference": difference}
    else:
        # The commands of an imported log did not come from Airbed, so there is nothing to compare.
        difference, findings = None, {"identical": None, "first_difference": None}
        findings |= replay.findings()
    summary = replace(evaluation.summary(), passed=not difference, verdict=replay.verdict())
    return Result(folder / LOG, summary, evaluation, findings)
