"""Joint state and parameter estimation of the actuators, by an extended Kalman filter.

    Δv = s [Σ (g + δᵢ) Δvᵢ − γ Δv_opening + Δv_rotor],    Δq = … − delay · Δv

Δvᵢ is what the commands to thruster i would give on the stated vehicle, and Δv_opening what the
valves that opened would give in one second. g is the thrusters' common gain, δᵢ each one's
difference from it, and γ / g the valves' dead time. s is the stated inertia over the true one. The
disturbance is a state too, so thrust that only opposes a steady force teaches nothing.

A parameter that nothing excites is not updated, but its uncertainty still counts: it is a consider
parameter (Schmidt 1966).
"""

import math
import statistics
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from controllers.allocation.drive import Calibration
from controllers.learning.excitation import Excitation, Manoeuvre
from controllers.learning.increments import (
    LOST,
    OPENINGS,
    ROTOR,
    SURPRISE,
    THRUSTERS,
    Increment,
    added_noise,
    transition,
    unknown_motion,
)
from controllers.noise import ProcessNoise
from rt_core.frames import Mask, Matrix, Vector

# The places of the parameters, which end the state: each δᵢ, then γ, g, s and the two delays.
_LOSS, _GAIN, _SCALE, _DELAY, _ROTOR_DELAY = range(-5, 0)
_DIFFERENCES = slice(0, _LOSS)
# Prior standard deviations.
_THRUST_SIGMA, _DIFFERENCE_SIGMA, _MASS_SIGMA, _INERTIA_SIGMA = 0.35, 0.1, 0.15, 0.25
_DEAD_TIME_SIGMA_S, _DELAY_SIGMA_S = 0.003, 0.03
# A gain may wander by this much in a second of use, as the pressure or the voltage falls.
_GAIN_DRIFT = 0.003
# A rotor also answers the torque of askew nozzles, so only a deliberate turn shows the inertia.
_DELIBERATE_RADPS2 = 0.02
# A fainter torque is mostly the rounding of pulses that are meant to give force.
_ROUNDING_RADPS2 = 0.01

# The mean and the covariance of the parameters.
Parameters = tuple[Vector, Matrix]


class Fitted(NamedTuple):
    """An estimate and its standard deviation."""

    mean: float
    sigma: float

    def or_stated(self, stated: float, prior_sigma: float) -> "Fitted":
        """Bayesian model averaging with the hypothesis, at even odds, that the file is right.

        The Bayes factor is the Savage-Dickey ratio. A difference that noise could explain is
        mostly ignored, and a clear one is taken whole.
        """
        difference = self.mean - stated
        odds = prior_sigma / self.sigma * math.exp(-((difference / self.sigma) ** 2) / 2)
        return Fitted(stated + difference / (1 + odds), self.sigma)


class ActuatorFilter:
    """The parameters as one group of alike axes shows them: x and y, or the heading.

    An error in the mass looks exactly like one in the thrust, so on x and y s stays at 1.
    """

    def __init__(self, stated: Calibration, thrusters: int, axes: int, angular: bool) -> None:
        count = thrusters + 5
        parameters, sigmas = np.zeros(count), np.full(count, _DIFFERENCE_SIGMA)
        parameters[_LOSS], sigmas[_LOSS] = stated.dead_time_s, _DEAD_TIME_SIGMA_S
        parameters[_GAIN], sigmas[_GAIN] = 1.0, _THRUST_SIGMA
        parameters[_SCALE], sigmas[_SCALE] = 1.0, _INERTIA_SIGMA * angular
        parameters[_DELAY], sigmas[_DELAY:] = stated.valve_delay_s, _DELAY_SIGMA_S
        # The state begins with q, v and d, each for every axis.
        self._axes, self._motion = axes, 3 * axes
        self._unknown = np.kron(unknown_motion(angular), np.eye(axes))
        self._mean = np.concatenate([np.zeros(self._motion), parameters])
        self._covariance = np.asarray(block_diag(self._unknown, np.diag(sigmas**2)))
        least = np.full(count, _ROUNDING_RADPS2 * angular)
        least[[_SCALE, _ROTOR_DELAY]] = _DELIBERATE_RADPS2
        self._excitation = Excitation(least, axes)
        # A rotor can excite the heading's parameters while the heading stays still.
        self._manoeuvre = None if angular else Manoeuvre(axes)
        self._has_started = False

        # The sources that each δᵢ, γ and g multiplies.
        self._sources_of = np.zeros((count, thrusters + 2))
        self._sources_of[_DIFFERENCES, THRUSTERS] = np.eye(thrusters)
        self._sources_of[_LOSS, OPENINGS], self._sources_of[_GAIN, THRUSTERS] = -1.0, 1.0
        self._jacobian = np.eye(len(self._mean))
        # For each axis, the flat places in a covariance of its own block for (q, v, d).
        flat = np.arange(self._jacobian.size).reshape(self._jacobian.shape)[: 3 * axes, : 3 * axes]
        self._each_axis = np.array([flat[n::axes, n::axes].ravel() for n in range(axes)])

    def gain(self, working: Mask) -> Fitted:
        """The median gain of the thrusters, which one weak or dead thruster hardly moves."""
        weights = _mean_gain(tuple(working.tolist()))
        differences = self._parameters[_DIFFERENCES][working].tolist()
        median = self._mean.item(_GAIN) + statistics.median(differences)
        return Fitted(median, math.sqrt(weights.dot(self._parameter_covariance).dot(weights)))

    def torque_gains(self, working: Mask, force: Fitted) -> tuple[Fitted, Fitted]:
        """The gains of the thrusters and of the rotor, given the gain in force.

        The gain in force is one more measurement of g, if the mass is about right. It is the only
        one until something excites the heading.
        """
        (gain, sigma), (scale, scale_sigma) = self.gain(working), self._fitted(_SCALE)
        shared = float(_mean_gain(tuple(working.tolist())).dot(self._parameter_covariance[_SCALE]))
        total = sigma**2 + force.sigma**2 + (_MASS_SIGMA * force.mean) ** 2
        surprise, kept = (force.mean - gain) / total, 1 - sigma**2 / total
        gain, scale = gain + sigma**2 * surprise, scale + shared * surprise
        of_scale = scale_sigma**2 - shared**2 / total
        of_product = kept * scale * (scale * sigma**2 + 2 * gain * shared) + gain**2 * of_scale
        return Fitted(gain * scale, math.sqrt(of_product)), Fitted(scale, math.sqrt(of_scale))

    def dead_time_s(self, working: Mask) -> Fitted:
        gain = max(self.gain(working).mean, _DIFFERENCE_SIGMA)
        return Fitted(*(each / gain for each in self._fitted(_LOSS)))

    def delay_s(self) -> Fitted:
        return self._fitted(_DELAY)

    def parameters(self) -> Parameters:
        """A copy of what is known of them."""
        return self._parameters.copy(), self._parameter_covariance.copy()

    def take_parameters(self, earlier: Parameters) -> None:
        """Return to what was known of the parameters before, and doubt the present motion."""
        self._parameters[:], covariance = earlier
        self._covariance = np.asarray(block_diag(self._unknown, covariance))

    def lose_track(self) -> None:
        """Forget the position and the velocity, which something unknown has changed."""
        moving = slice(0, 2 * self._axes)
        self._covariance[moving, moving] += LOST * self._unknown[moving, moving]

    def update(self, step: Increment, excess: float, noise: ProcessNoise, delay_s: float) -> None:
        """Follow one bin.

        `excess` is the variance that stands for the sensor's correlated error. `delay_s` is the
        delay that the thrusters' pushes already include.
        """
        axes, motion = self._axes, self._motion
        if not self._has_started:
            self._mean[:axes], self._has_started = step.measured, True
            # It starts at rest, but the floor may have held it against the first thrust.
            speeds = np.arange(axes, 2 * axes)
            commanded = step.gained[THRUSTERS].sum(axis=0) + step.gained[ROTOR]
            self._covariance[speeds, speeds] = commanded**2
        is_free, is_updated = _masks(motion, self._predict(step, noise, delay_s))
        mean, covariance, variance = self._mean, self._covariance, step.variance + excess
        measured = step.measured.tolist()
        for axis, value in enumerate(measured):
            if (value - mean.item(axis)) ** 2 > SURPRISE * (covariance.item(axis, axis) + variance):
                covariance[:motion, :motion] += self._unknown
                break
        for axis, value in enumerate(measured):
            gain = covariance[axis] / (covariance.item(axis, axis) + variance)
            mean += gain * is_free * (value - mean.item(axis))
            covariance -= covariance[axis][:, None] * gain * is_updated

    def _predict(self, step: Increment, noise: ProcessNoise, delay_s: float) -> tuple[bool, ...]:
        """The time update. It returns which parameters are excited."""
        dt, axes, motion, parameters = step.dt, self._axes, self._motion, self._parameters
        *_, gain, scale, delay, rotor_delay = parameters.tolist()
        moving, speeds = slice(0, axes), slice(axes, 2 * axes)
        velocity = self._mean[speeds].tolist()

        # Each row has the change of the position on every axis, and then that of the velocity.
        by_source = np.concatenate((step.moved, step.gained), axis=1)
        rows = self._sources_of.dot(by_source)
        unscaled = parameters.dot(rows) + by_source[ROTOR]
        rows *= scale
        rows[_SCALE], change = unscaled, scale * unscaled
        gained, by_rotor = change[speeds], scale * step.gained[ROTOR]
        rows[_DELAY, moving], rows[_ROTOR_DELAY, moving] = by_rotor - gained, -by_rotor
        change[moving] += np.dot((delay - delay_s, rotor_delay), rows[_DELAY:, moving])

        jacobian, places = self._jacobian, self._each_axis
        jacobian.put(places, transition(dt))
        jacobian[: 2 * axes, motion:] = rows.T
        self._mean[:motion] = jacobian[:motion, :motion].dot(self._mean[:motion])
        self._mean[: 2 * axes] += change
        half = jacobian.dot(self._covariance).dot(jacobian.T) / 2
        self._covariance = covariance = half + half.T
        white = noise.acceleration**2 + (noise.thrust_error * step.effort) ** 2
        covariance.put(places, covariance.take(places) + added_noise(dt, white, noise.drift**2))

        # The commanded acceleration that has to excite each parameter.
        effects = (rows[:, speeds] * (gain / dt)).tolist()
        effects[_LOSS] = effects[_DELAY] = effects[_GAIN]
        effects[_SCALE] = effects[_ROTOR_DELAY] = (gained / dt).tolist()
        excited = self._excitation.update(dt, effects, noise)
        if self._manoeuvre and not self._manoeuvre.update(step, velocity, noise):
            return (False,) * len(excited)
        for place in (*range(len(excited) + _LOSS), len(excited) + _GAIN):
            if excited[place]:
                covariance[motion + place, motion + place] += _GAIN_DRIFT**2 * dt
        return tuple(excited)

    @property
    def _parameters(self) -> Vector:
        return self._mean[self._motion :]

    @property
    def _parameter_covariance(self) -> Matrix:
        return self._covariance[self._motion :, self._motion :]

    def _fitted(self, place: int) -> Fitted:
        return Fitted(self._mean.item(place), math.sqrt(self._covariance.item(place, place)))


@lru_cache(maxsize=16)
def _mean_gain(working: tuple[bool, ...]) -> Vector:
    """The weights on the parameters that give the mean gain of those thrusters."""
    weights = np.zeros(len(working) - _LOSS)
    weights[_DIFFERENCES], weights[_GAIN] = np.divide(working, sum(working)), 1.0
    return weights


@lru_cache(maxsize=256)
def _masks(motion: int, excited: tuple[bool, ...]) -> tuple[Vector, Matrix]:
    """Which entries of the mean, and of the covariance, a reading may change."""
    is_resting = np.concatenate([np.zeros(motion), np.logical_not(excited)])
    return 1 - is_resting, 1 - np.outer(is_resting, is_resting)
