"""Station-keeping at one pose, and waypoint following."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from controllers.guidance.profile import MotionLimits, MotionSettings, Profile, nearest_turn
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import NonNegative, Number, Settings, Switch


class Stop(NamedTuple):
    """A pose to rest at, and for how long. An axis whose `goal` is NaN stays where it was."""

    goal: Vector
    wait_s: float = 0.0


class Pose(Settings):
    """A position and a heading, either of which may be left out."""

    position_m: tuple[Number, ...] | None = None
    """The position to go to, with one entry for each linear axis. If left out, the position stays
    as it was at the previous waypoint or at lift-off.
    """
    heading_rad: Number | None = None
    """The heading to turn to, by the shorter way. If left out, the heading stays as it was at the
    previous waypoint or at lift-off.
    """

    def goal(self, plant: Plant, key: str) -> Vector:
        """The pose as a vector, with NaN on the axes that were left out."""
        goal = plant.stated_or(np.full(len(plant.axes), np.nan), None, self.heading_rad)
        if self.position_m is not None:
            goal[plant.linear] = plant.place(self.position_m, f"{key}.position_m")
        return goal


class Waypoint(Pose):
    """A pose at which the vehicle comes to rest."""

    wait_s: NonNegative = 0.0
    """How long to stay at this waypoint before moving to the next."""


class HoldSettings(MotionSettings, Pose):
    """Station-keeping: move to one pose and hold it."""

    kind: Literal["hold"] = "hold"
    step: Switch = False
    """Whether the reference jumps to the pose at lift-off, which gives a step response. Otherwise
    it moves there smoothly.
    """

    def build(self, plant: Plant) -> "Route":
        return Route([Stop(self.goal(plant, "guidance"))], self.limits(plant), self.step)


class WaypointsSettings(MotionSettings):
    """Waypoint following: straight moves between poses, with a stop at each."""

    kind: Literal["waypoints"] = "waypoints"
    points: Annotated[tuple[Waypoint, ...], Field(min_length=1, max_length=1000)]
    """The waypoints in order, each a table of `position_m`, `heading_rad` and `wait_s`. The vehicle
    holds the last one.
    """

    def build(self, plant: Plant) -> "Route":
        stops = [
            Stop(point.goal(plant, f"guidance.points.{number}"), point.wait_s)
            for number, point in enumerate(self.points, start=1)
        ]
        return Route(stops, self.limits(plant))


class Route:
    """Straight moves from the place of lift-off, with a rest at each stop. It holds the last."""

    def __init__(self, stops: Sequence[Stop], limits: MotionLimits, step: bool = False) -> None:
        self.plans = 0
        self.arrival_ns: int | None = None
        self._stops = stops
        self._limits = limits
        self._step = step
        self._profile = Profile(0, np.nan_to_num(stops[-1].goal))

    @property
    def ends_ns(self) -> int:
        return self._profile.end_ns

    def start(self, estimate: Estimate) -> None:
        self._plan(Profile(estimate.t_ns, estimate.position), self._stops, self._step)

    def go_to(self, t_ns: int, goal: Vector) -> None:
        """Abandon the remaining stops, and go to this goal."""
        self.take_over(t_ns, self.reference(t_ns), goal)

    def take_over(self, t_ns: int, now: Reference, goal: Vector) -> None:
        """Plan to brake from the reference `now`, and then go to the goal."""
        self._plan(Profile(t_ns, now.position, now.velocity), [Stop(goal)], step=False)

    def reference(self, t_ns: int) -> Reference:
        return self._profile.reference(t_ns)

    def _plan(self, profile: Profile, stops: Sequence[Stop], step: bool) -> None:
        profile.stop(self._limits)
        for goal, wait_s in stops:
            here = profile.end.position
            goal = nearest_turn(np.where(np.isnan(goal), here, goal), here, self._limits.angular)
            if step:
                profile.jump_to(goal)
            else:
                profile.move_to(goal, self._limits)
            self.arrival_ns = profile.end_ns
            profile.wait(wait_s)
        self._profile = profile
        self.plans += 1
