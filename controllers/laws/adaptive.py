"""Robust adaptive control (Manzoor 2011, equations 3.17 to 3.22), with anti-windup.

    S = ė + P₁e,    φ = 1 + |e| + |ė|,    δ = η / (1 + φ)
    u = −(k₀ + βφ / (|S| + δ)) S
    dβ/dt = P₂ φ |S|² / (|S| + δ)

As published, the adaptive gain β can only grow, so sensor noise drives it up without limit. Here
the adaptation has a dead zone and leakage (σ-modification), and β is limited to the authority.
"""

from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.laws.gains import by_unit
from controllers.laws.tracking import errors, feed_forward
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import NonNegative, Positive, Settings, Switch
from rt_core.stages import Guidance

# A sampled loop with some delay oscillates if it removes more than this share of S in a period.
_MAX_GAIN_PER_PERIOD = 0.3


class AdaptiveSettings(Settings):
    """Robust adaptive control (Manzoor 2011), with a dead zone and leakage against windup."""

    kind: Literal["adaptive"] = "adaptive"
    p1: Positive = 2.0
    """The slope P₁ of the sliding variable S = ė + P₁e, with errors in units of `length_m` or
    `angle_rad` and time in units of `time_s`.
    """
    p2: NonNegative = 100.0
    """The adaptation rate P₂, which sets how fast the adaptive gain grows with the error."""
    eta: Positive = 0.01
    """The smoothing constant η. A larger value softens the adaptive term near zero error, which
    reduces chattering.
    """
    k0: Positive = 2.0
    """The fixed feedback gain k₀ on the sliding variable, to which the adaptive gain is added."""
    dead_zone: NonNegative = 0.05
    """The size of the sliding variable below which the adaptive gain does not grow. It keeps sensor
    noise from winding the gain up.
    """
    leakage: NonNegative = 0.2
    """The rate at which the adaptive gain decays, in each `time_s`. With this and `dead_zone` at
    zero, the gain adapts as published.
    """
    length_m: Positive | None = None
    """The unit in which the law counts position errors. If left out, it is the error that takes
    full thrust at the plant's bandwidth.
    """
    angle_rad: Positive | None = None
    """The unit in which the law counts heading errors. If left out, it is the error that takes full
    torque at the plant's bandwidth.
    """
    time_s: Positive | None = None
    """The unit in which the law counts time; a smaller value makes it faster. If left out, it is
    2.5 divided by the plant's bandwidth.
    """
    feed_forward: Switch = True
    """Whether to add the reference's acceleration and cancel the plant's natural acceleration, such
    as gravity in orbit.
    """

    def build(self, plant: Plant, guidance: Guidance) -> "Adaptive":
        return Adaptive(self, plant)


class Adaptive:
    """The adaptive law. The linear axes share one gain β, and the angular axes share another."""

    def __init__(self, settings: AdaptiveSettings, plant: Plant) -> None:
        self._settings = settings
        self._plant = plant
        self._length = plant.stated_or(plant.reach, settings.length_m, settings.angle_rad)
        self._time = plant.stated_or(2.5 / plant.bandwidth, settings.time_s, settings.time_s)
        self._unit = self._length / self._time**2
        self._step = plant.period_s / self._time
        angular = plant.per_axis(0.0, 1.0)
        self._same_group = (angular[:, None] == angular).astype(float)
        self.gains = by_unit(plant, self._length, "length_m", "angle_rad") | {
            "time_s": self._time,
            # The fixed part of the feedback, to which the adaptive gain is added.
            "kp_per_s2": settings.k0 * settings.p1 / self._time**2,
            "kd_per_s": settings.k0 / self._time,
        }
        self.beta = np.zeros(len(plant.axes))

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        law = self._settings
        error, rate = errors(estimate, reference)
        error, rate = error / self._length, rate * self._time / self._length
        surface = rate + law.p1 * error
        size, phi = self._norm(surface), 1 + self._norm(error) + self._norm(rate)
        softened = phi / (size + law.eta / (1 + phi))

        largest_gain = np.maximum(law.k0, _MAX_GAIN_PER_PERIOD / self._step)
        gain = np.minimum(law.k0 + self.beta * softened, largest_gain)
        growth = law.p2 * softened * size * np.maximum(size - law.dead_zone, 0.0)
        beta = (self.beta + growth * self._step) / (1 + law.leakage * self._step)
        self.beta = np.minimum(beta, self._plant.authority / self._unit)

        demand: Vector = -gain * surface * self._unit
        if law.feed_forward:
            demand += feed_forward(self._plant, estimate, reference)
        return demand

    def _norm(self, values: Vector) -> Vector:
        return np.asarray(np.sqrt(self._same_group @ values**2))
