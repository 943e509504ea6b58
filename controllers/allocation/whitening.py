"""Whitening of a window of motion: the linear map that leaves its errors white, of variance 1."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from controllers.allocation.motion_history import Window
from controllers.noise import CORRELATION_TIME_S, ProcessNoise
from rt_core.frames import Matrix


class Background(NamedTuple):
    """What disturbs a healthy vehicle: the process noise, and the sensor's correlated error."""

    process: ProcessNoise
    correlated: float


class Whitener:
    """Scales each row to unit noise, removes its best parabola, and joins its axes end to end.

    Without a background, the only error is the white noise of the readings.
    """

    def __init__(self, window: Window, background: Background | None) -> None:
        self.window = window
        self._made_for = _identity(window, background)
        weights, t_s = window.weights, window.times_s - window.times_s[-1]
        scaling = _decorrelation(window, background) if background else np.eye(len(t_s))
        scaling *= weights[:, None]
        powers = np.array((t_s**0, t_s, t_s * t_s)).dot(scaling)
        # `np.linalg.qr` takes ten times as long.
        reflectors, scales, _, _ = lapack.dgeqrf(powers.T)
        basis = lapack.dorgqr(reflectors, scales)[0]
        self._map: Matrix = scaling - scaling.dot(basis).dot(basis.T)

    def serves(self, window: Window, background: Background | None) -> bool:
        return self._made_for == _identity(window, background)

    def __call__(self, block: Matrix) -> Matrix:
        return np.asarray(block.reshape(-1, len(self._map)).dot(self._map).reshape(len(block), -1))


def _identity(window: Window, background: Background | None) -> tuple[object, ...]:
    """A closed bin never changes, so the times of a window's ends stand for all of it."""
    return window.times_s.item(0), window.times_s.item(-1), background


def _decorrelation(window: Window, background: Background) -> Matrix:
    """U⁻¹, where UᵀU is the covariance of the bins in units of their white noise."""
    times_s, velocities, (process, correlated) = window.times_s, window.velocities, background
    intervals_s = times_s[1:] - times_s[:-1]
    # From the middle of each interval to each later bin.
    elapsed_s = np.maximum(0.0, times_s[:, None] - (times_s[1:] - intervals_s / 2))
    gained = (velocities[..., 1:] - velocities[..., :-1]).reshape(-1, len(intervals_s))
    scatter = np.add.reduce(gained * gained) * (process.thrust_error**2 / len(window.measured))
    kicks = process.acceleration**2 * intervals_s + scatter
    bent_s2 = elapsed_s * elapsed_s
    covariance = (elapsed_s * kicks).dot(elapsed_s.T)
    covariance += (bent_s2 * (process.drift**2 / 4 * intervals_s)).dot(bent_s2.T)
    covariance += correlated**2 * np.exp(abs(times_s[:, None] - times_s) / -CORRELATION_TIME_S)
    covariance *= window.weights[:, None] * window.weights
    covariance.flat[:: len(times_s) + 1] += 1.0
    inverse: Matrix = lapack.dtrtri(lapack.dpotrf(covariance)[0])[0]
    return inverse
