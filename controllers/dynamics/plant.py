"""The plant that estimators and laws are designed on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rt_core.frames import Axis, Matrix, Vector

Drift = Callable[[float, Vector, Vector], Vector]

# Ten periods to a time constant leaves room for the delay of sensors, valves and swivels.
_FASTEST_RAD_PER_PERIOD = 0.1
_ANGLE_SCALE_RAD = 0.05
_DIFFERENCE_SHARE = 1e-3


@dataclass(frozen=True)
class Plant:
    """q̈ = f(t, q, q̇) + u, with u held for `period_s`. Every vector has one entry an axis.

    `inertia` turns u into force or torque. `authority` is the largest u that the actuators give
    along one axis alone. `drift` is f, of the run's time in seconds; a table has none.
    `length_scale_m` is an error worth all of the authority. Laws derive their defaults from it.
    """

    axes: tuple[Axis, ...]
    period_s: float
    inertia: Vector
    authority: Vector
    drift: Drift | None = None
    length_scale_m: float = 0.04

    @property
    def bandwidth(self) -> Vector:
        """How fast a law closes the loop by default, in rad/s: what thrust and period allow."""
        scale = self.per_axis(self.length_scale_m, _ANGLE_SCALE_RAD)
        return np.minimum(np.sqrt(self.authority / scale), _FASTEST_RAD_PER_PERIOD / self.period_s)

    @property
    def reach(self) -> Vector:
        """The error at which a loop of that bandwidth asks for all of the authority."""
        return self.authority / self.bandwidth**2

    @property
    def linear(self) -> list[int]:
        """The indices of the axes that are lengths."""
        return [index for index, axis in enumerate(self.axes) if not axis.angular]

    def per_axis(self, linear: float, angular: float) -> Vector:
        """Spread one setting for lengths and one for angles over the axes."""
        return np.array([angular if axis.angular else linear for axis in self.axes])

    def stated_or(self, default: Vector, linear: float | None, angular: float | None) -> Vector:
        """As `per_axis`, with `default` wherever a setting was left out."""
        stated = [angular if axis.angular else linear for axis in self.axes]
        return np.array([d if s is None else s for s, d in zip(stated, default, strict=True)])

    def listed_or(self, default: Vector, listed: Sequence[float] | None, key: str) -> Vector:
        """A setting that has one entry for all axes or one for each, or else `default`."""
        if listed is None:
            return default
        if len(listed) not in (1, len(self.axes)):
            names = ", ".join(axis.position for axis in self.axes)
            raise ValueError(f"{key} has {len(listed)} entries; give one, or one each for {names}")
        return np.ones(len(self.axes)) * listed

    def place(self, position: Sequence[float], key: str) -> Vector:
        """A setting that has one entry for each length."""
        if len(position) != len(self.linear):
            names = ", ".join(self.axes[index].position for index in self.linear)
            raise ValueError(f"{key} has {len(position)} entries; give one each for {names}")
        return np.array(position)

    def drift_at(self, t_s: float, position: Vector, velocity: Vector) -> Vector:
        return self.drift(t_s, position, velocity) if self.drift else np.zeros(len(self.axes))

    def linearised(self, t_s: float, position: Vector, velocity: Vector) -> tuple[Matrix, Matrix]:
        """A and B for small changes in (q, q̇) and u about a state, by central differences."""
        n, state = len(self.axes), np.concatenate([position, velocity])
        a, b = np.eye(2 * n, k=n), np.eye(2 * n, n, k=-n)
        if self.drift:
            steps = _DIFFERENCE_SHARE * np.concatenate([self.reach, self.reach * self.bandwidth])
            for column, step in enumerate(np.diag(np.maximum(steps, 1e-9 * np.abs(state)))):
                more, less = (self.drift(t_s, x[:n], x[n:]) for x in (state + step, state - step))
                a[n:, column] = (more - less) / (2 * step[column])
        return a, b
