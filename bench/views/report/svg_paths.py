"""SVG path data for lines and dots. Points are rows of (x, y), as shares of a plot's size."""

import numpy as np
from numpy.typing import NDArray

from rt_core.frames import Mask, Matrix

# Paths are in whole steps of a square grid, which the browser stretches over the plot.
GRID = 10_000
# A plot is at most this many pixels across, so finer detail is not kept.
_PIXELS = 1000
# Browsers drop a path that reaches too many times the plot's size beyond its edge.
_FURTHEST = 100
_Steps = NDArray[np.int64]


def line_path(shares: Matrix, known: Mask) -> str:
    """A line through the known points, which breaks at the others."""
    rows = np.flatnonzero(known)
    pieces = np.split(_on_grid(shares[rows]), np.flatnonzero(np.diff(rows) > 1) + 1)
    return "".join(_piece(_thinned(points)) for points in pieces if len(points))


def dots_path(shares: Matrix) -> str:
    """Each dot is a line of almost no length, whose round ends make it a disc."""
    points = _on_grid(shares)
    pixels = points // (GRID // _PIXELS)
    _, distinct = np.unique(pixels[:, 0] * (2 * _FURTHEST * _PIXELS) + pixels[:, 1], True)
    return "".join(f"M{x} {y}h.1" for x, y in points[distinct].tolist())


def _on_grid(shares: Matrix) -> _Steps:
    return np.asarray(np.rint(GRID * np.clip(shares, -_FURTHEST, _FURTHEST)), dtype=np.int64)


def _thinned(points: _Steps) -> _Steps:
    """Of each run of points in one column of pixels: the first, last, highest and lowest."""
    if len(points) <= 4 * _PIXELS:
        return points
    is_first = np.append(True, np.diff(points[:, 0] // (GRID // _PIXELS)) != 0)
    firsts = np.flatnonzero(is_first)
    ends = np.append(firsts, np.append(firsts[1:], len(points)) - 1)
    by_height = np.lexsort((points[:, 1], np.cumsum(is_first)))
    return points[np.union1d(ends, by_height[ends])]


def _piece(points: _Steps) -> str:
    steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist()))
    return f"M{points[0, 0]} {points[0, 1]}l{steps}"
