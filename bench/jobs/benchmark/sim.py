"""How fast `sim` runs beside real time and Basilisk, and whether its memory grows with a run."""

import json
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from bench.files.settings.layers import value_layer
from bench.jobs.benchmark import basilisk
from bench.jobs.benchmark.comparison import Comparison, compare, not_run
from bench.jobs.fly.flight import fly_scenario
from bench.rigs.processes import child_process
from bench.worlds.loading import load_scenario
from bench.worlds.scenario import Scenario
from bench.worlds.table.scenario import TableScenario

_SCENARIO = "nps-circle"
_REPEATS = 3
WITHOUT_LEARNING_OR_DIAGNOSIS = {
    "learning.enabled": False,
    "supervisor.check_motion": False,
    "allocation.detect_failures": False,
}
_EIGHT_THRUSTERS: dict[str, object] = {"vehicle": "stanford"}
_BESIDE_BASILISK = {
    "sim: a step with eight thrusters, logged": _EIGHT_THRUSTERS,
    "sim: the same, with no learning or diagnosis": _EIGHT_THRUSTERS
    | WITHOUT_LEARNING_OR_DIAGNOSIS,
}
_TIMES_BASILISK = 1.2


class Cost(msgspec.Struct):
    flown_s: float
    elapsed_s: float
    step_us: float
    report_s: float
    peak_mb: float | None


def measure() -> Iterator[Comparison]:
    costs = [cost_in_new_process(_SCENARIO, {}) for _ in range(_REPEATS)]
    elapsed_s = statistics.median(cost.elapsed_s for cost in costs)
    peak_mb = statistics.median(cost.peak_mb or 0.0 for cost in costs)
    yield compare("sim: the circle, logged", "s", elapsed_s, "real time", costs[0].flown_s, 80)
    yield from beside_basilisk()
    yield compare_memory("sim: peak memory, with the report", peak_mb, "the budget", 200, 1)
    once = load_scenario(_SCENARIO)
    longer = {"flight.duration_s": 10 * once.duration_s - once.flight.settle_s}
    longer_mb = cost_in_new_process(_SCENARIO, longer).peak_mb
    yield compare_memory(
        "sim: peak memory, ten times as long", longer_mb, "one circle", peak_mb, 0.95
    )


def beside_basilisk() -> list[Comparison]:
    """The two take turns, so that a change in the machine's load falls on both."""
    if not (python := basilisk.interpreter()):
        needed = f"`make basilisk`, or {basilisk.VARIABLE}"
        return [not_run(name, "µs", needed, _TIMES_BASILISK) for name in _BESIDE_BASILISK]
    scenario = _scenario(_SCENARIO, _EIGHT_THRUSTERS)
    assert isinstance(scenario, TableScenario)
    rival_us = []
    ours_us: dict[str, list[float]] = {name: [] for name in _BESIDE_BASILISK}
    for _ in range(_REPEATS):
        rival_us.append(basilisk.step_us(python, basilisk.job_for(scenario)))
        for name, settings in _BESIDE_BASILISK.items():
            ours_us[name].append(cost_in_new_process(_SCENARIO, settings).step_us)
    median = statistics.median
    return [
        compare(name, "µs", median(each), "Basilisk", median(rival_us), _TIMES_BASILISK)
        for name, each in ours_us.items()
    ]


def compare_memory(
    name: str, ours_mb: float | None, rival_name: str, rival_mb: float, target: float
) -> Comparison:
    if not ours_mb:
        return not_run(name, "MB", "Linux or macOS", target)
    return compare(name, "MB", ours_mb, rival_name, rival_mb, target)


def cost_in_new_process(name: str, settings: Mapping[str, object]) -> Cost:
    with child_process(__name__, name, json.dumps(settings)) as process:
        assert process.stdout
        return msgspec.json.decode(process.stdout.read(), type=Cost)


def _scenario(name: str, settings: Mapping[str, object]) -> Scenario:
    return load_scenario(name, [value_layer("benchmark", *each) for each in settings.items()])


def _cost(name: str, settings: Mapping[str, object]) -> Cost:
    scenario = _scenario(name, settings)
    with tempfile.TemporaryDirectory() as folder:
        began_s, used_s = time.perf_counter(), time.process_time()
        result = fly_scenario(scenario, name, out=Path(folder))
        elapsed_s = time.perf_counter() - began_s
        step_us = (time.process_time() - used_s) / result.summary.ticks * 1e6
        result.save()
        report_s = time.perf_counter() - began_s - elapsed_s
    return Cost(result.summary.duration_s, elapsed_s, step_us, report_s, peak_memory_mb())


def peak_memory_mb() -> float | None:
    """This process's peak resident set size, on a system that reports it."""
    try:
        import resource
    except ImportError:
        return None
    with suppress(OSError):  # on Linux, `getrusage` also counts the peak of the parent process
        status = Path("/proc/self/status").read_text(encoding="utf-8")
        if peak := re.search(r"VmHWM:\s*(\d+) kB", status):
            return int(peak[1]) * 1024 / 1e6
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6


if __name__ == "__main__":
    sys.stdout.buffer.write(msgspec.json.encode(_cost(sys.argv[1], json.loads(sys.argv[2]))))
