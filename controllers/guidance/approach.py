"""Docking in six degrees of freedom, along a conical approach corridor to a target's port."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from controllers.dynamics.plant import Plant
from controllers.guidance.profile import MotionLimits, MotionSettings
from controllers.guidance.rigid_body import RigidProfile
from rt_core.clock import SECOND
from rt_core.frames import LINEAR, Matrix, Vector
from rt_core.messages import Estimate, Event
from rt_core.rotations import Direction, Quaternion, cross_matrix, from_quaternion, unit
from rt_core.settings import Positive


class ApproachSettings(MotionSettings):
    """Docking along an approach corridor, to a port on a target that holds still in its frame."""

    kind: Literal["approach"] = "approach"
    port_direction: Direction = (0.0, -1.0, 0.0)
    """The axis of the corridor, from the target's centre out through its port. The default points
    backwards along the track, for an approach on the V-bar."""
    docked_m: Positive
    """The distance between the centres of the target and the craft when they are docked."""
    quaternion: Quaternion
    """The craft's attitude when it is docked, as [w, x, y, z]."""
    standoff_m: Positive
    """The distance between centres of the hold point, where the craft stops before its final
    approach. It must be larger than `docked_m` plus `contact_m`."""
    cone_rad: Annotated[Positive, Field(ge=0.01, le=1.5)] = 0.1745
    """The half-angle of the corridor. The default is 10°."""
    capture_m: Positive = 0.03
    """The radius of the corridor at the docked position, and how far past that the craft may go."""
    approach_mps: Positive = 0.05
    """The closing speed from the hold point."""
    contact_m: Positive = 0.1
    """The length of the last part of the approach, which is flown at `contact_mps`."""
    contact_mps: Positive = 0.005
    """The closing speed over the last `contact_m`."""

    @model_validator(mode="after")
    def _distances_nest(self) -> Self:
        if self.standoff_m <= self.docked_m + self.contact_m:
            raise ValueError(
                f"standoff_m is {self.standoff_m}; it must be larger than docked_m plus "
                f"contact_m, {self.docked_m + self.contact_m:g}"
            )
        return self

    @property
    def axis(self) -> Vector:
        return unit(self.port_direction)

    @property
    def apex_m(self) -> float:
        """The distance from the target's centre to the cone's apex, along the axis."""
        return self.docked_m - self.capture_m / math.tan(self.cone_rad)

    def clearance_m(self, position_m: Matrix) -> Vector:
        """How far inside the corridor a position is, or each of many. Outside, it is negative."""
        along_m = position_m @ self.axis
        across_m = np.linalg.norm(position_m - np.multiply.outer(along_m, self.axis), axis=-1)
        sine, cosine = math.sin(self.cone_rad), math.cos(self.cone_rad)
        from_side_m = (along_m - self.apex_m) * sine - across_m * cosine
        return np.asarray(np.minimum(from_side_m, along_m - self.docked_m + self.capture_m))

    def sideways(self) -> Matrix:
        """Two unit vectors across the corridor. They are the frame's own axes if they can be."""
        first = next(each for each in np.eye(3) if abs(each @ self.axis) < 0.8)
        first = unit(first - (first @ self.axis) * self.axis)
        return np.array([first, cross_matrix(self.axis) @ first])

    def build(self, plant: Plant) -> "Approach":
        return Approach(self, self.limits(plant))


class Approach(RigidProfile):
    """The craft lines up on the axis, and closes in three legs, each slower than the last.

    If the estimate leaves the corridor, the approach is aborted: the craft brakes, returns to the
    axis no nearer than the hold point, and stays there.
    """

    def __init__(self, settings: ApproachSettings, limits: MotionLimits) -> None:
        super().__init__()
        self.events: list[Event] = []
        self._settings = settings
        self._limits = limits
        self._docked = from_quaternion(settings.quaternion)
        self._is_aborted = False
        # The four sides of the largest square pyramid inside the cone.
        sides = np.vstack([settings.sideways(), -settings.sideways()])
        rows = sides - math.tan(settings.cone_rad) / math.sqrt(2) * settings.axis
        self._walls = np.hstack([rows, np.zeros((4, 3))]), rows @ settings.axis * settings.apex_m

    def start(self, estimate: Estimate) -> None:
        dock = self._settings
        self._line_up(estimate, dock.docked_m + dock.contact_m)
        for distance_m, speed_mps in (
            (dock.standoff_m, dock.speed_mps),
            (dock.docked_m + dock.contact_m, dock.approach_mps),
            (dock.docked_m, dock.contact_mps),
        ):
            if distance_m < self._planned_m():
                speed = np.concatenate([[speed_mps] * 3, self._limits.speed[3:]])
                self._move_to(distance_m, self._limits._replace(speed=speed))

    def follow(self, estimate: Estimate) -> None:
        if not self._is_aborted and self._settings.clearance_m(estimate.position[LINEAR]) < 0:
            self._is_aborted = True
            self.events.append(Event("approach_aborted", "the craft is outside the corridor"))
            self._line_up(estimate, self._settings.standoff_m)

    def unfinished(self, t_ns: int) -> str | None:
        if self._is_aborted:
            return "the approach was aborted"
        more_s = (self.arrival_ns - t_ns) / SECOND
        return f"the approach needs {more_s:.0f} s more" if more_s > 0 else None

    def walls(self, t_ns: int) -> tuple[Matrix, Vector]:
        """The corridor, as constraints for `mpc`."""
        return self._walls

    def _line_up(self, estimate: Estimate, nearest_m: float) -> None:
        self.begin(estimate, self._limits)
        self._move_to(max(nearest_m, self._planned_m()), self._limits)

    def _planned_m(self) -> float:
        return float(self.profile.end.position[LINEAR] @ self._settings.axis)

    def _move_to(self, distance_m: float, limits: MotionLimits) -> None:
        self.profile.move_to(self.pose(distance_m * self._settings.axis, self._docked), limits)
