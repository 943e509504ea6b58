"""Weighted least squares, with a Gaussian prior, for the gain of each actuator.

    measured = a + b t + c t² + Σ gain · expected displacement − delay · expected velocity

A gain is the share of its nominal thrust that an actuator gives. Each axis has its own parabola,
which absorbs the initial state and any constant disturbance. Once the random disturbances have been
learnt, the fit is generalised least squares with their covariance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controllers.allocation.motion_history import Window
from controllers.allocation.whitening import Whitener
from rt_core.frames import Matrix, Vector

# The prior standard deviation of one thruster's gain about the common gain, as a share of it.
_GAIN_SPREAD = 0.1
_SMALLEST_GAIN_SPREAD = 0.02
# The prior standard deviation of the unmodelled delay.
_DELAY_SIGMA_S = 0.05
# The candidate times of a failure, as shares of the window.
_ONSETS = np.arange(10) / 10
# The places of the parameters: the gains of the thrusters and the rotor, then these two.
_DELAY, _COMMON_GAIN = -2, -1
_ACTUATOR_GAINS = slice(0, _DELAY)


class Gain(NamedTuple):
    """Thrust as a share of the nominal thrust, and its standard deviation."""

    mean: float
    sigma: float


class Solution(NamedTuple):
    """A fit. `variance_scale` is the reduced χ², but at least 1. It multiplies `covariance`."""

    common: Gain
    gains: Vector
    covariance: Matrix
    residual: Vector
    chi_squared: float
    variance_scale: float

    def gain(self, actuator: int) -> Gain:
        variance = self.variance_scale * self.covariance[actuator, actuator]
        return Gain(float(self.gains[actuator]), math.sqrt(variance))


class ThrustFit:
    """The parameters are each actuator's gain, the delay, and the thrusters' common gain."""

    def __init__(self, whiteners: Sequence[Whitener], thrusters: int) -> None:
        self._windows = [each.window for each in whiteners]
        self._thrusters = slice(0, thrusters)
        self._whiteners = whiteners
        # The measurements are whitened as one more row, which saves a second pass.
        rows = self._whitened([_regressors_and_measurements(each) for each in self._windows])
        self._regressors, self._measured = rows[:-1], rows[-1]
        self._degrees_of_freedom = sum(
            (len(w.times_s) - 3) * len(w.measured) for w in self._windows
        )

    def solve(self, common: Gain, suspect: int | None = None) -> Solution:
        """Fit with a prior on the common gain. The gain of a `suspect` thruster is almost free."""
        thrusters, regressors = self._thrusters, self._regressors
        # A rotor's gain has the prior 1 ± _GAIN_SPREAD, whatever the thrusters give.
        prior, sigmas = np.ones(len(regressors)), np.full(len(regressors), _GAIN_SPREAD)
        prior[thrusters] = common.mean
        sigmas[thrusters] = max(_SMALLEST_GAIN_SPREAD, _GAIN_SPREAD * common.mean)
        prior[_DELAY], sigmas[_DELAY] = 0.0, _DELAY_SIGMA_S
        prior[_COMMON_GAIN], sigmas[_COMMON_GAIN] = common
        if suspect is not None:
            sigmas[suspect] = 1.0
        # The prior of a thruster applies to the difference between its gain and the common gain.
        prior_rows = np.eye(len(sigmas))
        prior_rows[thrusters, _COMMON_GAIN] = -1.0
        prior_rows /= sigmas[:, None]

        prior_residual = self._measured - prior @ regressors
        information = regressors @ regressors.T + prior_rows.T @ prior_rows
        covariance = np.asarray(np.linalg.inv(information), dtype=np.float64)
        change = covariance @ (regressors @ prior_residual)
        residual = prior_residual - change @ regressors
        chi_squared = float(residual @ prior_residual)
        scale = max(1.0, chi_squared / self._degrees_of_freedom)
        fitted = prior + change
        common_sigma = math.sqrt(scale * covariance[_COMMON_GAIN, _COMMON_GAIN])
        common = Gain(float(fitted[_COMMON_GAIN]), common_sigma)
        return Solution(common, fitted[_ACTUATOR_GAINS], covariance, residual, chi_squared, scale)

    def failure_statistics(self, healthy: Solution, start_s: float, end_s: float) -> Vector:
        """A generalised likelihood ratio (GLR) statistic for the failure of each thruster.

        It is the decrease in χ² if the thruster gave no thrust from the most likely onset. It is
        divided by the square of the reduced χ² that remains, which is near 1 after a real failure.
        """
        onsets_s = start_s + (end_s - start_s) * _ONSETS
        lost = self._whitened([_displacements_after(each, onsets_s) for each in self._windows])
        lost *= healthy.common.mean
        along = lost @ self._regressors.T
        size = (lost * lost).sum(axis=1) - (along * (along @ healthy.covariance)).sum(axis=1)
        decrease = -2 * (lost @ healthy.residual) - size
        scale = np.maximum(1.0, (healthy.chi_squared - decrease) / self._degrees_of_freedom)
        statistics: Vector = (decrease / scale**2).reshape(-1, len(_ONSETS)).max(axis=1)
        return statistics[self._thrusters]

    def _whitened(self, blocks: Sequence[Matrix]) -> Matrix:
        parts = [whiten(block) for whiten, block in zip(self._whiteners, blocks, strict=True)]
        return np.concatenate(parts, axis=1)


def _regressors_and_measurements(window: Window) -> Matrix:
    """One row for each parameter, and then the measurements."""
    delay = window.velocities.sum(axis=0)
    common_gain = np.zeros(window.measured.shape)  # it acts only through the prior
    return np.concatenate([window.displacements, [delay, common_gain, window.measured]])


def _displacements_after(window: Window, onsets_s: Vector) -> Matrix:
    """The displacement due to the pushes after each onset, with a row per actuator and onset."""
    times_s, displacements = window.times_s, window.displacements
    bins = times_s[:-1].searchsorted(onsets_s)[:, None]
    elapsed_s = times_s - times_s[bins]
    coasted = displacements.take(bins, axis=2) + window.velocities.take(bins, axis=2) * elapsed_s
    after = (displacements[:, :, None] - coasted) * (elapsed_s > 0)
    return after.swapaxes(1, 2).reshape(-1, *window.measured.shape)
