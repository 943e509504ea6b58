"""Poses and valve states from any file, in SI, and their passage into a log."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bench.importers.noise import replay_settings
from bench.outputs import new_file
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.frames import TABLE_AXES, Matrix, Vector, wrap
from rt_core.log import Header, LogWriter
from rt_core.messages import Command, Decision, Frame, Input, Layout, Measurement, Pulse

SOURCE = "pose"
_LONGEST_S = 30 * 86400
_FARTHEST_M = 1e6


@dataclass
class Recording:
    """A row a pose. A valve's share holds until the next row. `dropped` counts rows by reason."""

    times_s: Vector
    poses: Matrix
    valves: Matrix
    read_as: dict[str, str]
    dropped: Counter[str]

    def keep(self, rows: np.ndarray[Any, Any], otherwise: str) -> None:
        self.dropped[otherwise] += int((~rows).sum())
        self.times_s, self.poses = self.times_s[rows], self.poses[rows]
        self.valves = self.valves[rows]


def write_log(recording: Recording, source: Path, out: Path) -> dict[str, Any]:
    """Gives an account of what was kept and what was dropped."""
    _clean(recording, source)
    start_s = float(recording.times_s[0])
    account = {
        "file": source.name,
        "poses": len(recording.times_s),
        "duration_s": float(recording.times_s[-1]) - start_s,
        "start_s": start_s,
        "first_pose": recording.poses[0].tolist(),
        "valves": recording.valves.shape[1],
        "read_as": recording.read_as,
        "dropped": dict(+recording.dropped),
    }
    header = Header(
        name=source.stem,
        rig="import",
        layout=Layout(TABLE_AXES, recording.valves.shape[1]),
        source=account | {"replay": replay_settings(SOURCE, recording.times_s, recording.poses)},
    )
    with new_file(out), LogWriter(out, header, flush_period_ns=10 * SECOND) as log:
        for frame in _frames(recording):
            log.write(frame)
    return account | {"log": out}


def _clean(recording: Recording, source: Path) -> None:
    known = np.isfinite(recording.times_s) & np.isfinite(recording.poses).all(axis=1)
    recording.keep(known, "no time or no pose")
    steps_s = np.diff(recording.times_s, prepend=-np.inf)
    if (steps_s < 0).any():
        row = int(np.argmax(steps_s < 0))
        raise InputError(
            f"{source}: time goes back from {recording.times_s[row - 1]} s to "
            f"{recording.times_s[row]} s; check --time, or split the file there"
        )
    recording.keep(steps_s > 1 / SECOND, "repeated time")
    if len(recording.times_s) < 2:
        raise InputError(f"{source}: found {len(recording.times_s)} usable poses, and needs two")
    if (span_s := np.ptp(recording.times_s)) > _LONGEST_S:
        raise InputError(f"{source}: time spans {span_s:.3g} s, over 30 days; is it in seconds?")
    if (farthest_m := np.abs(recording.poses[:, :2]).max()) > _FARTHEST_M:
        raise InputError(f"{source}: a position is {farthest_m:.3g} m; check --x and --y")
    if (largest_rad := np.abs(np.diff(recording.poses[:, 2])).max()) > 1.5 * math.tau:
        raise InputError(
            f"{source}: the heading jumps by {largest_rad:.3g} rad; "
            "if it is in degrees, pass --angle-unit deg"
        )


def _frames(recording: Recording) -> Iterator[Frame]:
    times_ns = np.round((recording.times_s - recording.times_s[0]) * SECOND).astype(np.int64)
    holds_ns = np.diff(times_ns, append=2 * times_ns[-1] - times_ns[-2])
    for t_ns, hold_ns, pose, shares in zip(
        times_ns.tolist(), holds_ns.tolist(), recording.poses, recording.valves, strict=True
    ):
        x, y, heading = pose.tolist()
        inbox: list[Input] = [
            Measurement(SOURCE, "position_m", (x, y), t_ns, t_ns),
            Measurement(SOURCE, "heading_rad", (wrap(heading),), t_ns, t_ns),
        ]
        states = shares.tolist() if np.isfinite(shares).all() else []
        pulses = tuple(Pulse(0, round(share * hold_ns)) for share in states)
        yield Frame(inbox, Decision(t_ns, "logged", command=Command(True, True, hold_ns, pulses)))
