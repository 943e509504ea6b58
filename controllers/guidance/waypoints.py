"""Holding a pose, and visiting several in turn."""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from controllers.guidance.profile import Pace, PaceSettings, Profile, nearest_turn
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import NonNegative, Number, Settings, Switch


class Stop(NamedTuple):
    """NaN in `goal` leaves that axis where it was."""

    goal: Vector
    wait_s: float = 0.0


class Pose(Settings):
    """What is left out stays as it was."""

    position_m: tuple[Number, ...] | None = None
    heading_rad: Number | None = None

    def goal(self, plant: Plant, key: str) -> Vector:
        goal = plant.stated_or(np.full(len(plant.axes), np.nan), None, self.heading_rad)
        if self.position_m is not None:
            goal[plant.linear] = plant.place(self.position_m, f"{key}.position_m")
        return goal


class Waypoint(Pose):
    wait_s: NonNegative = 0.0


class HoldSettings(PaceSettings, Pose):
    """With `step`, the reference is at the pose from the start, which gives a step response."""

    kind: Literal["hold"] = "hold"
    step: Switch = False

    def build(self, plant: Plant) -> "Route":
        return Route([Stop(self.goal(plant, "guidance"))], self.pace(plant), self.step)


class WaypointsSettings(PaceSettings):
    kind: Literal["waypoints"] = "waypoints"
    points: Annotated[tuple[Waypoint, ...], Field(min_length=1, max_length=1000)]

    def build(self, plant: Plant) -> "Route":
        stops = [
            Stop(point.goal(plant, f"guidance.points.{number}"), point.wait_s)
            for number, point in enumerate(self.points, start=1)
        ]
        return Route(stops, self.pace(plant))


class Route:
    """Straight legs from where the vehicle lifts off, at rest at each stop. It holds the last."""

    def __init__(self, stops: Sequence[Stop], pace: Pace, step: bool = False) -> None:
        self.plans = 0
        self._stops = stops
        self._pace = pace
        self._step = step
        self._profile = Profile(0, np.nan_to_num(stops[-1].goal))

    def start(self, estimate: Estimate) -> None:
        self._plan(Profile(estimate.t_ns, estimate.position), self._stops, self._step)

    def go_to(self, t_ns: int, goal: Vector) -> None:
        self.take_over(t_ns, self.reference(t_ns), goal)

    def take_over(self, t_ns: int, now: Reference, goal: Vector) -> None:
        self._plan(Profile(t_ns, now.position, now.velocity), [Stop(goal)], step=False)

    def reference(self, t_ns: int) -> Reference:
        return self._profile.reference(t_ns)

    def _plan(self, profile: Profile, stops: Sequence[Stop], step: bool) -> None:
        profile.stop(self._pace)
        for goal, wait_s in stops:
            here = profile.end.position
            goal = nearest_turn(np.where(np.isnan(goal), here, goal), here, self._pace.angular)
            if step:
                profile.jump_to(goal)
            else:
                profile.move_to(goal, self._pace)
            profile.wait(wait_s)
        self._profile = profile
        self.plans += 1
