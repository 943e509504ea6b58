"""Proportional, integral and derivative feedback on each axis."""

from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.laws.tracking import Gains, errors, feed_forward
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Settings
from rt_core.stages import Guidance

# Three poles at this share of the plant's bandwidth are about as stiff as two at all of it.
_POLE_SHARE = 0.6


class PidSettings(Settings):
    """Gains from error to acceleration. The defaults put all three poles of an axis together."""

    kind: Literal["pid"] = "pid"
    kp_per_s2: Gains | None = None
    ki_per_s3: Gains | None = None
    kd_per_s: Gains | None = None

    def build(self, plant: Plant, guidance: Guidance) -> "Pid":
        return Pid(self, plant)


class Pid:
    """u = q̈_ref − f − kp e − kd ė − ki ∫e. The integral rests while its axis is saturated."""

    def __init__(self, settings: PidSettings, plant: Plant) -> None:
        pole = _POLE_SHARE * plant.bandwidth
        self._plant = plant
        self._kp = plant.listed_or(3 * pole**2, settings.kp_per_s2, "controller.kp_per_s2")
        self._ki = plant.listed_or(pole**3, settings.ki_per_s3, "controller.ki_per_s3")
        self._kd = plant.listed_or(3 * pole, settings.kd_per_s, "controller.kd_per_s")
        self._integral_term = np.zeros(len(plant.axes))

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        plant = self._plant
        error, rate = errors(estimate, reference)
        feedback = self._kp * error + self._kd * rate + self._integral_term
        demand = feed_forward(plant, estimate, reference) - feedback
        # On a long approach the two terms cancel, so the demand alone does not show saturation.
        in_range = np.maximum(np.abs(demand), np.abs(self._kp * error)) < plant.authority
        unwinding = self._integral_term * error < 0
        self._integral_term += (in_range | unwinding) * self._ki * error * plant.period_s
        return demand
