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
    transition,
    unit_noises,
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

    def gain(self, working: Mask) -> Fitted:
        """The median gain of the thrusters, which one weak or dead thruster hardly moves."""
        weights = self._mean_gain(working)
        differences = self._parameters[_DIFFERENCES][working].tolist()
        median = self._mean[_GAIN] + statistics.median(differences)
        return Fitted(float(median), math.sqrt(weights @ self._parameter_covariance @ weights))

    def torque_gains(self, working: Mask, force: Fitted) -> tuple[Fitted, Fitted]:
        """The gains of the thrusters and of the rotor, given the gain in force.

        The gain in force is one more measurement of g, if the mass is about right. It is the only
        one until something excites the heading.
        """
        weights = np.zeros((2, len(self._parameters)))
        weights[0], weights[1, _SCALE] = self._mean_gain(working), 1.0
        mean = np.array([self.gain(working).mean, self._mean[_SCALE]])
        covariance = weights @ self._parameter_covariance @ weights.T
        cross = covariance[0]
        total = cross[0] + force.sigma**2 + (_MASS_SIGMA * force.mean) ** 2
        gain, scale = (mean + cross * (force.mean - mean[0]) / total).tolist()
        covariance = covariance - np.outer(cross, cross) / total
        product = np.array([scale, gain])
        return (
            Fitted(gain * scale, math.sqrt(product @ covariance @ product)),
            Fitted(scale, math.sqrt(covariance[1, 1])),
        )

    def dead_time_s(self, working: Mask) -> Fitted:
        gain = max(self.gain(working).mean, _DIFFERENCE_SIGMA)
        return Fitted(*(each / gain for each in self._fitted(_LOSS)))

    def delay_s(self) -> Fitted:
        return self._fitted(_DELAY)

    def take_parameters(self, earlier: "ActuatorFilter") -> None:
        """Return to what was known of the parameters before, and doubt the present motion."""
        self._parameters[:] = earlier._parameters
        self._covariance = np.asarray(block_diag(self._unknown, earlier._parameter_covariance))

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
        excited = self._predict(step, noise, delay_s)
        covariance, variance = self._covariance, step.variance + excess
        innovations = step.measured - self._mean[:axes]
        if (innovations**2 > SURPRISE * (covariance.diagonal()[:axes] + variance)).any():
            covariance[:motion, :motion] += self._unknown
        is_resting = np.concatenate([np.zeros(motion), ~excited])
        for axis in range(axes):
            cross = covariance[axis].copy()
            total, resting = cross[axis] + variance, cross * is_resting
            self._mean += (cross - resting) * ((step.measured[axis] - self._mean[axis]) / total)
            covariance -= (cross[:, None] * cross - resting[:, None] * resting) / total

    def _predict(self, step: Increment, noise: ProcessNoise, delay_s: float) -> Mask:
        """The time update. It returns which parameters are excited."""
        axes, motion, mean = self._axes, self._motion, self._mean
        moved, by_position = self._linearised(step.moved)
        gained, by_velocity = self._linearised(step.gained)
        by_rotor = mean[_SCALE] * step.gained[ROTOR]
        by_position[_DELAY], by_position[_ROTOR_DELAY] = by_rotor - gained, -by_rotor
        moved += (mean[_DELAY] - delay_s) * (by_rotor - gained) - mean[_ROTOR_DELAY] * by_rotor

        jacobian = np.eye(len(mean))
        jacobian[:motion, :motion] = _for_each_axis(transition(step.dt), axes)
        self._mean = jacobian @ mean
        self._mean[:axes] += moved
        self._mean[axes : 2 * axes] += gained
        jacobian[:axes, motion:], jacobian[axes : 2 * axes, motion:] = by_position.T, by_velocity.T
        covariance = jacobian @ self._covariance @ jacobian.T
        self._covariance = covariance = (covariance + covariance.T) / 2
        of_acceleration, of_drift = unit_noises(step.dt)
        white = noise.acceleration**2 + (noise.thrust_error * step.effort) ** 2
        added = white * of_acceleration + noise.drift**2 * of_drift
        covariance[:motion, :motion] += _for_each_axis(added, axes)

        # The commanded change of velocity that has to excite each parameter.
        effects = by_velocity * mean[_GAIN]
        effects[[_LOSS, _DELAY]], effects[[_SCALE, _ROTOR_DELAY]] = effects[_GAIN], gained
        excited = self._excitation.update(step.dt, effects, noise)
        if self._manoeuvre:
            excited &= self._manoeuvre.update(step, mean[axes : 2 * axes], noise)
        drifting = excited.copy()
        drifting[[_LOSS, _SCALE, _DELAY, _ROTOR_DELAY]] = False
        places = motion + np.flatnonzero(drifting)
        covariance[places, places] += _GAIN_DRIFT**2 * step.dt
        return excited

    def _linearised(self, by_source: Matrix) -> tuple[Vector, Matrix]:
        """The sources' joint effect on each axis, and a row of derivatives for each parameter."""
        parameters = self._parameters
        rows = np.zeros((len(parameters), self._axes))
        rows[_DIFFERENCES], rows[_LOSS] = by_source[THRUSTERS], -by_source[OPENINGS]
        rows[_GAIN] = by_source[THRUSTERS].sum(axis=0)
        unscaled = parameters @ rows + by_source[ROTOR]
        rows *= parameters[_SCALE]
        rows[_SCALE] = unscaled
        return parameters[_SCALE] * unscaled, rows

    @property
    def _parameters(self) -> Vector:
        return self._mean[self._motion :]

    @property
    def _parameter_covariance(self) -> Matrix:
        return self._covariance[self._motion :, self._motion :]

    def _mean_gain(self, working: Mask) -> Vector:
        """The weights on the parameters that give the mean gain of those thrusters."""
        weights = np.zeros(len(self._parameters))
        weights[_DIFFERENCES], weights[_GAIN] = working / working.sum(), 1.0
        return weights

    def _fitted(self, place: int) -> Fitted:
        return Fitted(float(self._mean[place]), math.sqrt(self._covariance[place, place]))


def _for_each_axis(matrix: Matrix, axes: int) -> Matrix:
    """The Kronecker product with an identity. `np.kron` takes ten times as long."""
    product = np.zeros((3 * axes, 3 * axes))
    for axis in range(axes):
        product[axis::axes, axis::axes] = matrix
    return product
