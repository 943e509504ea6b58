"""Docking with a rotating target: around its keep-out zone, then along the approach cone."""

import math
from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.estimation.target import Target
from controllers.guidance.around import Around
from controllers.guidance.docking_geometry import DockingGeometry
from controllers.guidance.sensed_docking import SensedDocking
from rt_core.clock import SECOND
from rt_core.frames import Matrix, Vector, wrap
from rt_core.messages import Estimate


class DockingSettings(DockingGeometry):
    """Docking with a rotating target, around its keep-out zone and along an approach cone."""

    kind: Literal["docking"] = "docking"

    def build(self, plant: Plant, target: Target | None = None) -> "Docking | SensedDocking":
        if self.target_m and target:
            raise ValueError(
                "guidance.target_m scripts a target, and vehicle.target senses one. To dock with "
                'the sensed one, remove target_m (target_m = "none" removes an inherited one)'
            )
        if not self.target_m and target and self.target_rate_radps:
            raise ValueError("guidance.target_rate_radps is for a scripted target; remove it")
        return Docking(self, plant) if self.target_m else SensedDocking(self, plant, target)


class Docking(Around):
    """The reference to a scripted target, and a corridor that `mpc` takes as constraints."""

    def __init__(self, settings: DockingSettings, plant: Plant) -> None:
        super().__init__(settings, plant, settings.standoff_m)
        self._settings = settings
        self._start_ns = self._approach_ns = 0
        self._clear_ns: int | None = None
        self._is_a_phase = False
        fastest = settings.fastest_spin_radps(plant)
        if abs(settings.target_rate_radps) > fastest:
            raise ValueError(
                f"guidance.target_rate_radps is {settings.target_rate_radps}; at this standoff_m, "
                f"thrust_share and yaw_rate_radps the vehicle can follow {fastest:.3g}"
            )

    @property
    def arrival_ns(self) -> int:
        return self.profile.end_ns

    def forbids(self, t_ns: int, position_m: tuple[float, float]) -> bool:
        """A vehicle that lifts off inside the zone is given the time to leave it."""
        if self._clear_ns is None or t_ns < self._clear_ns:
            return False
        return self._is_in_zone(t_ns, complex(*position_m))

    def lift_off(self, estimate: Estimate) -> None:
        self._start_ns, self._is_a_phase = estimate.t_ns, True
        if not self._is_in_zone(estimate.t_ns, complex(*estimate.position[:2])):
            self._clear_ns = estimate.t_ns

    def start(self, estimate: Estimate) -> None:
        super().start(estimate)
        dock, profile, limits = self._settings, self.profile, self.limits
        if not self._is_a_phase:
            self._start_ns, self._clear_ns = estimate.t_ns, None
        if self._clear_ns is None:
            is_inside = math.dist(estimate.position[:2], self._target_m) < dock.standoff_m
            self._clear_ns = profile.end_ns if is_inside else estimate.t_ns
        profile.reach_velocity(np.array([0.0, dock.target_rate_radps, 0.0]), limits)
        behind_rad = wrap(self._port_rad(profile.end_ns) - profile.end.position[1])
        profile.move_by(np.array([0.0, behind_rad, 0.0]), limits)
        self._approach_ns = profile.end_ns
        profile.move_by(np.array([dock.docked_m - dock.standoff_m, 0.0, 0.0]), dock.slowly(limits))

    def walls(self, t_ns: int) -> tuple[Matrix, Vector]:
        """The keep-out zone's tangent during the fly-around, and then the sides of the cone."""
        if t_ns >= self._approach_ns:
            return self._settings.cone_walls(self._target_m, self._port_rad(t_ns))
        radius_m, bearing, _ = self.profile.reference(t_ns).position
        return self._settings.tangent_walls(self._target_m, radius_m, bearing)

    def _is_in_zone(self, t_ns: int, place: complex) -> bool:
        dock, centre = self._settings, complex(*self._target_m)
        is_near = abs(place - centre) < dock.keep_out_m
        return is_near and bool(dock.clearance_m(place, self._port_rad(t_ns), centre) < 0)

    def _port_rad(self, t_ns: int) -> float:
        elapsed_s = (t_ns - self._start_ns) / SECOND
        return self._settings.port_rad + self._settings.target_rate_radps * elapsed_s
