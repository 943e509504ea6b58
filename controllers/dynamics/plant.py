"""The plant that estimators and laws are designed on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rt_core.frames import Axis, Vector

Drift = Callable[[float, Vector, Vector], Vector]


@dataclass(frozen=True)
class Plant:
    """q̈ = f(t, q, q̇) + u, with u held for `period_s`. Every vector has one entry an axis.

    `inertia` turns u into force or torque. `authority` is the largest u that the actuators give
    along one axis alone. `drift` is f, of the run's time in seconds; a table has none.
    """

    axes: tuple[Axis, ...]
    period_s: float
    inertia: Vector
    authority: Vector
    drift: Drift | None = None

    def per_axis(self, linear: float, angular: float) -> Vector:
        """Spread one setting for lengths and one for angles over the axes."""
        return np.array([angular if axis.angular else linear for axis in self.axes])
