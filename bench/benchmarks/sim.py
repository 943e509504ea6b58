"""How fast `sim` runs with its log, and whether its memory grows with the length of a run."""

import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import msgspec

from bench.benchmarks.comparison import Comparison, compare
from bench.flight import fly_scenario
from bench.processes import child_process
from bench.scenarios.layers import value_layer
from bench.scenarios.loading import load_scenario

_SCENARIO = "nps-circle"
_REPEATS = 3


class Cost(msgspec.Struct):
    flown_s: float
    elapsed_s: float
    peak_mb: float


def measure() -> Iterator[Comparison]:
    costs = [_cost_in_new_process(1) for _ in range(_REPEATS)]
    elapsed_s = statistics.median(cost.elapsed_s for cost in costs)
    peak_mb = statistics.median(cost.peak_mb for cost in costs)
    yield compare("sim: the circle, logged", "s", elapsed_s, "real time", costs[0].flown_s, 100)
    yield compare("sim: peak memory, with the report", "MB", peak_mb, "the budget", 200, 1)
    longer_mb = _cost_in_new_process(10).peak_mb
    yield compare(
        "sim: peak memory, ten times as long", "MB", longer_mb, "one circle", peak_mb, 0.95
    )


def _cost_in_new_process(times_as_long: int) -> Cost:
    with child_process(__name__, str(times_as_long)) as process:
        assert process.stdout
        return msgspec.json.decode(process.stdout.read(), type=Cost)


def _cost(times_as_long: int) -> Cost:
    once = load_scenario(_SCENARIO)
    flight_s = times_as_long * once.duration_s - once.flight.settle_s
    scenario = load_scenario(_SCENARIO, [value_layer("benchmark", "flight.duration_s", flight_s)])
    with tempfile.TemporaryDirectory() as folder:
        began_s = time.perf_counter()
        result = fly_scenario(scenario, _SCENARIO, out=Path(folder))
        elapsed_s = time.perf_counter() - began_s
        result.save()
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6
    return Cost(result.summary.duration_s, elapsed_s, peak_mb)


if __name__ == "__main__":
    sys.stdout.buffer.write(msgspec.json.encode(_cost(int(sys.argv[1]))))
