"""How a spacecraft differs from what its controller is told."""

import random
from typing import Annotated, Literal

from pydantic import Field

from rt_core.settings import NonNegative, Number, Positive, Settings, Share

Spread = Literal["gaussian", "uniform", "extreme", "worst"]
Offsets = Annotated[tuple[Number, ...], Field(max_length=3)]

# An `extreme` error changes sign once in this many draws, on average.
_DWELL = 50


class SpaceEmulatorSettings(Settings):
    """The craft starts off its reference by the `start_error`, one entry an axis.

    It is shaken by a force of `shaking_n` (sin ωt, cos ωt, sin ωt), with ω `shaking_radps`.

    `errors` says how each sensor's noise and `thrust_error` are drawn on each tick. They are
    standard deviations for `gaussian`, and otherwise bounds: `uniform` stays within them,
    `extreme` sits on one or the other for random stretches, and `worst` makes the craft seem
    nearer the origin and slower than it is, and favours thrust that speeds it up.
    """

    start_error_m: Offsets = ()
    start_error_mps: Offsets = ()
    mass_kg: Positive | None = None
    sunlight_mps2: NonNegative = 0.0
    shaking_n: NonNegative = 0.0
    shaking_radps: Positive = 1.0
    errors: Spread = "gaussian"
    noise_scale: NonNegative = 1.0
    thrust_error: Share = 0.0


class Errors:
    """One source of error, of unit size."""

    def __init__(self, spread: Spread, chance: random.Random) -> None:
        self._spread = spread
        self._chance = chance
        self._held = 0.0

    def draw(self, worst: float) -> float:
        """`worst` has the sign that does most harm."""
        if self._spread == "gaussian":
            return self._chance.gauss(0, 1)
        if self._spread == "uniform":
            return self._chance.uniform(-1, 1)
        if self._spread == "worst":
            return 1.0 if worst >= 0 else -1.0
        if not self._held or self._chance.random() < 2 / _DWELL:
            self._held = self._chance.choice((-1.0, 1.0))
        return self._held
