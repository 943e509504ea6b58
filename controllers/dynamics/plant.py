"""The plant model on which estimators and control laws are designed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from controllers.allocation.geometry import wrench_of
from rt_core.frames import Axis, Matrix, Vector
from rt_core.vehicle import Vehicle

Drift = Callable[[float, Vector, Vector], Vector]

# A time constant of ten periods leaves phase margin for the delay of sensors, valves and swivels.
_FASTEST_RAD_PER_PERIOD = 0.1
ANGLE_SCALE_RAD = 0.05
_DIFFERENCE_SHARE = 1e-3


@dataclass(frozen=True)
class Plant:
    """The plant q̈ = f(t, q, q̇) + u. Every vector has one entry for each axis.

    Attributes:
        axes: The coordinates of q, each of which is linear or angular.
        period_s: The control period, for which u is held constant.
        inertia: The mass or moment of inertia, which turns u into force or torque.
        authority: The largest u that the actuators can give along one axis alone.
        drift: The natural acceleration f, with t in seconds of the run. A table has none.
        length_scale_m: A position error that justifies full thrust. It sets default gains.
        most_bandwidth: A further limit on the default bandwidth, from the minimum impulse bit.
        vehicle: On a table, the vehicle's settings. In orbit it is None.
    """

    axes: tuple[Axis, ...]
    period_s: float
    inertia: Vector
    authority: Vector
    drift: Drift | None = None
    length_scale_m: float = 0.04
    most_bandwidth: Vector | float = np.inf
    vehicle: Vehicle | None = None

    @property
    def effectiveness(self) -> Matrix:
        """The effectiveness matrix: column n is the body wrench of thruster n at full duty.

        The swivels are centred, and the column of a thruster that is marked as failed is zero.
        """
        if self.vehicle is None:
            raise ValueError("only a vehicle on a table has an effectiveness matrix")
        thrusters = self.vehicle.thrusters
        return np.array([np.multiply(wrench_of(each), not each.failed) for each in thrusters]).T

    @property
    def bandwidth(self) -> Vector:
        """The default closed-loop bandwidth in rad/s, as limited by the thrust and the period."""
        scale = self.per_axis(self.length_scale_m, ANGLE_SCALE_RAD)
        fastest = np.minimum(_FASTEST_RAD_PER_PERIOD / self.period_s, self.most_bandwidth)
        return np.minimum(np.sqrt(self.authority / scale), fastest)

    @property
    def reach(self) -> Vector:
        """The error at which a loop of that bandwidth saturates the actuators."""
        return self.authority / self.bandwidth**2

    @property
    def linear(self) -> list[int]:
        """The indices of the linear axes."""
        return [index for index, axis in enumerate(self.axes) if not axis.angular]

    def per_axis(self, linear: float, angular: float) -> Vector:
        """A vector with one value on the linear axes and another on the angular axes."""
        return np.array([angular if axis.angular else linear for axis in self.axes])

    def stated_or(self, default: Vector, linear: float | None, angular: float | None) -> Vector:
        """Like `per_axis`, but with `default` wherever the value is None."""
        stated = [angular if axis.angular else linear for axis in self.axes]
        return np.array([d if s is None else s for s, d in zip(stated, default, strict=True)])

    def listed_or(self, default: Vector, listed: Sequence[float] | None, key: str) -> Vector:
        """A vector from a setting with one entry, or one for each axis; `default` if it is None."""
        if listed is None:
            return default
        if len(listed) not in (1, len(self.axes)):
            names = ", ".join(axis.position for axis in self.axes)
            raise ValueError(f"{key} has {len(listed)} entries; give one, or one each for {names}")
        return np.ones(len(self.axes)) * listed

    def place(self, position: Sequence[float], key: str) -> Vector:
        """A vector from a setting that must have one entry for each linear axis."""
        if len(position) != len(self.linear):
            names = ", ".join(self.axes[index].position for index in self.linear)
            raise ValueError(f"{key} has {len(position)} entries; give one each for {names}")
        return np.array(position)

    def drift_at(self, t_s: float, position: Vector, velocity: Vector) -> Vector:
        """The drift f(t, q, q̇), which is zero if the plant has none."""
        return self.drift(t_s, position, velocity) if self.drift else np.zeros(len(self.axes))

    def linearised(self, t_s: float, position: Vector, velocity: Vector) -> tuple[Matrix, Matrix]:
        """The Jacobians A and B at a state (q, q̇), by central differences."""
        n, state = len(self.axes), np.concatenate([position, velocity])
        a, b = np.eye(2 * n, k=n), np.eye(2 * n, n, k=-n)
        if self.drift:
            steps = _DIFFERENCE_SHARE * np.concatenate([self.reach, self.reach * self.bandwidth])
            for column, step in enumerate(np.diag(np.maximum(steps, 1e-9 * np.abs(state)))):
                more, less = (self.drift(t_s, x[:n], x[n:]) for x in (state + step, state - step))
                a[n:, column] = (more - less) / (2 * step[column])
        return a, b
