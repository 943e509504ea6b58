"""Sliding-mode control with a boundary layer.

    s = ė + v(e)
    u = q̈_ref − f − d̂ − v′(e) ė − ρ tanh(s / φ)

Near the reference v(e) = λe. Further away, v(e) follows a braking curve, so the vehicle never
approaches faster than it can stop. The tanh switching term is that of Lin (2014).
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from controllers.design import braking_curve
from controllers.dynamics.plant import Plant
from controllers.laws.gains import GainTable, by_unit
from controllers.laws.tracking import Rates, errors, feed_forward
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Positive, Settings
from rt_core.stages import Guidance

# The braking curve plans on this share of the authority, and leaves the rest for the reaching law.
_BRAKING_SHARE = 0.4


class SlidingSettings(Settings):
    """Sliding-mode control, with a boundary layer against chattering."""

    kind: Literal["sliding"] = "sliding"
    slope_per_s: Rates | None = None
    """The slope λ of the sliding surface, which is the rate at which the error decays on it: one
    number, or one for each axis. If left out, it is 0.7 times the plant's bandwidth.
    """
    reaching_per_s: Rates | None = None
    """The rate at which the state approaches the sliding surface inside the boundary layer: one
    number, or one for each axis. If left out, it is 1.5 times the plant's bandwidth.
    """
    switching_share: Annotated[Positive, Field(le=1)] = 0.8
    """The amplitude of the switching term, as a share of the largest acceleration that the
    actuators can give.
    """

    def build(self, plant: Plant, guidance: Guidance) -> "Sliding":
        return Sliding(self, plant)


def switching(surface: Vector, largest: Vector, rate_per_s: Vector) -> Vector:
    """The switching term ρ tanh(s / φ), where ρ is `largest` and ρ / φ is `rate_per_s`.

    It is a smooth form of ρ sign(s), which would chatter.
    """
    return largest * np.tanh(surface * rate_per_s / largest)


def switching_amplitude(plant: Plant, share: float) -> GainTable:
    """The amplitude of a switching term that takes this share of the authority."""
    return by_unit(plant, share * plant.authority, "switching_mps2", "switching_radps2")


class Sliding:
    """The sliding-mode law."""

    def __init__(self, settings: SlidingSettings, plant: Plant) -> None:
        self._plant = plant
        self._slope = plant.listed_or(
            0.7 * plant.bandwidth, settings.slope_per_s, "controller.slope_per_s"
        )
        self._reaching = plant.listed_or(
            1.5 * plant.bandwidth, settings.reaching_per_s, "controller.reaching_per_s"
        )
        self._largest = settings.switching_share * plant.authority
        self._braking = _BRAKING_SHARE * plant.authority
        self.gains = {"slope_per_s": self._slope, "reaching_per_s": self._reaching}
        self.gains |= switching_amplitude(plant, settings.switching_share)
        self.gains |= by_unit(plant, self._braking, "braking_mps2", "braking_radps2")

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        error, rate = errors(estimate, reference)
        closing, slope = braking_curve(error, self._braking, self._slope)
        known = feed_forward(self._plant, estimate, reference) - estimate.disturbance
        return known - slope * rate - switching(rate + closing, self._largest, self._reaching)
