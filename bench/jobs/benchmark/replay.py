"""`airbed replay` of an hour from another lab, from the start of Python to the saved report."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.jobs.benchmark.commands import command_s
from bench.jobs.benchmark.comparison import Comparison, compare

_RATE_HZ = 100
_VALVES = 8
_BUDGET_S = 30


def measure(duration_s: float = 3600.0) -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        table, log = Path(folder, "logged.csv"), Path(folder, "logged.mcap")
        _write_flight(table, round(duration_s * _RATE_HZ))
        command_s("import", str(table), f"--out={log}", "--json")
        elapsed_s = command_s("replay", str(log), f"--out={Path(folder, 'replayed')}", "--json")
    name = f"replay: {duration_s / 60:g} minutes at {_RATE_HZ} Hz, reported"
    yield compare(name, "s", elapsed_s, "the budget", _BUDGET_S, 1)


def _write_flight(path: Path, rows: int) -> None:
    """Noisy poses around a circle, and valves that are each open for a tenth of the time."""
    random, t_s = np.random.default_rng(0), np.arange(rows) / _RATE_HZ
    poses = np.column_stack([2 + np.cos(t_s / 20), 2 + np.sin(t_s / 20), np.sin(t_s / 30)])
    poses += random.normal(0, 0.001, poses.shape)
    valves = random.random((rows, _VALVES)) < 0.1
    names = ["t_s", "x_m", "y_m", "psi_rad", *(f"valve_{n + 1}" for n in range(_VALVES))]
    table = np.column_stack([t_s, poses, valves])
    np.savetxt(path, table, "%.7g", ",", header=",".join(names), comments="")
