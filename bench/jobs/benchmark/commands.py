"""Whole commands, as a shell sees them: starting up, a run, and a campaign on one core and two."""

import json
import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.files.outputs import SUMMARY
from bench.jobs.benchmark.comparison import Comparison, compare
from bench.rigs.processes import child_process

_STARTS = 9
_RUNS = 3
_CASES = 24


def measure() -> Iterator[Comparison]:
    help_s = statistics.median(command_s("--help") for _ in range(_STARTS))
    yield compare("commands: airbed --help", "s", help_s, "the budget", 0.3, 1)
    yield whole_run()
    one_s, two_s = _campaign_s(1), _campaign_s(2)
    yield compare(f"commands: {_CASES} circles on two cores", "s", two_s, "one core", one_s, 1.7)


def whole_run() -> Comparison:
    """The default `airbed run`, from the start of Python to its exit, with the report."""
    with _on_one_core() as pinned:
        elapsed_s, flown_s = sorted(_run_s() for _ in range(_RUNS))[_RUNS // 2]
    name = "commands: airbed run" + (", on one core" if pinned else "")
    return compare(name, "s", elapsed_s, "real time", flown_s, 50)


@contextmanager
def _on_one_core() -> Iterator[bool]:
    """Processes that start meanwhile inherit the core. Only Linux allows this."""
    if not hasattr(os, "sched_setaffinity"):
        yield False
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield True
    finally:
        os.sched_setaffinity(0, cores)


def _run_s() -> tuple[float, float]:
    """The time that a run takes, and the time that it flies."""
    with tempfile.TemporaryDirectory() as folder:
        elapsed_s = command_s("run", f"--out={folder}", "--json")
        return elapsed_s, json.loads(Path(folder, SUMMARY).read_bytes())["duration_s"]


def _campaign_s(workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return command_s(
            "campaign", f"--seeds={_CASES}", f"--workers={workers}", f"--out={folder}", "--json"
        )


def command_s(*arguments: str) -> float:
    """The time that `airbed` takes with these arguments, in a new process."""
    began_s = time.perf_counter()
    with child_process("airbed", *arguments) as process:
        assert process.stdout
        process.stdout.read()
        if status := process.wait():
            raise RuntimeError(f"airbed {arguments[0]} ended with status {status}")
    return time.perf_counter() - began_s
