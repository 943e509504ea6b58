"""Proportional-integral-derivative (PID) control of each axis, with feed-forward.

u = q̈_ref − f − kp e − kd ė − ki ∫e dt
"""

from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.laws.tracking import Gains, errors, feed_forward
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Settings
from rt_core.stages import Guidance

# The default gains put a triple pole at this share of the plant's bandwidth. That is about as stiff
# as a double pole at the full bandwidth.
_POLE_SHARE = 0.6


class PidSettings(Settings):
    """Proportional-integral-derivative (PID) control, with feed-forward and anti-windup."""

    kind: Literal["pid"] = "pid"
    kp_per_s2: Gains | None = None
    """The proportional gain, from position error to acceleration: one number, or one for each axis.
    If left out it is 3p², where p is 0.6 times the plant's bandwidth.
    """
    ki_per_s3: Gains | None = None
    """The integral gain, from the integral of the position error to acceleration: one number, or
    one for each axis. If left out it is p³, where p is 0.6 times the plant's bandwidth.
    """
    kd_per_s: Gains | None = None
    """The derivative gain, from velocity error to acceleration: one number, or one for each axis.
    If left out it is 3p, where p is 0.6 times the plant's bandwidth.
    """

    def build(self, plant: Plant, guidance: Guidance) -> "Pid":
        return Pid(self, plant)


class Pid:
    """The PID law. Anti-windup is by conditional integration: a saturated axis can only unwind."""

    def __init__(self, settings: PidSettings, plant: Plant) -> None:
        pole = _POLE_SHARE * plant.bandwidth
        self._plant = plant
        self._kp = plant.listed_or(3 * pole**2, settings.kp_per_s2, "controller.kp_per_s2")
        self._ki = plant.listed_or(pole**3, settings.ki_per_s3, "controller.ki_per_s3")
        self._kd = plant.listed_or(3 * pole, settings.kd_per_s, "controller.kd_per_s")
        self.gains = {"kp_per_s2": self._kp, "ki_per_s3": self._ki, "kd_per_s": self._kd}
        self._integral_term = np.zeros(len(plant.axes))

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        plant = self._plant
        error, rate = errors(estimate, reference)
        feedback = self._kp * error + self._kd * rate + self._integral_term
        demand = feed_forward(plant, estimate, reference) - feedback
        # On a long approach the P and D terms cancel, so the P term is checked for saturation too.
        in_range = np.maximum(np.abs(demand), np.abs(self._kp * error)) < plant.authority
        unwinding = self._integral_term * error < 0
        self._integral_term += (in_range | unwinding) * self._ki * error * plant.period_s
        return demand
