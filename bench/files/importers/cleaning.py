"""Cleans real logs of times that repeat, are out of order or come in bursts."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from rt_core.errors import InputError
from rt_core.frames import Matrix, Vector

Rows = NDArray[np.intp]

_SAME_TIME_S = 2e-9
_LONGEST_REORDERING_S = 1.0
# A pose is dated by the arrivals of up to this many after it.
_BUNCH_ROWS = 101
_FIT_OVER_S = 0.2


def in_order(times_s: Vector, dropped: Counter[str], notes: list[str]) -> Rows:
    """The rows to keep, sorted by time. Where several share a time, the first is kept."""
    behind_s = np.maximum.accumulate(times_s) - times_s
    if (behind_s > _LONGEST_REORDERING_S).any():
        row = int(np.argmax(behind_s > _LONGEST_REORDERING_S))
        raise InputError(
            f"time goes back from {times_s[row] + behind_s[row]:.12g} s to {times_s[row]:.12g} s; "
            "check --time, or split the file there"
        )
    rows = np.argsort(times_s, kind="stable")
    rows = rows[np.diff(times_s[rows], prepend=-np.inf) > _SAME_TIME_S]
    dropped["repeated time"] += len(times_s) - len(rows)
    if late := np.count_nonzero(behind_s[rows]):
        notes.append(f"{late:,} rows were out of order, and were sorted by time.")
    return rows


def usual_period_s(times_s: Vector) -> float:
    """The typical sampling period, estimated so that neither bursts nor gaps bias it."""
    rows = max(1, min(_BUNCH_ROWS, len(times_s) // 4))
    return float(np.quantile(times_s[rows:] - times_s[:-rows], 0.25)) / rows


def retimed(
    arrived_s: Vector, positions: Matrix, wanted: bool | None, notes: list[str]
) -> Vector | None:
    """When the poses were taken, if their times should be read as those of arrival.

    Unless the user has said, that needs times that are bunched, and a better fit to the motion.
    """
    period_s = usual_period_s(arrived_s)
    is_bunched = len(arrived_s) >= _BUNCH_ROWS and np.mean(np.diff(arrived_s) < period_s / 4) > 0.02
    if not (is_bunched if wanted is None else wanted):
        return None
    taken_s = taken_times(arrived_s)
    rows = max(1, min(round(_FIT_OVER_S / period_s), (len(arrived_s) - 1) // 2))
    lags = {1, 1 + rows // 4, 1 + rows // 2, rows}  # bunches of one size would hide from one lag
    given, steady = (
        np.mean([_misfit(times_s, positions, lag) for lag in lags])
        for times_s in (arrived_s, taken_s)
    )
    fits = f"{1e3 * steady:.2g} mm off a smooth path, against {1e3 * given:.2g} mm"
    if wanted is None and steady >= given:
        notes.append(
            f"Times are uneven, and are kept: a steady rate would put the poses {fits}. "
            "--retime dates them at a steady rate all the same."
        )
        return None
    notes.append(
        f"{'Times are bunched, as if stamped on arrival. ' * bool(is_bunched)}Each pose also gets "
        f"the time at which a steady {1 / period_s:.1f} Hz would have taken it, on average "
        f"{1e3 * np.mean(arrived_s - taken_s):.1f} ms earlier. The poses are then {fits}. "
        "--no-retime keeps the times as given."
    )
    return taken_s


def taken_times(arrived_s: Vector) -> Vector:
    """Estimate when poses were taken, from their arrival times and the tracker's steady rate."""
    grid_s = usual_period_s(arrived_s) * np.arange(len(arrived_s))
    earliest = minimum_filter1d(
        arrived_s - grid_s, _BUNCH_ROWS, mode="nearest", origin=-(_BUNCH_ROWS // 2)
    )
    return np.asarray(np.minimum(arrived_s, np.maximum.accumulate(grid_s + earliest)))


def _misfit(times_s: Vector, positions: Matrix, rows: int) -> float:
    """How far a position is from the line between those some rows before and after, as an RMS.

    It is scaled so that white noise gives its own deviation, however the times are spaced.
    """
    if len(times_s) <= 2 * rows:
        return 0.0
    before, middle, after = slice(0, -2 * rows), slice(rows, -rows), slice(2 * rows, None)
    span_s = np.maximum(times_s[after] - times_s[before], _SAME_TIME_S)
    share = (times_s[middle] - times_s[before]) / span_s
    between = positions[before] + share[:, None] * (positions[after] - positions[before])
    misses = np.linalg.norm(positions[middle] - between, axis=1)
    misses /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    return float(np.sqrt(np.mean(np.minimum(misses, 5 * np.quantile(misses, 0.95)) ** 2)))


def gap_rows(times_s: Vector) -> Rows:
    """The rows that a gap in the data follows."""
    return np.flatnonzero(np.diff(times_s) > max(0.1, 5 * usual_period_s(times_s)))


def gaps(times_s: Vector) -> list[dict[str, float]]:
    """The longest few gaps in the data, with times counted from the first pose."""
    steps_s, rows = np.diff(times_s), gap_rows(times_s)
    longest = rows[np.argsort(-steps_s[rows])][:20]
    return [{"t_s": float(times_s[n] - times_s[0]), "length_s": float(steps_s[n])} for n in longest]
