"""The three sliding-mode laws of Lin (2014).

In a formation the error that they are handed is the lumped one. Alone, it is the vehicle's own.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from controllers.laws.chebyshev import ChebyshevNetwork
from controllers.laws.sliding import switching
from controllers.laws.tracking import Gains, Rates, errors, feed_forward
from rt_core.frames import Vector, wrap_all
from rt_core.messages import Estimate, Reference
from rt_core.settings import Count, Positive, Settings, Share, Switch
from rt_core.stages import Guidance


class _Surface(Settings):
    """Gains left out follow from the plant. `feed_forward` adds the reference's acceleration."""

    slope_per_s: Rates | None = None
    reaching_per_s: Gains | None = None
    feed_forward: Switch = True

    def gain(self, plant: Plant, key: str, default: Vector) -> Vector:
        return plant.listed_or(default, getattr(self, key), f"controller.{key}")


class ConsensusSlidingSettings(_Surface):
    """The sign term is `switching_share` of the authority."""

    kind: Literal["consensus-sliding"] = "consensus-sliding"
    switching_share: Share = 0.02

    def build(self, plant: Plant, guidance: Guidance) -> "ConsensusSliding":
        return ConsensusSliding(self, plant, self.switching_share, None)


class _Robust(_Surface):
    """The robust term grows at `switching_per_s`, up to `switching_share` of the authority."""

    switching_share: Annotated[Positive, Field(le=1000)] = 0.8
    switching_per_s: Gains | None = None


class ConsensusRobustSettings(_Robust):
    kind: Literal["consensus-robust"] = "consensus-robust"

    def build(self, plant: Plant, guidance: Guidance) -> "ConsensusSliding":
        rate = self.gain(plant, "switching_per_s", 1.5 * plant.bandwidth)
        return ConsensusSliding(self, plant, self.switching_share, rate)


class ConsensusNetworkSettings(_Robust):
    """`terminal_slope` and `terminal_reaching` multiply the terms of that `power`, in SI.

    Those terms are smoothed below `smooth_m` and `smooth_mps`. The network's inputs are the
    position over `span_m` and the velocity over `span_mps`.
    """

    kind: Literal["consensus-network"] = "consensus-network"
    power: Annotated[Positive, Field(ge=0.1, le=1)] = 0.6
    terminal_slope: Gains | None = None
    terminal_reaching: Gains | None = None
    smooth_m: Positive | None = None
    smooth_mps: Positive | None = None
    order: Annotated[Count, Field(le=10)] = 3
    learning_per_s2: Gains | None = None
    span_m: Positive | None = None
    span_mps: Positive | None = None

    def build(self, plant: Plant, guidance: Guidance) -> "ConsensusNetwork":
        return ConsensusNetwork(self, plant)


class ConsensusSliding:
    """s = ė + K₁e and u = q̈_ref − f − d̂ − K₂s − ψ.

    ψ is κ sign(s) in equation 3.20, and κ tanh(s / φ) in 4.6 and 4.8, which have a `rate` κ / φ.
    """

    def __init__(self, settings: _Surface, plant: Plant, share: float, rate: Vector | None):
        self._plant = plant
        self._feed_forward = settings.feed_forward
        self._slope = settings.gain(plant, "slope_per_s", 0.4 * plant.bandwidth)
        linear_share = 2.0 if rate is None else 0.5
        self._reaching = settings.gain(plant, "reaching_per_s", linear_share * plant.bandwidth)
        self._largest = share * plant.authority
        self._rate = rate

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        error, rate = errors(estimate, reference)
        surface = rate + self._slope * error
        known = feed_forward(self._plant, estimate, reference) - estimate.disturbance
        if not self._feed_forward:
            known -= reference.acceleration
        if self._rate is None:
            robust = self._largest * np.sign(surface)
        else:
            robust = switching(surface, self._largest, self._rate)
        return _within(known - self._reaching * surface - robust, self._plant.authority)


def signed_power(value: Vector, power: float, smooth: Vector) -> Vector:
    """sign(x) |x|^power, with a parabola below `smooth` that keeps its slope finite (5.3)."""
    size = np.abs(value)
    knee = np.maximum(size, smooth)
    return value * knee ** (power - 1) * (2 - power + (power - 1) * size / knee)


class ConsensusNetwork:
    """s = ė + K₁e + K₂e^p and u = q̈_ref − W t − ψ − K₃s − K₄s^p, with dW/dt = δ s tᵀ (5.1 to 5.19).

    It is told nothing of f: W t, a Chebyshev series in the state, stands in for it. An axis does
    not learn while its thrust is at the limit.
    """

    def __init__(self, law: ConsensusNetworkSettings, plant: Plant) -> None:
        pace, reach, authority = plant.bandwidth, plant.reach, plant.authority
        self._law = law
        self._plant = plant
        self._slope = law.gain(plant, "slope_per_s", 0.15 * pace)
        self._reaching = law.gain(plant, "reaching_per_s", 0.5 * pace)
        self._rate = law.gain(plant, "switching_per_s", 0.5 * pace)
        self._largest = law.switching_share * authority
        speed, rest = reach * pace, 1 - law.power
        self._terminal_slope = law.gain(plant, "terminal_slope", 0.2 * pace * reach**rest)
        self._terminal_reaching = law.gain(plant, "terminal_reaching", 0.3 * pace * speed**rest)
        self._smooth_error = plant.stated_or(0.1 * reach, law.smooth_m, None)
        self._smooth_surface = plant.stated_or(0.1 * speed, law.smooth_mps, None)

        self._angular = any(axis.angular for axis in plant.axes) and plant.per_axis(0, 1) > 0
        spans = np.where(self._angular, np.pi, plant.stated_or(200 * reach, law.span_m, None))
        spans = np.concatenate([spans, plant.stated_or(20 * speed, law.span_mps, None)])
        steps = plant.period_s * law.gain(plant, "learning_per_s2", 0.02 * pace**2)
        self.network = ChebyshevNetwork(spans, law.order, steps, authority)

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        power, position = self._law.power, estimate.position
        error, rate = errors(estimate, reference)
        surface = rate + self._slope * error
        surface += self._terminal_slope * signed_power(error, power, self._smooth_error)
        if self._angular is not False:
            position = np.where(self._angular, wrap_all(position), position)
        basis = self.network.basis(np.concatenate([position, estimate.velocity]))

        push = self.network.weights @ basis + self._reaching * surface
        push += switching(surface, self._largest, self._rate)
        push += self._terminal_reaching * signed_power(surface, power, self._smooth_surface)
        wanted = reference.acceleration - push if self._law.feed_forward else -push
        demand = _within(wanted, self._plant.authority)
        self.network.learn(surface * (demand == wanted), basis)
        return demand


def _within(demand: Vector, authority: Vector) -> Vector:
    """Each axis saturates by itself, as in the thesis."""
    return np.minimum(np.maximum(demand, -authority), authority)
