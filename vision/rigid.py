"""The turn and shift that best lay one set of points on another, within a plane.

There are only three unknowns, so unlike a pose solved in space it has no mirror solution.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple


class Fit(NamedTuple):
    """`worst_m` is the largest miss of a point, and `scatter_m` their spread along one axis."""

    position: complex
    heading_rad: float
    worst_m: float
    scatter_m: float


def fit_rigid(body: Sequence[complex], seen: Sequence[complex]) -> Fit:
    """Least squares: about the centroids, the heading is arg Σ conj(body) · seen."""
    count = len(body)
    body_mean, seen_mean = sum(body) / count, sum(seen) / count
    pairs = [(b - body_mean, s - seen_mean) for b, s in zip(body, seen, strict=True)]
    heading_rad = cmath.phase(sum(b.conjugate() * s for b, s in pairs))
    turn = cmath.rect(1, heading_rad)
    misses = [abs(s - turn * b) for b, s in pairs]
    scatter_m = math.hypot(*misses) / math.sqrt(2 * count - 3)
    return Fit(seen_mean - turn * body_mean, heading_rad, max(misses), scatter_m)


def uncertainty(body: Sequence[complex], point_sigma_m: float) -> tuple[float, float]:
    """The standard deviations of a fit's position, along its worse axis, and of its heading."""
    mean = sum(body) / len(body)
    heading_rad = point_sigma_m / math.hypot(*(abs(point - mean) for point in body))
    return math.hypot(point_sigma_m / math.sqrt(len(body)), abs(mean) * heading_rad), heading_rad
