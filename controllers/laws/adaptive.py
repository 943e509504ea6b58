"""The adaptive law of Manzoor (2011, equations 3.17 to 3.22), kept from winding up."""

from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.laws.tracking import errors, feed_forward
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import NonNegative, Positive, Settings, Switch
from rt_core.stages import Guidance

# A sampled loop with a little delay rings once it removes more than this share of S a period.
_MOST_OF_S_A_PERIOD = 0.3


class AdaptiveSettings(Settings):
    """`p1`, `p2`, `eta` and `k0` are the thesis's. They, `dead_zone` and `leakage` have no unit.

    Errors are counted in `length_m` or `angle_rad`, and time in `time_s`.
    """

    kind: Literal["adaptive"] = "adaptive"
    p1: Positive = 2.0
    p2: NonNegative = 100.0
    eta: Positive = 0.01
    k0: Positive = 2.0
    dead_zone: NonNegative = 0.05
    leakage: NonNegative = 0.2
    length_m: Positive | None = None
    angle_rad: Positive | None = None
    time_s: Positive | None = None
    feed_forward: Switch = True

    def build(self, plant: Plant, guidance: Guidance) -> "Adaptive":
        return Adaptive(self, plant)


class Adaptive:
    """u = −(k₀ + βφ / (|S| + δ)) S, with S = ė + P₁e, φ = 1 + |e| + |ė| and δ = η / (1 + φ).

    As published, dβ/dt = P₂ φ |S|² / (|S| + δ), so noise alone drives β up without end. Here β
    grows only on what |S| has beyond a dead zone, leaks away, and never stands for more than the
    authority. Lengths share one β, and angles another.
    """

    def __init__(self, settings: AdaptiveSettings, plant: Plant) -> None:
        self._settings = settings
        self._plant = plant
        self._length = plant.stated_or(plant.reach, settings.length_m, settings.angle_rad)
        self._time = plant.stated_or(2.5 / plant.bandwidth, settings.time_s, settings.time_s)
        self._unit = self._length / self._time**2
        self._step = plant.period_s / self._time
        angular = plant.per_axis(0.0, 1.0)
        self._alike = (angular[:, None] == angular).astype(float)
        self.beta = np.zeros(len(plant.axes))

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        law = self._settings
        error, rate = errors(estimate, reference)
        error, rate = error / self._length, rate * self._time / self._length
        surface = rate + law.p1 * error
        size, phi = self._norm(surface), 1 + self._norm(error) + self._norm(rate)
        softened = phi / (size + law.eta / (1 + phi))

        stiffest = np.maximum(law.k0, _MOST_OF_S_A_PERIOD / self._step)
        gain = np.minimum(law.k0 + self.beta * softened, stiffest)
        growth = law.p2 * softened * size * np.maximum(size - law.dead_zone, 0.0)
        beta = (self.beta + growth * self._step) / (1 + law.leakage * self._step)
        self.beta = np.minimum(beta, self._plant.authority / self._unit)

        demand: Vector = -gain * surface * self._unit
        if law.feed_forward:
            demand += feed_forward(self._plant, estimate, reference)
        return demand

    def _norm(self, values: Vector) -> Vector:
        return np.asarray(np.sqrt(self._alike @ values**2))
