"""Decimates a run of any length to as many rows as a figure can show."""

import numpy as np
from numpy.typing import NDArray

from bench.scoring.columns import Block
from rt_core.frames import Matrix, Vector

_MOST_ROWS = 2000
_PEAKS = ("lateness_s", "compute_s")
_SUMS = ("interval_s", "skipped", "rejected")


class Trace:
    """Rows merge in pairs whenever there are too many.

    A merged row keeps the first state, the mean valve opening and the worst timing. `gauges`
    has the same rows as `columns`, and keeps the first known value of each of the user's gauges.
    """

    def __init__(self) -> None:
        self._names: list[str] = []
        self._gauge_names: list[str] = []
        # The columns, then the gauges. One array takes far fewer calls than one for each column.
        self._table: Matrix = np.empty((0, 0))
        self._rows_seen = 0
        self._stride = 1

    @property
    def columns(self) -> Block:
        return dict(zip(self._names, self._table.T, strict=False))

    @property
    def gauges(self) -> Block:
        return dict(zip(self._gauge_names, self._table.T[len(self._names) :], strict=True))

    def add(self, block: Block, gauges: Block | None = None) -> None:
        """`gauges` holds every gauge that an earlier block held, and then perhaps new ones."""
        gauges, stride = gauges or {}, self._stride
        numbers = np.arange(self._rows_seen, self._rows_seen + len(block["t_s"]))
        self._names, self._gauge_names = [*block, "row"], [*gauges]
        added = np.array([*block.values(), numbers, *gauges.values()], dtype=float).T
        if new_columns := added.shape[1] - self._table.shape[1]:
            self._table = np.hstack([self._table, np.full((len(self._table), new_columns), np.nan)])
        self._rows_seen += len(added)
        while self._rows_seen > _MOST_ROWS * self._stride:
            self._stride *= 2
        # Until the stride changes, only the last row can take in more.
        settled = -1 if self._stride == stride else 0
        merged = self._merged(np.concatenate([self._table[settled:], added]))
        self._table = np.concatenate([self._table[:settled], merged])

    def _merged(self, rows: Matrix) -> Matrix:
        if self._stride == 1:
            return rows
        places = {name: place for place, name in enumerate(self._names)}
        starts = np.flatnonzero(np.diff(rows[:, places["row"]] // self._stride, prepend=-1))
        merged = rows[starts]
        for fold, names in ((np.fmax, _PEAKS), (np.add, _SUMS)):
            for name in places.keys() & names:
                merged[:, places[name]] = fold.reduceat(rows[:, places[name]], starts)
        if valves := [place for name, place in places.items() if name.startswith("valve_")]:
            interval = [places["interval_s"]]
            open_s = np.add.reduceat(rows[:, valves] * rows[:, interval], starts)
            merged[:, valves] = open_s / np.maximum(merged[:, interval], 1e-9)
        for place in range(len(self._names), rows.shape[1]):
            merged[:, place] = _first_known(rows[:, place], starts)
        return merged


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
        if not (known := durations_s[np.isfinite(durations_s)]).size:
            return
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
