"""The formation's shape: each vehicle's station is an offset from a shared reference."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rt_core.arrival import arrival_ns
from rt_core.clock import SECOND
from rt_core.frames import Axis, Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import NonNegative, Number, Settings
from rt_core.stages import Following, Guidance, Replanning

Offset = Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]


class Shape(Settings):
    """One shape of the formation: a regular polygon, or an offset for each vehicle."""

    radius_m: NonNegative | None = None
    """The distance from the centre to each vehicle of a regular polygon in the x-y plane, with
    vehicle 1 on the +x axis. If left out, `offsets_m` must be given.
    """
    offsets_m: tuple[Offset, ...] | None = None
    """Each vehicle's offset from the shared reference, as [x, y] or [x, y, z]. If left out,
    `radius_m` must be given.
    """
    at_s: NonNegative = 0.0
    """The time after lift-off at which the move to this shape begins. The first shape ignores it.
    """
    over_s: NonNegative = 0.0
    """How long the minimum-jerk move to this shape takes, where zero makes it a step. The first
    shape ignores it.
    """

    def offset(self, index: int, count: int, axes: Sequence[Axis]) -> Vector:
        """The offset of one vehicle out of `count`. It is zero on the angular axes."""
        if self.offsets_m:
            lengths = iter(self.offsets_m[index])
        else:
            angle, radius_m = math.tau * index / count, self.radius_m or 0.0
            lengths = iter((radius_m * math.cos(angle), radius_m * math.sin(angle)))
        return np.array([0.0 if axis.angular else next(lengths, 0.0) for axis in axes])

    @model_validator(mode="after")
    def _is_one_shape(self) -> Self:
        if (self.radius_m is None) == (self.offsets_m is None):
            raise ValueError("give either radius_m or offsets_m")
        return self


class Station:
    """Guidance for one vehicle: the shared reference plus its offset.

    Between shapes, the offset follows a minimum-jerk polynomial.
    """

    def __init__(self, centre: Guidance, shapes: Sequence[Shape], offsets: Sequence[Vector]):
        self.parts = (centre,)
        self._centre = centre
        self._following = centre if isinstance(centre, Following) else None
        self._first = offsets[0]
        self._moves = list(zip(shapes[1:], np.diff(offsets, axis=0), strict=True))
        self._start_ns = 0

    @property
    def arrival_ns(self) -> int | None:
        return arrival_ns(self._centre)

    @property
    def plans(self) -> int:
        return self._centre.plans if isinstance(self._centre, Replanning) else 0

    def start(self, estimate: Estimate) -> None:
        self._start_ns = estimate.t_ns
        self._centre.start(self._as_centre(estimate))

    def follow(self, estimate: Estimate) -> None:
        if self._following:
            self._following.follow(self._as_centre(estimate))

    def _as_centre(self, estimate: Estimate) -> Estimate:
        """The state of the point that puts this vehicle on its first station."""
        position = estimate.position - self._first
        return Estimate(estimate.t_ns, position, estimate.velocity, estimate.disturbance)

    def reference(self, t_ns: int) -> Reference:
        centre = self._centre.reference(t_ns)
        position = centre.position + self._first
        velocity, acceleration = centre.velocity, centre.acceleration
        for shape, move in self._moves:
            elapsed_s = (t_ns - self._start_ns) / SECOND - shape.at_s
            if elapsed_s >= shape.over_s:
                position = position + move
            elif elapsed_s > 0:
                span_s, x = shape.over_s, elapsed_s / shape.over_s
                position = position + move * (x**3 * (10 - 15 * x + 6 * x * x))
                velocity = velocity + move * (30 * (x * (1 - x)) ** 2 / span_s)
                acceleration = acceleration + move * (60 * x * (1 - x) * (1 - 2 * x) / span_s**2)
        return Reference(position, velocity, acceleration)
