"""Trapezoidal velocity profiles: segments of constant acceleration that the plant can follow."""

import math
from bisect import bisect_right
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from rt_core.clock import SECOND
from rt_core.frames import Vector, wrap_all
from rt_core.messages import Reference
from rt_core.settings import Positive, Settings


class MotionLimits(NamedTuple):
    """The largest speed and acceleration on each axis. `angular` is 1 on the angular axes.

    The linear axes are limited together, by their Euclidean norm, and so are the angular axes.
    """

    speed: Vector
    acceleration: Vector
    angular: Vector

    def seconds_at_speed(self, change: Vector) -> float:
        """The time that a change of position takes at full speed."""
        return max(self._parts(change / self.speed))

    def seconds_to_gain(self, velocity: Vector) -> float:
        """The time that a change of velocity takes at full acceleration.

        Translation and rotation use the same thrusters, so their times add.
        """
        return sum(self._parts(velocity / self.acceleration))

    def _parts(self, shares: Vector) -> tuple[float, float]:
        return math.hypot(*shares * (1 - self.angular)), math.hypot(*shares * self.angular)


class MotionSettings(Settings):
    """The limits within which guidance plans its moves."""

    speed_mps: Positive = 0.05
    """The cruising speed of the moves that the guidance plans."""
    yaw_rate_radps: Positive = 0.2
    """The largest rate of turn of the moves that the guidance plans."""
    thrust_share: Annotated[Positive, Field(ge=0.001, le=1)] = 0.4
    """The share of the actuators' largest acceleration that a planned move may use. The rest is
    left for feedback.
    """

    def limits(self, plant: Plant) -> MotionLimits:
        """These settings as limits on each axis of a plant."""
        speed = plant.per_axis(self.speed_mps, self.yaw_rate_radps)
        # A change of speed takes at least a time constant of the loop, or it could not be tracked.
        acceleration = np.minimum(self.thrust_share * plant.authority, speed * plant.bandwidth / 2)
        return MotionLimits(speed, acceleration, plant.per_axis(0.0, 1.0))


class _Knot(NamedTuple):
    """The state at the start of a segment, and the acceleration during it."""

    position: Vector
    velocity: Vector
    acceleration: Vector


class Profile:
    """A trajectory of segments of constant acceleration, built by adding moves to its end.

    After the last segment, the motion continues at the last velocity.
    """

    def __init__(self, start_ns: int, position: Vector, velocity: Vector | None = None) -> None:
        self._start_ns = start_ns
        self._still = np.zeros(len(position))
        self._times_s = [0.0]
        velocity = self._still if velocity is None else velocity
        self._knots = [_Knot(np.array(position), np.array(velocity), self._still)]

    @property
    def end(self) -> Reference:
        """The state at the end of the last segment."""
        return _after(self._knots[-1], 0.0)

    @property
    def end_ns(self) -> int:
        return self._start_ns + round(self._times_s[-1] * SECOND)

    def reference(self, t_ns: int) -> Reference:
        t_s = max(0.0, (t_ns - self._start_ns) / SECOND)
        index = bisect_right(self._times_s, t_s) - 1
        return _after(self._knots[index], t_s - self._times_s[index])

    def wait(self, seconds: float) -> None:
        """Keep the present velocity for a time."""
        self._accelerate(self._still, seconds)

    def reach_velocity(self, velocity: Vector, limits: MotionLimits) -> None:
        """Accelerate to a velocity as quickly as the limits allow."""
        change = velocity - self.end.velocity
        if seconds := limits.seconds_to_gain(change):
            self._accelerate(change / seconds, seconds)
            # Remove the rounding error, so that a stop is exactly at rest.
            self._knots[-1] = self._knots[-1]._replace(velocity=np.array(velocity))

    def stop(self, limits: MotionLimits) -> None:
        self.reach_velocity(self._still, limits)

    def move_to(self, goal: Vector, limits: MotionLimits) -> None:
        """Stop, then move in a straight line to rest at the goal. All axes arrive together."""
        self.stop(limits)
        self.move_by(goal - self.end.position, limits)
        self.jump_to(goal)

    def move_by(self, change: Vector, limits: MotionLimits) -> None:
        """Accelerate, cruise and decelerate, in addition to the present velocity."""
        if (ramps_s2 := limits.seconds_to_gain(change)) > 0:
            span_s = max(limits.seconds_at_speed(change), math.sqrt(ramps_s2))
            velocity = self.end.velocity
            self.reach_velocity(velocity + change / span_s, limits)
            self.wait(span_s - ramps_s2 / span_s)
            self.reach_velocity(velocity, limits)

    def jump_to(self, goal: Vector) -> None:
        """Step at once to rest at the goal."""
        self._knots[-1] = _Knot(np.array(goal), self._still, self._still)

    def _accelerate(self, acceleration: Vector, seconds: float) -> None:
        if seconds > 0:
            self._knots[-1] = self._knots[-1]._replace(acceleration=acceleration)
            end = _after(self._knots[-1], seconds)
            self._knots.append(_Knot(end.position, end.velocity, self._still))
            self._times_s.append(self._times_s[-1] + seconds)


def nearest_turn(goal: Vector, position: Vector, angular: Vector) -> Vector:
    """The goal, with whole turns added to its angles so that each is nearest to `position`."""
    return np.where(angular, position + wrap_all(goal - position), goal)


def _after(knot: _Knot, seconds: float) -> Reference:
    carry = np.array(((1.0, seconds, seconds * seconds / 2), (0.0, 1.0, seconds), (0.0, 0.0, 1.0)))
    rows = carry.dot(knot)
    return Reference(rows[0], rows[1], rows[2])
