"""What one measured quantity, the position or the heading, teaches about the motion."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from controllers.allocation.drive import Calibration, Firing
from controllers.allocation.motion_history import Bin, Binning
from controllers.allocation.whitening import Background
from controllers.learning.actuators import ActuatorFilter, Fitted
from controllers.learning.disturbances import DisturbanceBank
from controllers.learning.excitation import BandPass
from controllers.learning.increments import OPENINGS, ROTOR, THRUSTERS, Increment
from controllers.noise import ProcessNoise, ReadingNoise
from rt_core.chores import Chore
from rt_core.clock import MILLISECOND, SECOND
from rt_core.stages import Push

# A filter loses far more by assuming too little process noise than too much.
_MARGIN = 2.4
# The time constants of the band in which a change of thrust shows an error in the gain.
_THRUST_MEMORY_S, _THRUST_CHANGE_S = 3.0, 10.0
# Within this time, the filter's white thrust error covers the error in the gain.
_PULSE_S = 0.1
# Copies of what was learnt are kept this far apart, for longer than a diagnosis takes. A thruster
# that takes long to diagnose fires too little to move the gains, so fewer copies of those are kept.
_COPY_EVERY_S, _ACTUATOR_COPIES, _NOISE_COPIES = 5.0, 3, 5
_LOST_BINS = 3


class MotionLearner:
    """Joins the readings and the firings into increments, for the two learners that follow them."""

    def __init__(self, axes: slice, stated: Calibration, thrusters: int, angular: bool) -> None:
        count = axes.stop - axes.start
        self.actuators = ActuatorFilter(stated, thrusters, count, angular)
        self.disturbances = DisturbanceBank(count, angular)
        self.noise, self.correlated_share = self.disturbances.levels()
        self._angular = angular
        self._white = 0.0
        self._thrust_change = BandPass(_THRUST_MEMORY_S, _THRUST_CHANGE_S, count)
        self._sources = thrusters + 2
        self._binning = Binning(axes, angular)
        self._last_bin_s: float | None = None
        self._copies = deque([self.actuators.parameters()], maxlen=_ACTUATOR_COPIES)
        self._noises = deque([self.noise], maxlen=_NOISE_COPIES)
        self._copied_s = 0.0
        self._lost_bins = 0
        self.calibrate(stated)

    def calibrate(self, calibration: Calibration) -> None:
        """Take note of the calibration that the drive uses."""
        gain = calibration.torque_gain if self._angular else calibration.force_gain
        self._weights = np.full(self._sources, gain)
        self._weights[ROTOR] = calibration.rotor_gain
        self._weights[OPENINGS] *= -calibration.dead_time_s
        self._delay_s = calibration.valve_delay_s

    def add_firings(self, firings: Sequence[Firing]) -> None:
        for actuator, push, opens in firings:
            self._binning.add_push(actuator, push)
            if opens:  # one second's impulse, in the first millisecond
                per_second = [each * (SECOND / MILLISECOND) for each in push.acceleration]
                opening = Push(push.start_ns, push.start_ns + MILLISECOND, per_second)
                self._binning.add_push(self._sources + OPENINGS, opening)

    def add_reading(self, taken_ns: int, value: Sequence[float], sigma: float) -> Chore | None:
        """If the reading closes a bin, return the work of learning from that."""
        closed = self._binning.add_measurement(taken_ns, value, sigma)
        return closed and self._follow(closed, sigma)

    def lose_track(self) -> None:
        """The vehicle is being shoved, or was never at rest. Learn nothing from the next bins."""
        self._lost_bins = _LOST_BINS

    def roll_back(self) -> None:
        """Unlearn what the actuators seemed to do lately."""
        self.actuators.take_parameters(self._copies[0])
        self._copies = deque([self.actuators.parameters()], maxlen=_ACTUATOR_COPIES)

    def filter_noise(self, gain: Fitted) -> ProcessNoise:
        """The process noise for the state estimator, which takes the thrust's gain as exact.

        To that filter, an error in the gain is a disturbance that changes as the thrust does.
        """
        of_gain = gain.sigma * math.sqrt(self._thrust_change.power / _THRUST_CHANGE_S)
        drift = math.hypot(_MARGIN * self.noise.drift, of_gain)
        return ProcessNoise(
            _MARGIN * self.noise.acceleration, drift, gain.sigma * math.sqrt(_PULSE_S)
        )

    def background(self) -> Background:
        """What fault detection should expect. A recent rise may be the fault, so it is left out."""
        process = ProcessNoise(*map(min, self._noises[0], self.noise))
        return Background(process, self.correlated_share * self._white)

    def _follow(self, closed: Bin, white: float) -> Chore:
        before_s, self._last_bin_s = self._last_bin_s, closed.t_s
        if before_s is not None and closed.t_s <= before_s:
            return
        dt, measured, variance, moved, gained, _ = Increment.of(closed, before_s, self._sources)
        commanded = (self._weights.dot(gained) / dt).tolist()
        self._thrust_change.update(dt, commanded)
        # Opposed thrusters cancel, but their scatter does not.
        each = (self._weights[THRUSTERS, None] * gained[THRUSTERS]).ravel()
        effort = math.sqrt(each.dot(each) / len(measured) / dt)
        # A bin's mean is not the position at its middle, if the path bends within it.
        bend = max(map(abs, commanded)) * dt**2 / 16
        step = Increment(dt, measured, variance + bend * bend, moved, gained, effort)

        self._white = white
        if self._lost_bins:
            self._lost_bins -= 1
            self.disturbances.lose_track()
            self.actuators.lose_track()
        self.disturbances.update(step, self._weights, white)
        self.noise, self.correlated_share = self.disturbances.levels()
        yield
        excess = ReadingNoise(white, 0.0, self.correlated_share * white).white_equivalent(step.dt)
        self.actuators.update(step, excess, self.noise, self._delay_s)

        if self.disturbances.followed_s > self._copied_s + _COPY_EVERY_S:
            self._copied_s = self.disturbances.followed_s
            self._copies.append(self.actuators.parameters())
            self._noises.append(self.noise)
