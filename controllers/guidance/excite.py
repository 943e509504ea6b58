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


class ExciteSettings(Settings):
    """From where it lifts off, out to `reach_m` in +x and +y and `turn_rad` anticlockwise.

    `effort` is the share of the stated authority that each axis may use.
    """

    kind: Literal["excite"] = "excite"
    reach_m: Positive = 0.15
    turn_rad: Positive = 0.6
    effort: Annotated[Positive, Field(le=1)] = 0.25

    def build(self, plant: Plant) -> "Excite":
        return Excite(self, plant)


class Excite:
    """q = q₀ + A (1 − cos ωt), which starts at rest, with ω such that A ω² is the effort."""

    def __init__(self, settings: ExciteSettings, plant: Plant) -> None:
        self._amplitude = plant.per_axis(settings.reach_m, settings.turn_rad) / 2
        self._peak = settings.effort * plant.authority * np.resize(_DETUNING, len(plant.axes))
        self._rate_radps = np.sqrt(self._peak / self._amplitude)
        self._origin, self._start_ns = np.zeros(len(plant.axes)), 0

    def start(self, estimate: Estimate) -> None:
        self._origin, self._start_ns = estimate.position.copy(), estimate.t_ns

    def reference(self, t_ns: int) -> Reference:
        phase = self._rate_radps * (t_ns - self._start_ns) / SECOND
        return Reference(
            self._origin + self._amplitude * (1 - np.cos(phase)),
            self._amplitude * self._rate_radps * np.sin(phase),
            self._peak * np.cos(phase),
        )
