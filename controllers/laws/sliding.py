"""Sliding-mode control with a boundary layer."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from controllers.design import braking_curve
from controllers.dynamics.plant import Plant
from controllers.laws.tracking import Rates, errors, feed_forward
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Positive, Settings
from rt_core.stages import Guidance

_BRAKING_SHARE = 0.4


class SlidingSettings(Settings):
    """The error decays at `slope_per_s` on the surface, which is neared at `reaching_per_s`.

    The switching term is at most `switching_share` of the authority.
    """

    kind: Literal["sliding"] = "sliding"
    slope_per_s: Rates | None = None
    reaching_per_s: Rates | None = None
    switching_share: Annotated[Positive, Field(le=1)] = 0.8

    def build(self, plant: Plant, guidance: Guidance) -> "Sliding":
        return Sliding(self, plant)


def switching(surface: Vector, largest: Vector, rate_per_s: Vector) -> Vector:
    """largest · sign(s), smoothed to rate · s within a boundary layer so as not to chatter."""
    return largest * np.tanh(surface * rate_per_s / largest)


class Sliding:
    """s = ė + v(e) and u = q̈_ref − f − d̂ − v′(e) ė − ρ tanh(s / φ).

    v(e) is λe near the reference. Further out it bends to a speed that the plant can brake from.
    """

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

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        error, rate = errors(estimate, reference)
        closing, slope = braking_curve(error, self._braking, self._slope)
        known = feed_forward(self._plant, estimate, reference) - estimate.disturbance
        return known - slope * rate - switching(rate + closing, self._largest, self._reaching)
