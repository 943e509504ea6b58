"""Decimates a run of any length to as many rows as a figure can show."""

import numpy as np
from numpy.typing import NDArray

from bench.scoring.columns import Block
from rt_core.frames import Vector

_MOST_ROWS = 2000
_PEAKS = ("lateness_s", "compute_s")
_SUMS = ("interval_s", "skipped", "rejected")


class Trace:
    """Rows merge in pairs whenever there are too many.

    A merged row keeps the first state, the mean valve opening and the worst timing. `gauges`
    has the same rows as `columns`, and keeps the first known value of each of the user's gauges.
    """

    def __init__(self) -> None:
        self.columns: Block = {}
        self.gauges: Block = {}
        self._rows_seen = 0
        self._stride = 1

    def add(self, block: Block, gauges: Block | None = None) -> None:
        """`gauges` holds every gauge that an earlier block held, and may hold new ones."""
        rows = len(block["t_s"])
        block = block | {"row": np.arange(self._rows_seen, self._rows_seen + rows, dtype=float)}
        self._rows_seen += rows
        while self._rows_seen > _MOST_ROWS * self._stride:
            self._stride *= 2
        if self.columns:
            block = {name: np.concatenate([self.columns[name], block[name]]) for name in block}

        starts = np.flatnonzero(np.diff(block["row"] // self._stride, prepend=-1))
        self.columns = {name: column[starts] for name, column in block.items()}
        for name in block.keys() & _PEAKS:
            self.columns[name] = np.fmax.reduceat(block[name], starts)
        for name in block.keys() & _SUMS:
            self.columns[name] = np.add.reduceat(block[name], starts)
        for name in block:
            if name.startswith("valve_"):
                open_s = np.add.reduceat(block[name] * block["interval_s"], starts)
                self.columns[name] = open_s / np.maximum(self.columns["interval_s"], 1e-9)
        before = np.full(len(block["row"]) - rows, np.nan)
        self.gauges = {
            name: _first_known(np.concatenate([self.gauges.get(name, before), column]), starts)
            for name, column in (gauges or {}).items()
        }


def _first_known(column: Vector, starts: NDArray[np.intp]) -> Vector:
    known_rows = np.where(np.isnan(column), len(column), np.arange(len(column)))
    return np.append(column, np.nan)[np.minimum.reduceat(known_rows, starts)]


class Quantiles:
    """Quantiles of durations, to 2 %, from a histogram."""

    _EDGES_S = np.concatenate([[0.0], np.geomspace(1e-7, 1e3, 1200)])

    def __init__(self) -> None:
        self._counts = np.zeros(len(self._EDGES_S), dtype=int)
        self._largest_s = 0.0

    def add(self, durations_s: Vector) -> None:
        known = durations_s[np.isfinite(durations_s)]
        bins = np.searchsorted(self._EDGES_S[:-1], known)
        self._counts += np.bincount(bins, minlength=len(self._counts))
        self._largest_s = float(known.max(initial=self._largest_s))

    def summary(self, name: str) -> dict[str, float]:
        if not self._counts.any():
            return {}
        shares = np.cumsum(self._counts) / self._counts.sum()
        edges_s = np.minimum(self._EDGES_S[np.searchsorted(shares, [0.5, 0.99])], self._largest_s)
        median_s, p99_s = edges_s.tolist()
        return {
            f"{name}_median_s": median_s,
            f"{name}_p99_s": p99_s,
            f"{name}_max_s": self._largest_s,
        }
