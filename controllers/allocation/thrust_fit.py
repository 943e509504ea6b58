"""Least squares for the share of its stated thrust that each actuator gives.

    measured = a + b t + c t² + Σ gain · expected motion − lateness · expected speed

The parabola, one for each axis, stands for the starting state and any steady disturbance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controllers.allocation.track import Span
from rt_core.frames import Matrix, Vector

# One thruster is expected to differ from the others by this share of their gain.
_SPREAD = 0.1
_LEAST_SPREAD = 0.02
_LATENESS_S = 0.05
_ONSETS = 10


class Gain(NamedTuple):
    """Thrust as a share of what is stated, and its standard deviation."""

    mean: float
    sigma: float


class Solution(NamedTuple):
    """`misfit` is χ², and `scale` how many times the readings' stated variance that amounts to."""

    common: Gain
    gains: Vector
    covariance: Matrix
    residual: Vector
    misfit: float
    scale: float

    def gain(self, actuator: int) -> Gain:
        variance = self.scale * self.covariance[actuator, actuator]
        return Gain(float(self.gains[actuator]), math.sqrt(variance))


class ThrustFit:
    """The unknowns are each actuator's gain, the lateness, and the gain that thrusters share."""

    def __init__(self, spans: Sequence[Span], thrusters: int) -> None:
        self._spans = spans
        self._thrusters = thrusters
        self._bases = [_parabolas(span) for span in spans]
        table = self._whitened([_columns(span) for span in spans])
        self._design, self._measured = table[:, :-1], table[:, -1]
        self._freedom = sum((len(span.times_s) - 3) * span.measured.shape[1] for span in spans)

    def solve(self, common: Gain, doubted: int | None = None) -> Solution:
        """From what was known of the common gain. A `doubted` thruster may have any gain."""
        unknowns, thrusters = self._design.shape[1], self._thrusters
        expected = np.ones(unknowns)
        expected[:thrusters], expected[-2:] = common.mean, (0.0, common.mean)
        sigmas = np.full(unknowns, _SPREAD)
        sigmas[:thrusters] = max(_LEAST_SPREAD, _SPREAD * common.mean)
        sigmas[-2:] = _LATENESS_S, common.sigma
        if doubted is not None:
            sigmas[doubted] = 1.0
        departures = np.eye(unknowns)
        departures[:thrusters, -1] = -1.0
        departures /= sigmas[:, None]

        unexplained = self._measured - self._design @ expected
        information = self._design.T @ self._design + departures.T @ departures
        covariance = np.asarray(np.linalg.inv(information), dtype=np.float64)
        change = covariance @ (self._design.T @ unexplained)
        residual = unexplained - self._design @ change
        misfit = float(residual @ unexplained)
        scale = max(1.0, misfit / self._freedom)
        found = expected + change
        shared = Gain(float(found[-1]), math.sqrt(scale * covariance[-1, -1]))
        return Solution(shared, found[:-2], covariance, residual, misfit, scale)

    def evidence_of_death(self, healthy: Solution, start_s: float, end_s: float) -> Vector:
        """For each thruster, the fall in χ² if it gave nothing from the likeliest moment on.

        It is discounted by the misfit that would remain, which a real failure does not leave.
        """
        onsets_s = np.linspace(start_s, end_s, _ONSETS, endpoint=False)
        lost = self._whitened([_moved_after(span, onsets_s) for span in self._spans])
        lost *= healthy.common.mean
        along = self._design.T @ lost
        size = np.sum(lost * lost, axis=0) - np.sum(along * (healthy.covariance @ along), axis=0)
        fall = -2 * (healthy.residual @ lost) - size
        scale = np.maximum(1.0, (healthy.misfit - fall) / self._freedom)
        return np.asarray((fall / scale**2).reshape(_ONSETS, -1).max(axis=0)[: self._thrusters])

    def _whitened(self, blocks: Sequence[Matrix]) -> Matrix:
        """Columns in standard deviations, less their parabolas, with every axis stacked."""
        stacked = []
        for span, basis, block in zip(self._spans, self._bases, blocks, strict=True):
            flat = block.reshape(len(block), -1) * span.weights[:, None]
            stacked.append((flat - basis @ (basis.T @ flat)).reshape(-1, block.shape[2]))
        return np.vstack(stacked)


def _parabolas(span: Span) -> Matrix:
    """An orthonormal basis of the weighted parabolas."""
    powers = np.vander(span.times_s - span.times_s[-1], 3)
    return np.linalg.qr(powers * span.weights[:, None])[0]


def _columns(span: Span) -> Matrix:
    """What each unknown does, and then what was measured. The common gain acts only as a prior."""
    nothing = np.zeros_like(span.measured)
    return np.dstack([span.moved, span.speeds.sum(axis=2), nothing, span.measured])


def _moved_after(span: Span, onsets_s: Vector) -> Matrix:
    """The motion due to each actuator's pushes after each onset, onset by onset."""
    rows = np.minimum(np.searchsorted(span.times_s, onsets_s), len(span.times_s) - 1)
    elapsed_s = (span.times_s[:, None] - span.times_s[rows])[:, None, :, None]
    moved, speeds = span.moved[rows].swapaxes(0, 1), span.speeds[rows].swapaxes(0, 1)
    after = (span.moved[:, :, None] - moved - speeds * elapsed_s) * (elapsed_s > 0)
    return after.reshape(*span.measured.shape, -1)
