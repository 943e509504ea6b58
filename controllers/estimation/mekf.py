"""Multiplicative extended Kalman filter (MEKF) for attitude, from a gyro and a star tracker.

    R = R̂ exp(δθ),   b = b̂ + δb,   δθ̇ = −ω̂ × δθ − δb − noise,   δḃ = noise
    y = log(R̂ᵀ R_measured),   R̂ ← R̂ exp(δθ̂)

The gyro drives the prediction, and b is its bias. The covariance is that of (δθ, δb), so it has
three entries for the attitude and no constraint. The filter knows nothing of orbits.
"""

import math

import numpy as np

from rt_core.frames import Matrix, Vector
from rt_core.rotations import between, compose, to_matrix

_ATTITUDE, _BIAS = slice(0, 3), slice(3, 6)
# This many rejected readings in a row restart the filter, if they agree with each other.
_OUTLIERS_BEFORE_RESTART = 4


class Mekf:
    """It starts from a first reading of attitude, whose noise is `sigma_rad`.

    `restarts` counts the times that it has given up the gyro's account, for the readings.
    """

    attitude: Vector
    covariance: Matrix
    _last_outlier: Vector

    def __init__(
        self,
        attitude: Vector,
        sigma_rad: float,
        bias_radps: float,
        bias_drift_radps: float,
        gate_sigmas: float,
    ) -> None:
        self.restarts = 0
        self.bias_radps = np.zeros(3)
        self._bias_variance = bias_radps**2
        self._drift_density = bias_drift_radps**2
        self._gate_sigmas = gate_sigmas
        self._start(attitude, sigma_rad)

    @property
    def sigmas_rad(self) -> Vector:
        """The standard deviation of the attitude's error, about each of the body's axes."""
        return np.sqrt(np.diag(self.covariance)[_ATTITUDE])

    def predict(
        self, gyro_radps: Vector, sigma_radps: float, dt: float, frame_radps: Vector
    ) -> None:
        """Turn by the gyro's mean rate over `dt`, in a frame that itself turns at `frame_radps`."""
        turn = (gyro_radps - self.bias_radps) * dt
        self.attitude = compose(between(frame_radps * dt, self.attitude), turn)
        half_back = to_matrix(-turn / 2)
        transition = np.eye(6)
        transition[_ATTITUDE, _ATTITUDE] = half_back @ half_back
        transition[_ATTITUDE, _BIAS] = -dt * half_back
        walk = self._drift_density * dt
        noise = [
            [(sigma_radps * dt) ** 2 + walk * dt * dt / 3, -walk * dt / 2],
            [-walk * dt / 2, walk],
        ]
        self.covariance = transition @ self.covariance @ transition.T + np.kron(noise, np.eye(3))

    def correct(self, measured: Vector, sigma_rad: float) -> bool:
        """Use a reading of attitude. Return false if it is an outlier."""
        innovation = between(self.attitude, measured)
        variance = self.covariance[_ATTITUDE, _ATTITUDE] + sigma_rad**2 * np.eye(3)
        if (np.abs(innovation) > self._gate_sigmas * np.sqrt(np.diag(variance))).any():
            return self._reject(innovation, measured, sigma_rad)
        gain = np.linalg.solve(variance, self.covariance[_ATTITUDE]).T
        change = gain @ innovation
        self.attitude = compose(self.attitude, change[_ATTITUDE])
        self.bias_radps = self.bias_radps + change[_BIAS]
        kept = np.eye(6) - gain @ np.eye(3, 6)  # Joseph's form keeps the covariance positive
        self.covariance = kept @ self.covariance @ kept.T + sigma_rad**2 * gain @ gain.T
        self._outliers = 0
        return True

    def _reject(self, innovation: Vector, measured: Vector, sigma_rad: float) -> bool:
        """Noise falls on every side of the prediction, and a real departure on one."""
        agrees = math.dist(innovation, self._last_outlier) < math.hypot(*innovation) / 2
        self._outliers, self._last_outlier = 1 + agrees * self._outliers, innovation
        if self._outliers < _OUTLIERS_BEFORE_RESTART:
            return False
        self.restarts += 1
        self._start(measured, sigma_rad)
        return True

    def _start(self, attitude: Vector, sigma_rad: float) -> None:
        self.attitude = attitude
        self.covariance = np.diag(np.repeat([sigma_rad**2, self._bias_variance], 3))
        self._outliers, self._last_outlier = 0, np.zeros(3)
