"""Multiple-model adaptive estimation (Magill 1965) of how large the disturbances are.

    log pᵢ ← λ log pᵢ − (yᵢ² / Sᵢ + log Sᵢ) / 2

A bank of Kalman filters follows the same readings. Each assumes one acceleration noise, one drift
of the disturbance, one scatter of the pulses and one size of correlated sensor error. Their
innovations y, of variance S, give the probability p of each. λ forgets old evidence, and the grid
bounds the result.
"""

import itertools
import math

import numpy as np

from controllers.learning.increments import (
    LOST,
    SURPRISE,
    Increment,
    added_noise,
    transition,
    unknown_motion,
)
from controllers.noise import CORRELATION_TIME_S, ProcessNoise
from rt_core.frames import Matrix, Vector

# The grids of the acceleration noise and the drift, per √s: on a linear axis, and on the heading.
_LINEAR = 1e-5 * 3.0 ** np.arange(7), 2e-6 * 3.6 ** np.arange(6)
_ANGULAR = 1e-5 * 4.0 ** np.arange(7), 4e-6 * 5.0 ** np.arange(6)
# The scatter of the pulses, as a share of their thrust.
_SCATTERS = (0.02, 0.12)
# The correlated error, as a share of the white noise, with the prior probability of each.
_CORRELATED = {0.0: 0.85, 0.4: 0.05, 1.0: 0.05, 2.5: 0.05}
# The prior is log-normal about the levels of a real floor, with this factor as its deviation.
_USUAL_LINEAR, _USUAL_ANGULAR, _PRIOR_FACTOR = (3e-4, 5e-5), (2e-3, 5e-4), 6.0
_MEMORY_S = 100.0
_CORRELATED_STATE = 3


class DisturbanceBank:
    """The filters of one group of alike axes, which share their covariances.

    The last index of every array is the filter.
    """

    def __init__(self, axes: int, angular: bool) -> None:
        sizes, usual = (_ANGULAR, _USUAL_ANGULAR) if angular else (_LINEAR, _USUAL_LINEAR)
        grid = np.array([*itertools.product(*sizes, _SCATTERS, _CORRELATED)])
        levels, self._correlated = grid[:, :3].T.copy(), grid[:, 3]
        deviations = np.log(grid[:, :2] / usual) / math.log(_PRIOR_FACTOR)
        self._log_prior = np.log([_CORRELATED[share] for share in self._correlated])
        self._log_prior -= (deviations**2).sum(axis=1) / 2
        # The posterior's weighted sums: of the logarithm of each level, the share, and one.
        self._averaged = np.vstack([np.log(levels), self._correlated, np.ones(len(grid))])
        self._log_likelihood = np.zeros(len(grid))
        self._unknown = np.pad(unknown_motion(angular), (0, 1))[:, :, None]
        self._means = np.zeros((4, axes, len(grid)))
        # The prediction is linear in a filter's covariance and in the squares of its levels.
        self._known = np.vstack([np.zeros((16, len(grid))), levels**2, self._correlated**2])
        self._covariances = self._known[:16].reshape(4, 4, -1)
        self._covariances += self._unknown
        self._motion, self._prediction = np.zeros((4, 4)), np.zeros((4, 4, 20))
        self._mean_of_axes = np.full(axes, 1 / axes)
        self.followed_s = 0.0

    def levels(self) -> tuple[ProcessNoise, float]:
        """The posterior process noise, and the correlated error as a share of the white noise."""
        log_p = self._log_prior + self._log_likelihood
        sums = self._averaged.dot(np.exp(log_p - log_p[log_p.argmax()])).tolist()
        acceleration, drift, scatter, correlated = (each / sums[-1] for each in sums[:-1])
        return ProcessNoise(math.exp(acceleration), math.exp(drift), math.exp(scatter)), correlated

    def lose_track(self) -> None:
        """Forget the position and the velocity, which something unknown has changed."""
        self._covariances[:2, :2] += LOST * self._unknown[:2, :2]

    def update(self, step: Increment, weights: Vector, white: float) -> None:
        """Follow one bin, given the gain of each source and the noise of one reading."""
        measured = step.measured[:, None]
        if not self.followed_s:
            self._means[0] = measured
        self.followed_s += step.dt
        self._predict(step, weights, white)

        means, covariances, axes = self._means, self._covariances, len(measured)
        innovations = measured - means[0] - means[_CORRELATED_STATE]
        cross, variances = self._observe(step.variance)
        surprises = self._mean_of_axes.dot(innovations * innovations) / variances
        misfit = np.minimum(surprises, SURPRISE) + np.log(variances)
        self._log_likelihood *= math.exp(-step.dt / _MEMORY_S)
        self._log_likelihood -= misfit * (axes / 2)

        if surprises[surprises.argmax()] > SURPRISE:
            covariances += self._unknown * (surprises > SURPRISE)
            cross, variances = self._observe(step.variance)
        gains = (cross / variances)[:, None]
        means += gains * innovations
        covariances -= gains * cross

    def _observe(self, noise: float) -> tuple[Matrix, Vector]:
        """PHᵀ and S, for a reading of the position plus the correlated error."""
        cross = self._covariances[0] + self._covariances[_CORRELATED_STATE]
        return cross, cross[0] + cross[_CORRELATED_STATE] + noise

    def _predict(self, step: Increment, weights: Vector, white: float) -> None:
        """x ← Fx + u and P ← FPFᵀ + Q, each as one product for all the filters."""
        dt, motion, means = step.dt, self._motion, self._means
        kept = math.exp(-dt / CORRELATION_TIME_S)
        motion[:3, :3].flat[:] = transition(dt)
        motion[_CORRELATED_STATE, _CORRELATED_STATE] = kept
        self._means = means = motion.dot(means.reshape(4, -1)).reshape(means.shape)
        means[:2] += np.array((weights.dot(step.moved), weights.dot(step.gained)))[:, :, None]

        # Entry (i, j, k, l) takes P[k, l] into P[i, j]. Its symmetric part keeps P symmetric.
        spread = motion[:, None, :, None] * (motion / 2)[:, None, :]
        self._prediction[:, :, :16] = (spread + spread.swapaxes(0, 1)).reshape(4, 4, 16)
        noises = added_noise(dt, 1, 0), added_noise(dt, 0, 1), added_noise(dt, step.effort**2, 0)
        self._prediction[:3, :3, 16:19] = np.array(noises).T.reshape(3, 3, 3)
        self._prediction[-1, -1, -1] = white * white * (1 - kept * kept)
        self._known[:16] = self._prediction.reshape(16, 20).dot(self._known)
