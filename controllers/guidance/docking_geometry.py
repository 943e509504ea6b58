"""A docking target's keep-out zone and approach cone. Vectors in the plane are complex, x + iy."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from controllers.dynamics.plant import Plant
from controllers.guidance.around import AroundSettings
from controllers.guidance.profile import MotionLimits
from rt_core.frames import Matrix, Vector
from rt_core.settings import Number, Positive

Complexes = NDArray[np.complexfloating[Any, Any]] | complex


class DockingGeometry(AroundSettings):
    """The keys of docking, whether the target is scripted or sensed."""

    port_rad: Number = 0.0
    """The direction in which the target's docking port points at lift-off, anticlockwise from the
    table's +x axis. For a sensed target, it is from the target's own +x axis.
    """
    target_rate_radps: Number = 0.0
    """The constant rate at which a target at `target_m` rotates, positive anticlockwise."""
    docked_m: Positive
    """The distance between the centres of the target and the vehicle when they are docked."""
    keep_out_m: Positive
    """The radius around the target's centre that the vehicle's centre may enter only through the
    approach cone. It must be larger than `docked_m`.
    """
    standoff_m: Positive
    """The distance between centres at which the vehicle flies round the target to line up with the
    port. It must be larger than `keep_out_m`.
    """
    cone_rad: Annotated[Positive, Field(ge=0.01, le=1.5)] = 0.26
    """The half-angle of the approach cone about the port's axis."""
    capture_m: Positive = 0.03
    """The half-width of the approach cone at the docked position."""
    approach_mps: Positive = 0.02
    """The closing speed along the approach cone."""

    @model_validator(mode="after")
    def _distances_nest(self) -> Self:
        if not self.docked_m < self.keep_out_m < self.standoff_m:
            raise ValueError(
                "docked_m, keep_out_m and standoff_m must each be larger than the last; "
                f"found {self.docked_m}, {self.keep_out_m} and {self.standoff_m}"
            )
        return self

    @property
    def apex_m(self) -> float:
        """The distance from the target's centre to the cone's apex, along the port's axis."""
        return self.docked_m - self.capture_m / math.tan(self.cone_rad)

    def clearance_m(
        self, position: Complexes, port_rad: Vector | float, centre: Complexes
    ) -> Vector:
        """The distance from the keep-out zone less its cone. Inside the zone, it is negative."""
        local = (position - centre) * np.exp(-1j * port_rad)
        sine, cosine = math.sin(self.cone_rad), math.cos(self.cone_rad)
        inside_cone_m = (local.real - self.apex_m) * sine - np.abs(local.imag) * cosine
        return np.asarray(np.maximum(np.abs(local) - self.keep_out_m, inside_cone_m))

    def fastest_spin_radps(self, plant: Plant) -> float:
        """The fastest that a target may turn, for the vehicle to go round with it."""
        centripetal = self.thrust_share * plant.authority[0]
        return min(math.sqrt(centripetal / self.standoff_m) / 2, self.yaw_rate_radps)

    def slowly(self, limits: MotionLimits) -> MotionLimits:
        """Polar limits with the closing speed of the approach."""
        return limits._replace(speed=np.array([self.approach_mps, *limits.speed[1:]]))

    def tangent_walls(
        self, centre_m: Sequence[float], radius_m: float, bearing_rad: float
    ) -> tuple[Matrix, Vector]:
        """If the reference at `radius_m` is inside the zone, the wall moves out with it."""
        return _walls(centre_m, [bearing_rad + math.pi] * 2, -min(self.keep_out_m, radius_m))

    def cone_walls(self, centre_m: Sequence[float], port_rad: float) -> tuple[Matrix, Vector]:
        across = self.cone_rad + math.pi / 2
        beyond_m = -self.apex_m * math.sin(self.cone_rad)
        return _walls(centre_m, [port_rad + across, port_rad - across], beyond_m)


def _walls(
    centre_m: Sequence[float], angles: list[float], beyond_m: float
) -> tuple[Matrix, Vector]:
    rows = np.array([(math.cos(angle), math.sin(angle), 0.0) for angle in angles])
    return rows, rows[:, :2] @ centre_m + beyond_m
