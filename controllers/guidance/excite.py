"""A gentle sway along every axis at once, which works each nozzle alone and with others."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from rt_core.clock import SECOND
from rt_core.messages import Estimate, Reference
from rt_core.settings import Positive, Settings

# Each axis keeps to a share of its own, so that no two sway in step.
_DETUNING = (1.0, 0.62, 0.81)
_QUICKER = 3.3


class ExciteSettings(Settings):
    """From where it lifts off, out to `reach_m` in +x and +y and `turn_rad` anticlockwise.

    `effort` is the share of the stated authority that each sway may use.
    """

    kind: Literal["excite"] = "excite"
    reach_m: Positive = 0.15
    turn_rad: Positive = 0.6
    effort: Annotated[Positive, Field(le=0.5)] = 0.25

    def build(self, plant: Plant) -> "Excite":
        return Excite(self, plant)


class Excite:
    """q = q₀ + Σ A (1 − cos ωt), which starts at rest, with ω such that A ω² is the effort.

    Heading has a second, quicker sway, since at one frequency delay and drag look alike.
    """

    def __init__(self, settings: ExciteSettings, plant: Plant) -> None:
        slow = plant.per_axis(settings.reach_m, settings.turn_rad / (1 + _QUICKER**-2)) / 2
        peak = settings.effort * plant.authority * np.resize(_DETUNING, len(plant.axes))
        self._rates_radps = np.outer((1, _QUICKER), np.sqrt(peak / slow))
        self._amplitudes = np.array([slow, slow * plant.per_axis(0, _QUICKER**-2)])
        self._origin, self._start_ns = np.zeros(len(plant.axes)), 0

    def start(self, estimate: Estimate) -> None:
        self._origin, self._start_ns = estimate.position.copy(), estimate.t_ns

    def reference(self, t_ns: int) -> Reference:
        phases = self._rates_radps * (t_ns - self._start_ns) / SECOND
        speeds, cosines = self._amplitudes * self._rates_radps, np.cos(phases)
        return Reference(
            self._origin + (self._amplitudes * (1 - cosines)).sum(axis=0),
            (speeds * np.sin(phases)).sum(axis=0),
            (speeds * self._rates_radps * cosines).sum(axis=0),
        )
