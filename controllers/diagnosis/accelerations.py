"""The measured and the commanded acceleration over one window of time, in thrusters.

Each is twice the leading coefficient of a least-squares parabola: through the measured poses, and
through the displacement that each actuator's commands should have given. A unit of force is one
typical thruster's, and a unit of torque is that force on a short arm.
"""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from controllers.allocation.motion_history import MotionRecord, Window
from controllers.noise import CORRELATION_TIME_S
from rt_core.frames import Matrix, Vector
from rt_core.vehicle import Vehicle

# The window is just long enough to measure an acceleration with this standard deviation.
_NOISE = 0.05
# The arm of the unit of torque, as a share of the width. A floor gives little torque.
_ARM = 0.3
_SHORTEST_S, _LONGEST_S = 0.7, 10.0
_FEWEST_PERIODS = 6
_FEWEST_BINS = 5
# The newest bin of readings is about this old.
_NEWEST_BIN_S = 0.15
# The readings must span this share of the window.
_COVERED = 0.7
# A delay that the files do not state is allowed for, up to the last of these.
_DELAYS_S = np.array([0.0, 0.07, 0.14, 0.21])


class Accelerations(NamedTuple):
    """The last index is x, y and heading. `commanded` is by delay and actuator, the rotor last."""

    measured: Vector
    commanded: Matrix


class AccelerationWindow:
    """Force and torque each have a window, whose length follows from the noise and the thrust.

    `length_s` is the longer of the two. `excess_noise` is what a sensor adds to the deviation if it
    is too poor even for the longest window.
    """

    def __init__(self, vehicle: Vehicle, record: MotionRecord) -> None:
        # Vectors in the plane are complex. The imaginary part of a moment is the torque.
        thrusters = vehicle.thrusters
        self._forces = np.array([cmath.rect(t.thrust_n, t.direction_rad) for t in thrusters])
        self._moments = self._forces * [complex(*t.position_m).conjugate() for t in thrusters]
        self._swivelling = np.flatnonzero([each.swivel is not None for each in thrusters])
        self._histories = list(record.histories.values())
        force_n = median(each.thrust_n for each in vehicle.thrusters)
        self._unit_wrench = force_n * np.array([1.0, 1.0, _ARM * vehicle.width_m])
        self._unit = self._unit_wrench / (vehicle.mass_kg, vehicle.mass_kg, vehicle.inertia_kg_m2)
        shortest_s = max(_SHORTEST_S, _FEWEST_PERIODS * vehicle.valves.period_s)
        needed_s = [
            _length_s(vehicle, quantity, _NOISE * unit)
            for quantity, unit in zip(record.histories, self._unit[1:].tolist(), strict=True)
        ]
        self._lengths_s = [min(_LONGEST_S, max(shortest_s, each)) for each in needed_s]
        self.excess_noise = _NOISE * max(0.0, math.pow(max(needed_s) / _LONGEST_S, 2.5) - 1)
        self.length_s = max(self._lengths_s)
        self._swivels: deque[tuple[float, ...]] = deque(
            maxlen=math.ceil((self.length_s + 1) / vehicle.valves.period_s)
        )
        self._windows: list[Window] = []

    def add_swivels(self, t_s: float, swivels_rad: Sequence[float]) -> None:
        """Take note of the swivels' angles in the middle of each control period."""
        self._swivels.append((t_s, *swivels_rad))

    def accelerations(self, now_s: float) -> Accelerations | None:
        """Those of the windows that end now, or None if one has too few readings."""
        self._windows = []
        for history, length_s in zip(self._histories, self._lengths_s, strict=True):
            self._windows.append(window := history.since(now_s - length_s - _NEWEST_BIN_S))
            times_s = window.times_s
            if len(times_s) < _FEWEST_BINS or times_s[-1] - times_s[0] < _COVERED * length_s:
                return None
        measured, commanded = zip(*map(_fitted, self._windows), strict=True)
        return Accelerations(
            np.concatenate(measured) / self._unit, np.concatenate(commanded, axis=2) / self._unit
        )

    def noise(self, correlated_m: float) -> float:
        """The most that a correlated error of the positions adds to the force's deviation."""
        variance = 720 * 2 * CORRELATION_TIME_S * correlated_m**2 / self._lengths_s[0] ** 5
        return math.sqrt(variance) / float(self._unit[0])

    def if_open(self) -> Matrix:
        """What each thruster would have given in the last windows, with its valve always open."""
        table = np.array(self._swivels).T
        times_s = table[0]
        of_force, of_torque = (_weights(each.times_s, times_s) for each in self._windows)
        headings = self._histories[1].since(times_s[0] - 1)
        turns = np.exp(1j * np.interp(times_s, headings.times_s, headings.measured[0]))
        swivels = np.ones((len(self._forces), len(times_s)), dtype=complex)
        swivels[self._swivelling] = np.exp(1j * table[1:])
        force = self._forces * swivels.dot(turns * of_force)
        torque = (self._moments * swivels.dot(of_torque)).imag
        return np.asarray(np.array((force.real, force.imag, torque)).T / self._unit_wrench)


def _weights(window_s: Vector, times_s: Vector) -> Vector:
    """The weight that fitting a parabola over a window gives to the acceleration at each time."""
    phase = (times_s - window_s[0]) / (window_s[-1] - window_s[0])
    weights = np.maximum(0.0, phase * (1 - phase)) ** 2 + 1e-12
    return np.asarray(weights / weights.sum())


def _length_s(vehicle: Vehicle, quantity: str, sigma: float) -> float:
    """From n readings over a time T, each of variance r, the acceleration has 720 r / (n T⁴)."""
    information = sum(
        sensor.rate_hz / noise**2
        for sensor in vehicle.sensors.values()
        for measured, noise in sensor.noise.items()
        if measured == quantity
    )
    fastest_hz = max(s.rate_hz for s in vehicle.sensors.values() if quantity in s.noise)
    return max(math.pow(720 / (information * sigma**2), 0.2), 2 * _FEWEST_BINS / fastest_hz)


def _fitted(window: Window) -> tuple[Vector, Matrix]:
    """The measured acceleration, and the commanded ones for each delay."""
    times_s = window.times_s - np.add.reduce(window.times_s) / len(window.times_s)
    squares = times_s * times_s
    # The part of t² that is orthogonal to 1 and to t.
    total = times_s.dot(times_s)
    bend = squares - total / len(times_s) - times_s * (squares.dot(times_s) / total)
    weights = 2 * bend / (bend @ bend)
    delayed = window.displacements @ weights - _DELAYS_S[:, None, None] * (
        window.velocities @ weights
    )
    return window.measured @ weights, delayed
