"""Speed and memory, each measured beside a rival in the same run."""

from collections.abc import Iterator, Sequence
from importlib import import_module

from bench.jobs.benchmark.comparison import Comparison
from rt_core.errors import InputError, choices

# Each is a module here with a `measure()`, imported only when it is asked for.
SUITES = (
    "sim", "env", "tick", "loop", "board", "commands", "laws", "mpc", "tracking",
    "formation", "replay",
)  # fmt: skip


def run_benchmarks(names: Sequence[str] = ()) -> Iterator[Comparison]:
    for name in names:
        if name not in SUITES:
            raise InputError(f"there is no benchmark named {name}. {choices(name, SUITES)}")
    for name in names or SUITES:
        yield from import_module(f"{__name__}.{name}").measure()
