"""Sliding-mode consensus control: the three laws of Lin (2014).

In a formation, their error e is the lumped consensus error of `controllers.formation.consensus`.
For a single vehicle it is the ordinary tracking error.
"""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from controllers.laws.chebyshev import ChebyshevNetwork
from controllers.laws.gains import by_unit
from controllers.laws.sliding import switching, switching_amplitude
from controllers.laws.tracking import Gains, Rates, errors, feed_forward
from rt_core.frames import Vector, wrap
from rt_core.messages import Estimate, Reference
from rt_core.settings import Count, Positive, Settings, Share, Switch
from rt_core.stages import Guidance


class _Surface(Settings):
    """The settings that all three laws share."""

    slope_per_s: Rates | None = None
    """The slope K₁ of the sliding surface s = ė + K₁e: one number, or one for each axis. If left
    out it is 0.4 times the plant's bandwidth, or 0.15 times for `consensus-network`.
    """
    reaching_per_s: Gains | None = None
    """The linear gain K₃ that drives the state to the sliding surface: one number, or one for each
    axis. If left out it is 0.5 times the plant's bandwidth, or 2 times for `consensus-sliding`.
    """
    feed_forward: Switch = True
    """Whether to add the reference's acceleration to the command."""

    def gain(self, plant: Plant, key: str, default: Vector) -> Vector:
        """The setting `key` for each axis, or `default` if it was left out."""
        return plant.listed_or(default, getattr(self, key), f"controller.{key}")


class ConsensusSlidingSettings(_Surface):
    """Sliding-mode consensus control, with a sign function as its switching term (Lin 2014)."""

    kind: Literal["consensus-sliding"] = "consensus-sliding"
    switching_share: Share = 0.02
    """The amplitude κ of the switching term κ sign(s), as a share of the largest acceleration that
    the actuators can give.
    """

    def build(self, plant: Plant, guidance: Guidance) -> "ConsensusSliding":
        return ConsensusSliding(self, plant, self.switching_share, None)


class _Robust(_Surface):
    """The settings of the switching term κ tanh(s / φ)."""

    switching_share: Annotated[Positive, Field(le=1000)] = 0.8
    """The amplitude κ of the switching term κ tanh(s / φ), as a share of the largest acceleration
    that the actuators can give. It may exceed 1, because the command is limited afterwards.
    """
    switching_per_s: Gains | None = None
    """The slope κ / φ of the switching term inside its boundary layer: one number, or one for each
    axis. If left out it is 1.5 times the plant's bandwidth, or 0.5 times for `consensus-network`.
    """


class ConsensusRobustSettings(_Robust):
    """Robust sliding-mode consensus control, with a tanh boundary layer (Lin 2014)."""

    kind: Literal["consensus-robust"] = "consensus-robust"

    def build(self, plant: Plant, guidance: Guidance) -> "ConsensusSliding":
        rate = self.gain(plant, "switching_per_s", 1.5 * plant.bandwidth)
        return ConsensusSliding(self, plant, self.switching_share, rate)


class ConsensusNetworkSettings(_Robust):
    """Terminal sliding-mode consensus control, with a Chebyshev neural network (Lin 2014)."""

    kind: Literal["consensus-network"] = "consensus-network"
    power: Annotated[Positive, Field(ge=0.1, le=1)] = 0.6
    """The exponent p of the terminal terms K₂eᵖ and K₄sᵖ. A smaller value acts more strongly on
    small errors.
    """
    terminal_slope: Gains | None = None
    """The gain K₂ of the terminal term in the sliding surface s = ė + K₁e + K₂eᵖ, in SI units: one
    number, or one for each axis. If left out, it is derived from the plant's thrust and bandwidth.
    """
    terminal_reaching: Gains | None = None
    """The gain K₄ of the terminal term K₄sᵖ in the command, in SI units: one number, or one for
    each axis. If left out, it is derived from the plant's thrust and bandwidth.
    """
    smooth_m: Positive | None = None
    """The position error below which eᵖ is replaced by a parabola, to keep its slope finite. If
    left out, it is a tenth of the error that takes full thrust at the plant's bandwidth.
    """
    smooth_mps: Positive | None = None
    """The size of the sliding variable below which sᵖ is replaced by a parabola, to keep its slope
    finite. If left out, it is a tenth of the largest acceleration divided by the plant's bandwidth.
    """
    order: Annotated[Count, Field(le=10)] = 3
    """The highest order of the Chebyshev polynomials in the network."""
    learning_per_s2: Gains | None = None
    """The learning rate δ of the network's weights, where zero stops learning: one number, or one
    for each axis. If left out, it is 0.02 times the square of the plant's bandwidth.
    """
    span_m: Positive | None = None
    """The position that the network scales to 1, beyond which its input saturates. If left out, it
    is 200 times the error that takes full thrust at the plant's bandwidth.
    """
    span_mps: Positive | None = None
    """The velocity that the network scales to 1, beyond which its input saturates. If left out, it
    is 20 times the largest acceleration divided by the plant's bandwidth.
    """

    def build(self, plant: Plant, guidance: Guidance) -> "ConsensusNetwork":
        return ConsensusNetwork(self, plant)


class ConsensusSliding:
    """Sliding-mode control, plain or robust (Lin 2014).

        s = ė + K₁e
        u = q̈_ref − f − d̂ − K₃s − ψ

    With no `rate`, the switching term ψ is κ sign(s) (equation 3.20). With a `rate` κ / φ, it is κ
    tanh(s / φ) (equations 4.6 and 4.8).
    """

    def __init__(self, settings: _Surface, plant: Plant, share: float, rate: Vector | None):
        self._plant = plant
        self._feed_forward = settings.feed_forward
        self._slope = settings.gain(plant, "slope_per_s", 0.4 * plant.bandwidth)
        linear_share = 2.0 if rate is None else 0.5
        self._reaching = settings.gain(plant, "reaching_per_s", linear_share * plant.bandwidth)
        self._largest = share * plant.authority
        self._rate = rate
        self.gains = {"slope_per_s": self._slope, "reaching_per_s": self._reaching}
        self.gains |= {} if rate is None else {"switching_per_s": rate}
        self.gains |= switching_amplitude(plant, share)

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
        return _saturate(known - self._reaching * surface - robust, self._plant.authority)


def signed_power(value: float, power: float, smooth: float) -> float:
    """sign(x) |x|^power, with a parabola below `smooth` to keep its slope finite (equation 5.3)."""
    if abs(value) >= smooth:
        return math.copysign(abs(value) ** power, value)
    return value * math.pow(smooth, power - 1) * (2 - power + (power - 1) * abs(value) / smooth)


class _Terminal(NamedTuple):
    """A linear term plus a terminal term, k x + k′ xᵖ, on one axis."""

    linear: float
    terminal: float
    smooth: float
    power: float

    def of(self, value: float) -> float:
        linear, terminal, smooth, power = self
        return linear * value + terminal * signed_power(value, power, smooth)


class ConsensusNetwork:
    """Terminal sliding-mode control with a Chebyshev network (Lin 2014, equations 5.1 to 5.19).

        s = ė + K₁e + K₂eᵖ
        u = q̈_ref − W t − κ tanh(s / φ) − K₃s − K₄sᵖ
        dW/dt = δ s tᵀ

    The law has no model of the drift f. The network W t learns it, where t holds Chebyshev
    polynomials of the state. For anti-windup, an axis does not learn while it is saturated.
    """

    def __init__(self, law: ConsensusNetworkSettings, plant: Plant) -> None:
        bandwidth, reach = plant.bandwidth, plant.reach
        speed, rest = reach * bandwidth, 1 - law.power

        defaults = {
            "slope_per_s": 0.15 * bandwidth,
            "terminal_slope": 0.2 * bandwidth * reach**rest,
            "reaching_per_s": 0.5 * bandwidth,
            "terminal_reaching": 0.3 * bandwidth * speed**rest,
            "switching_per_s": 0.5 * bandwidth,
            "learning_per_s2": 0.02 * bandwidth**2,
        }
        gains = {key: law.gain(plant, key, default) for key, default in defaults.items()}
        smooth_error = plant.stated_or(0.1 * reach, law.smooth_m, None)
        smooth_surface = plant.stated_or(0.1 * speed, law.smooth_mps, None)

        def terms(*gains: Vector) -> list[_Terminal]:
            return [_Terminal(a, b, c, law.power) for a, b, c in np.transpose(gains).tolist()]

        self._surface_terms = terms(gains["slope_per_s"], gains["terminal_slope"], smooth_error)
        self._reaching = terms(gains["reaching_per_s"], gains["terminal_reaching"], smooth_surface)
        self._rate = gains["switching_per_s"]
        self._largest = law.switching_share * plant.authority
        self._authority = plant.authority
        self._feed_forward = law.feed_forward

        self._angles = [index for index, axis in enumerate(plant.axes) if axis.angular]
        positions = plant.stated_or(200 * reach, law.span_m, math.pi)
        velocities = plant.stated_or(20 * speed, law.span_mps, None)
        spans = np.concatenate([positions, velocities])
        steps = plant.period_s * gains["learning_per_s2"]
        self.network = ChebyshevNetwork(spans, law.order, steps, plant.authority)
        self.gains = (
            gains
            | switching_amplitude(plant, law.switching_share)
            | by_unit(plant, smooth_error, "smooth_m", "smooth_rad")
            | by_unit(plant, smooth_surface, "smooth_mps", "smooth_radps")
            | by_unit(plant, positions, "span_m", "span_rad")
            | by_unit(plant, velocities, "span_mps", "span_radps")
        )

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        error, rate = errors(estimate, reference)
        surface = rate + _each(self._surface_terms, error)
        inputs = [*estimate.position.tolist(), *estimate.velocity.tolist()]
        for index in self._angles:
            inputs[index] = wrap(inputs[index])
        basis = self.network.basis(inputs)

        feedback = self.network.weights.dot(basis) + _each(self._reaching, surface)
        feedback += switching(surface, self._largest, self._rate)
        wanted = reference.acceleration - feedback if self._feed_forward else -feedback
        demand = _saturate(wanted, self._authority)
        self.network.learn(surface * (demand == wanted), basis)
        return demand


def _each(terms: list[_Terminal], values: Vector) -> Vector:
    return np.array(list(map(_Terminal.of, terms, values.tolist())))


def _saturate(demand: Vector, authority: Vector) -> Vector:
    """Limit each axis separately, as the thesis does."""
    return np.minimum(np.maximum(demand, -authority), authority)
