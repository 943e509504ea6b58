"""Free drift, with no control: u = 0."""

from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Settings
from rt_core.stages import Guidance


class FreeDriftSettings(Settings):
    """Free drift: the vehicle floats with no thrust, and with no safety filter or motion check."""

    kind: Literal["none"] = "none"

    def build(self, plant: Plant, guidance: Guidance) -> "ClosedValves | NoAcceleration":
        if plant.vehicle and not plant.drift:
            return ClosedValves(len(plant.vehicle.thrusters))
        return NoAcceleration()


class ClosedValves:
    """Duties bypass control allocation, which might otherwise test-fire a thruster."""

    def __init__(self, thrusters: int) -> None:
        self._thrusters = thrusters

    def duties(self, estimate: Estimate, reference: Reference) -> Vector:
        return np.zeros(self._thrusters)


class NoAcceleration:
    """In an orbit, real or scaled onto the table, this leaves the natural motion."""

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        return np.zeros(len(estimate.position))
