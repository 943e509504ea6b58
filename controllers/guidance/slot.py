"""Moves within a constellation slot: a step in altitude, or a planned move along the track."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from controllers.dynamics.slot import Slot
from rt_core.clock import SECOND
from rt_core.messages import Estimate, Reference
from rt_core.settings import NonNegative, Number, Positive, Settings

Portion = Annotated[Positive, Field(le=1)]


class AltitudeSettings(Settings):
    """After `after_s` at the slot's centre, step to `altitude_m` above it and drift as it must."""

    kind: Literal["altitude"] = "altitude"
    altitude_m: Number
    after_s: Positive = 10.0

    def build(self, slot: Slot, plant: Plant) -> "Legs":
        return Legs([(self.after_s, 0.0, 0.0), (math.inf, slot.drift_mps(self.altitude_m), 0.0)])


class AlongTrackSettings(Settings):
    """Change altitude, drift to `along_track_m` ahead of the centre, and change back.

    That is the quickest move for the shares of the slot's half height and of the thrust that the
    plan may use. It aims `margin_m` further, so that sensor error cannot leave it short.
    """

    kind: Literal["along-track"] = "along-track"
    along_track_m: Number
    margin_m: NonNegative = 0.0
    altitude_share: Portion = 0.9
    thrust_share: Portion = 0.1

    def build(self, slot: Slot, plant: Plant) -> "Legs":
        distance_m = abs(self.along_track_m) + self.margin_m
        if distance_m > slot.length_m / 2:
            raise ValueError(
                f"guidance.along_track_m and its margin come to {distance_m:g} m, "
                f"and the slot ends {slot.length_m / 2:g} m from its centre"
            )
        push_mps2 = self.thrust_share * float(plant.authority[0])
        fastest_mps = self.altitude_share * abs(slot.drift_mps(slot.height_m / 2))
        speed_mps = min(fastest_mps, math.sqrt(distance_m * push_mps2))
        ramp_s = speed_mps / push_mps2
        drift_s = distance_m / speed_mps - ramp_s if distance_m else 0.0
        speed, push = (math.copysign(each, self.along_track_m) for each in (speed_mps, push_mps2))
        return Legs(
            [(ramp_s, 0.0, push), (drift_s, speed, 0.0), (ramp_s, speed, -push), (math.inf, 0, 0)]
        )


class Legs:
    """From the slot's centre: each leg is a duration, a first velocity and an acceleration."""

    def __init__(self, legs: Sequence[tuple[float, float, float]]) -> None:
        self._legs = legs

    def start(self, estimate: Estimate) -> None:
        pass

    def reference(self, t_ns: int) -> Reference:
        left_s, position_m = t_ns / SECOND, 0.0
        for duration_s, velocity_mps, push_mps2 in self._legs:
            spent_s = min(left_s, duration_s)
            position_m += (velocity_mps + push_mps2 * spent_s / 2) * spent_s
            if left_s < duration_s:
                break
            left_s -= duration_s
        state = np.array([[position_m], [velocity_mps + push_mps2 * spent_s], [push_mps2]])
        return Reference(*state)
