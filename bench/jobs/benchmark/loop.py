"""How well the `hil` loop keeps time, beside a bare C loop that runs at the same moment."""

import math
import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from subprocess import PIPE
from typing import IO, NamedTuple

import numpy as np

from bench.files.settings.layers import value_layer
from bench.jobs.benchmark.comparison import Comparison, compare, not_run
from bench.jobs.fly.flight import fly_scenario
from bench.rigs.kinds import HIL
from bench.worlds.loading import load_scenario
from rt_core.clock import nanoseconds
from rt_core.messages import Frame
from rt_core.realtime import PRIORITY

_LATENESS = "loop: lateness, 99th percentile"
_RATES_HZ = (100, 250, 500, 1000, 2000)
_HELD, _SHARE_OF_C = "loop: shortest period held", 0.5
_LATENESS_FLIGHT_S, _RATE_FLIGHT_S = 20.0, 10.0
_MOST_OVERRUNS = 0.001


class _Kept(NamedTuple):
    p99_us: float
    overrun_share: float


class _Starter:
    """Starts the C loop at the flight's first tick, so that both meet the same disturbances."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._started = False

    def write(self, frame: Frame) -> None:
        if not self._started:
            self._started = True
            self._pipe.write(b"\n")


def measure() -> Iterator[Comparison]:
    if os.name != "posix":
        yield not_run(_LATENESS, "µs", "pseudo-terminals, for the hil rig", 1 / 1.5)
        return
    with tempfile.TemporaryDirectory() as folder:
        bare = Path(folder) / "bare_loop"
        try:
            source = Path(__file__).with_name("bare_loop.c")
            subprocess.run(["cc", "-O2", source, "-o", bare], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            yield not_run(_LATENESS, "µs", "a C compiler with clock_nanosleep", 1 / 1.5)
            return
        ours, theirs = _side_by_side(bare, 100, _LATENESS_FLIGHT_S, console=True)
        yield compare(_LATENESS, "µs", ours.p99_us, "bare C", theirs.p99_us, 1 / 1.5)

        tried = {hz: _side_by_side(bare, hz, _RATE_FLIGHT_S, console=False) for hz in _RATES_HZ}
    yield held_rates(
        *({hz: kept[who].overrun_share for hz, kept in tried.items()} for who in (0, 1))
    )


def held_rates(ours: Mapping[int, float], theirs: Mapping[int, float]) -> Comparison:
    """From the share of overruns at each rate. The aim is half of C's rate, so at most 1 kHz."""
    ours_ms, theirs_ms = (
        min((1e3 / hz for hz, share in each.items() if share < _MOST_OVERRUNS), default=math.inf)
        for each in (ours, theirs)
    )
    if theirs_ms == math.inf:
        why = "could not be judged: the machine is too noisy for bare C to hold any rate"
        return Comparison(_HELD, "ms", None, why, None, None, _SHARE_OF_C, None)
    return compare(_HELD, "ms", ours_ms, "bare C", theirs_ms, _SHARE_OF_C)


def _side_by_side(bare: Path, rate_hz: int, seconds: float, console: bool) -> tuple[_Kept, _Kept]:
    settings = {"loop.period_s": 1 / rate_hz, "flight.settle_s": 0.5}
    scenario = load_scenario("nps-circle", [value_layer(k, k, v) for k, v in settings.items()])
    period_ns = nanoseconds(1 / rate_hz)
    command = [str(each) for each in (bare, period_ns, round(seconds * rate_hz), PRIORITY)]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=PIPE, stdout=PIPE, bufsize=0) as rival,
    ):
        assert rival.stdin
        watchers, show = [_Starter(rival.stdin)], (lambda link: None) if console else None
        result = fly_scenario(scenario, "loop", HIL, seconds, Path(folder), watchers, show)
        late_ns = np.array(rival.communicate()[0].split(), dtype=np.int64)
    summary = result.summary
    share = summary.metrics["overruns"] / summary.ticks if summary.passed else 1.0
    return (
        _Kept(1e6 * summary.timing["lateness_p99_s"], share),
        _Kept(float(np.quantile(late_ns, 0.99)) / 1e3, float(np.mean(late_ns // period_ns))),
    )
