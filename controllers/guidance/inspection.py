"""Flying round a target while facing it."""

import math
from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.guidance.around import Around, AroundSettings
from rt_core.messages import Estimate
from rt_core.settings import Number, Positive


class InspectionSettings(AroundSettings):
    """`sweep_rad` is how far to go round: anticlockwise, or clockwise if it is negative."""

    kind: Literal["inspection"] = "inspection"
    radius_m: Positive
    sweep_rad: Number = math.tau

    def build(self, plant: Plant) -> "Inspection":
        return Inspection(self, plant)


class Inspection(Around):
    def __init__(self, settings: InspectionSettings, plant: Plant) -> None:
        super().__init__(settings, plant, settings.radius_m)
        self._sweep_rad = settings.sweep_rad

    def start(self, estimate: Estimate) -> None:
        super().start(estimate)
        self.profile.move_by(np.array([0.0, self._sweep_rad, 0.0]), self.pace)
