"""Docking with a target that a tracker sees, and that may drift and turn.

    waiting ─► lining up ─► approaching ─► docked
       ▲           │             ▲│          │
       └───────────┴─────── backing off ◄────┘

The vehicle waits on the stand-off circle, where the target's heading does not matter. Inside the
circle it turns with the target, by prediction if the target is lost, so that it stays in the cone.
"""

import cmath
import math
from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.estimation.target import Target
from controllers.guidance.docking_geometry import DockingGeometry
from controllers.guidance.roles import no_walls
from controllers.guidance.sensed import AroundSensed
from rt_core.frames import Matrix, Vector, wrap
from rt_core.messages import Estimate, Event

Stage = Literal["waiting", "lining up", "approaching", "docked", "backing off"]

# As shares of `capture_m`: the error within which the vehicle is lined up or docked, and the
# clearance of the cone at which it gives up an approach.
_ALIGNED_SHARE, _ABORT_SHARE = 0.5, 0.2
_ALIGNED_RAD = 0.05
# An approach goes on until the target turns this many times as fast as one may begin at.
_SPIN_HYSTERESIS = 1.25


class SensedDocking(AroundSensed):
    """The docking reference, with the target's keep-out zone and the corridor for `mpc`."""

    def __init__(self, settings: DockingGeometry, plant: Plant, target: Target | None) -> None:
        super().__init__(settings, plant, settings.standoff_m, target)
        self._dock = settings
        self._fastest_radps = settings.fastest_spin_radps(plant)
        self._stage: Stage = "waiting"
        self._docked_ns: int | None = None

    @property
    def ends_ns(self) -> int | None:
        return self._docked_ns if self._stage == "docked" else None

    def unfinished(self, t_ns: int) -> str | None:
        if self._stage == "docked":
            return None
        return f"it has not docked: {self._obstacle() or f'it was still {self._stage}'}"

    def forbids(self, t_ns: int, position_m: tuple[float, float]) -> bool:
        return self._clearance_m(t_ns, complex(*position_m)) < 0

    def walls(self, t_ns: int) -> tuple[Matrix, Vector]:
        if not self._frame:
            return no_walls()
        frame, dock = self._frame.at(t_ns), self._dock
        centre_m = frame.centre.real, frame.centre.imag
        if self._stage not in ("waiting", "lining up"):
            return dock.cone_walls(centre_m, frame.heading_rad + dock.port_rad)
        radius_m, bearing, _ = self._profile.reference(t_ns).position
        return dock.tangent_walls(
            centre_m, radius_m, bearing + frame.heading_rad * self._turns_along
        )

    def _replan(self, estimate: Estimate) -> None:
        t_ns, (radius_m, _, _) = estimate.t_ns, self._profile.end.position
        is_in_cone = self._stage not in ("waiting", "lining up") or (
            radius_m < self._dock.keep_out_m
            and not self.forbids(t_ns, tuple(estimate.position[:2]))
        )
        if not is_in_cone:
            self._enter("waiting", t_ns)
        elif self._obstacle() or not self._is_on_axis(estimate):
            self._enter("backing off", t_ns)
        else:
            self._enter("approaching", t_ns)

    def _advance(self, estimate: Estimate) -> None:
        t_ns, stage = estimate.t_ns, self._stage
        if stage in ("approaching", "docked") and (
            why := self._obstacle() or self._strays(estimate)
        ):
            self._enter("backing off", t_ns, why)
        elif stage == "lining up" and self._obstacle():
            self._enter("waiting", t_ns)
        elif t_ns < self._profile.end_ns or stage == "docked":
            return
        elif stage == "backing off":
            self._enter("waiting" if self._obstacle() else "lining up", t_ns)
        elif stage == "waiting":
            if not self._obstacle():
                self._enter("lining up", t_ns)
        elif self._is_aligned(estimate):
            self._enter("approaching" if stage == "lining up" else "docked", t_ns)

    def _enter(self, stage: Stage, t_ns: int, why: str | None = None) -> None:
        dock, limits = self._dock, self._limits
        self._plan_from(t_ns, turns_along=stage != "waiting")
        profile = self._profile
        profile.stop(limits)
        bearing = profile.end.position[1]
        port = bearing if stage == "waiting" else bearing + wrap(dock.port_rad - bearing)
        if stage in ("approaching", "docked"):
            profile.move_to(np.array([dock.docked_m, port, 0.0]), dock.slowly(limits))
        else:
            profile.move_to(np.array([dock.standoff_m, port, 0.0]), limits)
        if stage == "docked":
            self._docked_ns = t_ns
        if stage != self._stage or (stage == "waiting" and self._is_seen and self._obstacle()):
            why = why or self._obstacle()
            self.events.append(Event("docking", f"{stage}, because {why}" if why else stage))
        self._stage = stage

    def _obstacle(self) -> str | None:
        """Why the vehicle may not go towards the port now, if it may not."""
        if not (self._is_seen and self._frame):
            return self._unseen()
        spin_radps = abs(self._frame.spin_radps)
        if spin_radps <= self._fastest_radps * (_SPIN_HYSTERESIS if self._turns_along else 1):
            return None
        return (
            f"the target turns at {spin_radps:.3g} rad/s, and at this standoff_m, thrust_share and "
            f"yaw_rate_radps the vehicle can follow {self._fastest_radps:.3g}"
        )

    def _clearance_m(self, t_ns: int, place: complex) -> float:
        if not self._target.state:
            return np.inf
        frame, dock = self._target.state.at(t_ns), self._dock
        if (beyond_m := abs(place - frame.centre) - dock.keep_out_m) > dock.capture_m:
            return beyond_m
        return float(dock.clearance_m(place, frame.heading_rad + dock.port_rad, frame.centre))

    def _strays(self, estimate: Estimate) -> str | None:
        clearance_m = self._clearance_m(estimate.t_ns, complex(*estimate.position[:2]))
        is_near = clearance_m < _ABORT_SHARE * self._dock.capture_m * math.cos(self._dock.cone_rad)
        return "the vehicle is near the side of the cone" if is_near else None

    def _is_aligned(self, estimate: Estimate) -> bool:
        miss_m, miss_rad = self._miss(estimate)
        return miss_m < _ALIGNED_SHARE * self._dock.capture_m and miss_rad < _ALIGNED_RAD

    def _is_on_axis(self, estimate: Estimate) -> bool:
        assert self._frame
        frame = self._frame.at(estimate.t_ns)
        offset = complex(*estimate.position[:2]) - frame.centre
        local = offset * cmath.rect(1, -frame.heading_rad - self._dock.port_rad)
        return abs(local.imag) < self._dock.capture_m
