"""The three sliding-mode laws of Lin (2014).

In a formation the error that they are handed is the lumped one. Alone, it is the vehicle's own.
"""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from controllers.laws.chebyshev import ChebyshevNetwork
from controllers.laws.sliding import switching
from controllers.laws.tracking import Gains, Rates, errors, feed_forward
from rt_core.frames import Vector, wrap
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


def signed_power(value: float, power: float, smooth: float) -> float:
    """sign(x) |x|^power, with a parabola below `smooth` that keeps its slope finite (5.3)."""
    if abs(value) >= smooth:
        return math.copysign(abs(value) ** power, value)
    return value * math.pow(smooth, power - 1) * (2 - power + (power - 1) * abs(value) / smooth)


class _Terminal(NamedTuple):
    """k x + k′ x^p, on one axis."""

    linear: float
    terminal: float
    smooth: float
    power: float

    def of(self, value: float) -> float:
        linear, terminal, smooth, power = self
        return linear * value + terminal * signed_power(value, power, smooth)


class ConsensusNetwork:
    """s = ė + K₁e + K₂e^p and u = q̈_ref − W t − ψ − K₃s − K₄s^p, with dW/dt = δ s tᵀ (5.1 to 5.19).

    It is told nothing of f: W t, a Chebyshev series in the state, stands in for it. An axis does
    not learn while its thrust is at the limit.
    """

    def __init__(self, law: ConsensusNetworkSettings, plant: Plant) -> None:
        pace, reach = plant.bandwidth, plant.reach
        speed, rest = reach * pace, 1 - law.power

        def terms(*gains: Vector) -> list[_Terminal]:
            return [_Terminal(a, b, c, law.power) for a, b, c in np.transpose(gains).tolist()]

        self._closing = terms(
            law.gain(plant, "slope_per_s", 0.15 * pace),
            law.gain(plant, "terminal_slope", 0.2 * pace * reach**rest),
            plant.stated_or(0.1 * reach, law.smooth_m, None),
        )
        self._reaching = terms(
            law.gain(plant, "reaching_per_s", 0.5 * pace),
            law.gain(plant, "terminal_reaching", 0.3 * pace * speed**rest),
            plant.stated_or(0.1 * speed, law.smooth_mps, None),
        )
        self._rate = law.gain(plant, "switching_per_s", 0.5 * pace)
        self._largest = law.switching_share * plant.authority
        self._authority = plant.authority
        self._feed_forward = law.feed_forward

        self._angles = [index for index, axis in enumerate(plant.axes) if axis.angular]
        spans = plant.stated_or(200 * reach, law.span_m, math.pi)
        spans = np.concatenate([spans, plant.stated_or(20 * speed, law.span_mps, None)])
        steps = plant.period_s * law.gain(plant, "learning_per_s2", 0.02 * pace**2)
        self.network = ChebyshevNetwork(spans, law.order, steps, plant.authority)

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        error, rate = errors(estimate, reference)
        surface = rate + _each(self._closing, error)
        inputs = [*estimate.position.tolist(), *estimate.velocity.tolist()]
        for index in self._angles:
            inputs[index] = wrap(inputs[index])
        basis = self.network.basis(inputs)

        push = self.network.weights.dot(basis) + _each(self._reaching, surface)
        push += switching(surface, self._largest, self._rate)
        wanted = reference.acceleration - push if self._feed_forward else -push
        demand = _within(wanted, self._authority)
        self.network.learn(surface * (demand == wanted), basis)
        return demand


def _each(terms: list[_Terminal], values: Vector) -> Vector:
    return np.array(list(map(_Terminal.of, terms, values.tolist())))


def _within(demand: Vector, authority: Vector) -> Vector:
    """Each axis saturates by itself, as in the thesis."""
    return np.minimum(np.maximum(demand, -authority), authority)
