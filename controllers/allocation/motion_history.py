"""The recent history of one measured quantity, and of the motion expected of each actuator."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rt_core.clock import MILLISECOND, SECOND, nanoseconds
from rt_core.frames import Matrix, Vector, wrap
from rt_core.messages import Measurement
from rt_core.stages import Push
from rt_core.vehicle import Vehicle

# The time that the air bearings need to lift the vehicle. Motion before it tells nothing.
LIFT_OFF_S = 0.3
BIN_NS = 100 * MILLISECOND
_BINS = 128

_Impulse = tuple[float, int, list[float]]


class Window(NamedTuple):
    """Consecutive bins of a history. The last index of every array is the bin.

    `weights` are the reciprocals of the standard deviations. `measured` is indexed by axis and
    bin. The expected `displacements` and `velocities` are indexed by actuator, axis and bin.
    """

    times_s: Vector
    weights: Vector
    measured: Matrix
    displacements: Matrix
    velocities: Matrix


class _Bins(NamedTuple):
    """The rows of a history's table. `velocities` is Σ Δv, and `moments` is Σ Δv · t."""

    times_s: Vector
    weights: Vector
    measured: Matrix
    velocities: Matrix
    moments: Matrix


class Bin(NamedTuple):
    """The weighted mean of the readings in one bin of time, and the impulses since the bin before.

    `weight` is the reciprocal of its variance. An impulse is a time, an actuator, and the Δv on
    each axis.
    """

    t_s: float
    weight: float
    measured: list[float]
    impulses: list[_Impulse]


class Binning:
    """Averages measurements in bins of time, and approximates each push by a few impulses."""

    def __init__(self, axes: slice, angular: bool) -> None:
        self._axes = axes
        self._angular = angular
        self._impulses: list[_Impulse] = []  # a heap of those that no bin includes yet
        self._bin_ends_ns = 0
        self._unwrapped_rad = 0.0
        # The weighted sums of the bin that is still open.
        self._weight_sum = self._time_sum = 0.0
        self._value_sums = [0.0] * (axes.stop - axes.start)

    def add_push(self, actuator: int, push: Push) -> None:
        """Record the acceleration that an actuator is expected to give."""
        start_ns, end_ns, acceleration = push
        pieces = math.ceil((end_ns - start_ns) / BIN_NS)
        width_s = (end_ns - start_ns) / SECOND / pieces
        delta_v = [each * width_s for each in acceleration[self._axes]]
        for piece in range(pieces if any(delta_v) else 0):
            at_s = start_ns / SECOND + (piece + 0.5) * width_s
            heapq.heappush(self._impulses, (at_s, actuator, delta_v))

    def add_measurement(self, taken_ns: int, value: Sequence[float], sigma: float) -> Bin | None:
        """Add a measurement, weighted by the inverse of its variance. Return a bin that closes."""
        closed = None
        if taken_ns >= self._bin_ends_ns:
            closed = self._close() if self._weight_sum else None
            self._bin_ends_ns = (taken_ns // BIN_NS + 1) * BIN_NS
        weight = sigma**-2
        self._weight_sum += weight
        self._time_sum += weight * taken_ns / SECOND
        if self._angular:
            self._unwrapped_rad += wrap(value[0] - self._unwrapped_rad)
            self._value_sums[0] += weight * self._unwrapped_rad
        else:
            self._value_sums[0] += weight * value[0]
            self._value_sums[1] += weight * value[1]
        return closed

    def _close(self) -> Bin:
        weight, impulses = self._weight_sum, []
        t_s, measured = self._time_sum / weight, [total / weight for total in self._value_sums]
        while self._impulses and self._impulses[0][0] <= t_s:
            impulses.append(heapq.heappop(self._impulses))
        self._weight_sum = self._time_sum = 0.0
        self._value_sums = [0.0] * len(measured)
        return Bin(t_s, weight, measured, impulses)


class MotionHistory(Binning):
    """Keeps the newest bins, each as one column of a table.

    The table holds Σ Δv and Σ Δv · t over each actuator's impulses so far. The displacement that
    they cause by a time t is then t Σ Δv − Σ Δv · t.
    """

    def __init__(self, axes: slice, actuators: int, angular: bool) -> None:
        super().__init__(axes, angular)
        self._size = size = axes.stop - axes.start
        self._velocities, self._moments = [0.0] * (actuators * size), [0.0] * (actuators * size)
        # Twice the length that is kept, so that old bins are seldom moved.
        self._table = np.zeros((2 + size + 2 * actuators * size, 2 * _BINS))
        (times_s, weights), measured, sums = np.split(self._table, [2, 2 + size])
        velocities, moments = sums.reshape(2, actuators, size, -1)
        self._bins = _Bins(times_s, weights, measured, velocities, moments)
        self._filled = 0

    def since(self, start_s: float) -> Window:
        """The closed bins from a time onwards."""
        oldest = max(0, self._filled - _BINS)
        skipped = int(self._bins.times_s[oldest : self._filled].searchsorted(start_s))
        bins, chosen = self._bins, slice(oldest + skipped, self._filled)
        times_s, velocities = bins.times_s[chosen], bins.velocities[..., chosen]
        displacements = times_s * velocities - bins.moments[..., chosen]
        return Window(
            times_s, bins.weights[chosen], bins.measured[:, chosen], displacements, velocities
        )

    def _close(self) -> Bin:
        t_s, weight, measured, impulses = closed = super()._close()
        for at_s, actuator, delta_v in impulses:
            for place, each in enumerate(delta_v, actuator * self._size):
                self._velocities[place] += each
                self._moments[place] += each * at_s
        if self._filled == 2 * _BINS:
            self._table[:, :_BINS], self._filled = self._table[:, _BINS:], _BINS
        column = t_s, math.sqrt(weight), *measured, *self._velocities, *self._moments
        self._table[:, self._filled] = column
        self._filled += 1
        return closed


class MotionRecord:
    """The histories of the position and of the heading, for a vehicle with its stated thrust."""

    def __init__(self, vehicle: Vehicle) -> None:
        actuators = len(vehicle.thrusters) + (vehicle.rotor is not None)
        self.histories = {
            "position_m": MotionHistory(slice(0, 2), actuators, angular=False),
            "heading_rad": MotionHistory(slice(2, 3), actuators, angular=True),
        }
        self._channels = {
            (name, quantity): (self.histories[quantity], sigma, nanoseconds(sensor.latency_s))
            for name, sensor in vehicle.sensors.items()
            for quantity, sigma in sensor.noise.items()
            if quantity in self.histories
        }

    def observe(self, measurements: Sequence[Measurement]) -> list[str]:
        """Record the positions and headings, and return each quantity of which a bin closed."""
        closed: list[str] = []
        for each in measurements:
            if channel := self._channels.get((each.source, each.quantity)):
                history, sigma, latency_ns = channel
                if each.sigma and each.sigma > sigma:
                    sigma = each.sigma
                if history.add_measurement(each.taken_ns - latency_ns, each.value, sigma):
                    closed.append(each.quantity)
        return closed

    def expect(self, pushes: Sequence[tuple[int, Push]]) -> None:
        """Record the commanded pushes by actuator index. The rotor is the last actuator."""
        for actuator, push in pushes:
            for history in self.histories.values():
                history.add_push(actuator, push)
