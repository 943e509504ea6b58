"""Each vehicle's place in the formation, as an offset from the reference that all share."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rt_core.clock import SECOND
from rt_core.frames import Axis, Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import NonNegative, Number, Settings
from rt_core.stages import Guidance

Offset = Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]


class Shape(Settings):
    """A regular polygon of `radius_m` in the x-y plane, or else an offset for each vehicle.

    The move to it begins `at_s` after lift-off, and takes `over_s`.
    """

    radius_m: NonNegative | None = None
    offsets_m: tuple[Offset, ...] | None = None
    at_s: NonNegative = 0.0
    over_s: NonNegative = 0.0

    def offset(self, index: int, count: int, axes: Sequence[Axis]) -> Vector:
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
    """The shared reference plus one vehicle's offset, which moves with the least jerk."""

    def __init__(self, centre: Guidance, shapes: Sequence[Shape], offsets: Sequence[Vector]):
        self._centre = centre
        self._first = offsets[0]
        self._moves = list(zip(shapes[1:], np.diff(offsets, axis=0), strict=True))
        self._start_ns = 0

    def start(self, estimate: Estimate) -> None:
        self._start_ns = estimate.t_ns
        # The centre starts from where this vehicle would have it.
        position = estimate.position - self._first
        self._centre.start(
            Estimate(estimate.t_ns, position, estimate.velocity, estimate.disturbance)
        )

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
