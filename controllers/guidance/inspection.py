"""An inspection fly-around of a target."""

import math
from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.estimation.target import Target
from controllers.guidance.around import Around, AroundSettings
from controllers.guidance.sensed import AroundSensed
from rt_core.messages import Estimate
from rt_core.settings import Number, Positive


class InspectionSettings(AroundSettings):
    """An inspection fly-around: an arc around a target, facing it throughout."""

    kind: Literal["inspection"] = "inspection"
    radius_m: Positive
    """The distance between the centres of the target and the vehicle during the fly-around."""
    sweep_rad: Number = math.tau
    """The angle to travel around the target: anticlockwise if positive, and clockwise if negative.
    """

    def build(self, plant: Plant, target: Target | None = None) -> "Inspection | SensedInspection":
        return Inspection(self, plant) if self.target_m else SensedInspection(self, plant, target)


class Inspection(Around):
    """Moves straight to the radius, sweeps the arc, and stops."""

    def __init__(self, settings: InspectionSettings, plant: Plant) -> None:
        super().__init__(settings, plant, settings.radius_m)
        self._sweep_rad = settings.sweep_rad

    @property
    def ends_ns(self) -> int:
        return self.profile.end_ns

    def start(self, estimate: Estimate) -> None:
        super().start(estimate)
        self.profile.move_by(np.array([0.0, self._sweep_rad, 0.0]), self.limits)


class SensedInspection(AroundSensed):
    """The same about a sensed target. While the target is lost, the sweep pauses."""

    def __init__(self, settings: InspectionSettings, plant: Plant, target: Target | None) -> None:
        super().__init__(settings, plant, settings.radius_m, target)
        self._sweep_rad = settings.sweep_rad
        self._last_bearing_rad: float | None = None
        self._has_swept = False

    @property
    def ends_ns(self) -> int | None:
        return self._profile.end_ns if self._is_seen else None

    def unfinished(self, t_ns: int) -> str | None:
        if self._has_swept:
            return None
        return self._unseen() or ("its sweep was not over" if t_ns < self._profile.end_ns else None)

    def _replan(self, estimate: Estimate) -> None:
        profile, limits, radius_m = self._profile, self._limits, self._radius_m
        profile.stop(limits)
        range_m, bearing_rad, _ = profile.end.position
        if self._last_bearing_rad is None:
            self._last_bearing_rad = bearing_rad + self._sweep_rad
        if self._is_seen:
            profile.move_to(np.array([radius_m, bearing_rad, 0.0]), limits)
            profile.move_to(np.array([radius_m, self._last_bearing_rad, 0.0]), limits)
        else:
            profile.move_to(np.array([max(range_m, radius_m), bearing_rad, 0.0]), limits)

    def _advance(self, estimate: Estimate) -> None:
        self._has_swept |= self._is_seen and estimate.t_ns >= self._profile.end_ns
