"""Cleans logged commands of empty cells, and of the odd duty that no valve has."""

from collections import Counter

import numpy as np

from bench.files.importers.source import MOST_VALVES
from rt_core.frames import Mask, Matrix

_ROUNDING, _CLIPPED = 1e-6, 0.02
# More rows than this share with a duty out of range mean another scale, such as percent.
_ODD_SHARE = 0.05


def held(values: Matrix) -> Matrix:
    """An empty cell is no command, so the one above it still holds."""
    if np.isfinite(values).all():
        return values
    rows = np.where(np.isfinite(values), np.arange(len(values))[:, None], 0)
    return np.take_along_axis(values, np.maximum.accumulate(rows, axis=0), axis=0)


def not_valves(values: Matrix) -> str | None:
    if values.shape[1] > MOST_VALVES:
        return f"found {values.shape[1]} valves, and the limit is {MOST_VALVES}"
    odd = _outside(values, _CLIPPED)
    odd_rows = np.count_nonzero(odd.any(axis=1))
    firing_rows = np.count_nonzero(((values > _CLIPPED) & ~odd).any(axis=1))
    if odd_rows > min(max(1, _ODD_SHARE * len(values)), firing_rows / 2):
        return f"found {values[odd][0]:g}, and a valve is from 0 to 1"
    return None


def sound_duties(values: Matrix, dropped: Counter[str], notes: list[str]) -> Mask:
    """The rows to keep. A duty that is barely out of range is clipped when it is written."""
    is_odd = np.asarray(_outside(values, _CLIPPED).any(axis=1))
    dropped["a duty outside 0 to 1"] += int(is_odd.sum())
    if clipped := np.count_nonzero(_outside(values[~is_odd], _ROUNDING).any(axis=1)):
        rows = "One row has" if clipped == 1 else f"{clipped:,} rows have"
        notes.append(f"{rows} a duty just outside 0 to 1, which was clipped.")
    return ~is_odd


def _outside(values: Matrix, margin: float) -> Mask:
    return (values < -margin) | (values > 1 + margin)
