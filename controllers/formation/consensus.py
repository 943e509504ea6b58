"""Steers a vehicle by its neighbours' errors as well as its own (Lin 2014, 2.61 and 2.62)."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from controllers.formation.neighbour import Neighbour, TrustSettings, Yardstick
from rt_core.clock import Every
from rt_core.frames import Axis, wrap
from rt_core.messages import Broadcast, Decision, Estimate, Event, Input, Reference

# A vehicle counts as on its station below the first of these, in strays, and off above the second.
_ON_STATION, _OFF_STATION = 0.5, 1.5


class Membership(NamedTuple):
    """`weights` lists every vehicle that this one hears, even those that it does not steer by."""

    name: str
    axes: Sequence[Axis]
    reference_weight: float
    weights: Mapping[str, float]
    trust: TrustSettings
    broadcasts: Every


class Consensus:
    """Hands any law the lumped error α = k e + Σ aⱼ (e − eⱼ) in place of its own error e.

    A dropped neighbour counts as having no error. Its weight thus passes to the reference, so the
    loop's gain is unchanged and no vehicle is cut off. Headings are each vehicle's own affair.
    """

    def __init__(self, membership: Membership) -> None:
        name, axes, reference_weight, weights, trust, broadcasts = membership
        self.events: list[Event] = []
        self.name = name
        self._axes = axes
        self._trust = trust
        self._broadcasts = broadcasts
        self._yardstick = Yardstick(trust, axes)
        self.neighbours = {
            other: Neighbour(other, weight, trust, self._yardstick)
            for other, weight in weights.items()
        }
        self._steering = [each for each in self.neighbours.values() if each.weight]
        self._total_weight = reference_weight + sum(weights.values())
        self._angles = [index for index, axis in enumerate(axes) if axis.angular]
        self._steered: tuple[int, list[float]] = -1, []
        self._on_station = False
        self._ending: Event | None = None

    def hear(self, now_ns: int, inbox: Sequence[Input]) -> Sequence[Input]:
        for message in inbox:
            if type(message) is Broadcast and self._is_sound(message):
                self._take(now_ns, message)
        return inbox

    def clear_to_lift(self, now_ns: int) -> bool:
        return True

    def steer(self, estimate: Estimate, reference: Reference) -> Reference:
        own, axes = self._error(estimate, reference), len(self._axes)
        self._steered = estimate.t_ns, own
        allowed = self._allowed_strays(own)
        lumped = [self._total_weight * each for each in own]
        for neighbour in self._steering:
            if event := neighbour.judge(estimate.t_ns, allowed):
                self.events.append(event)
            if (theirs := neighbour.last.error) and not neighbour.dropped:
                weight = neighbour.weight
                lumped = [a - weight * b for a, b in zip(lumped, theirs, strict=True)]
        for index in self._angles:
            lumped[index], lumped[axes + index] = own[index], own[axes + index]
        alpha = np.array(lumped)
        return Reference(
            estimate.position - alpha[:axes],
            estimate.velocity - alpha[axes:],
            reference.acceleration,
        )

    def tell(self, decision: Decision) -> Broadcast | None:
        """A stop is told on every tick until the run ends, so that it outlasts lost messages."""
        if decision.mode == "stopped":
            if not self._ending and decision.events:
                trips = [event for event in decision.events if event.trip]
                self._ending = (trips or decision.events)[-1]
            return Broadcast(self.name, decision.t_ns, "stopped", ending=self._ending)
        if not self._broadcasts.due(decision.t_ns):
            return None
        steered_ns, error = self._steered
        if steered_ns != decision.t_ns:
            estimate, reference = decision.estimate, decision.reference
            error = self._error(estimate, reference) if estimate and reference else []
        return Broadcast(self.name, decision.t_ns, decision.mode, error=tuple(error))

    def _take(self, now_ns: int, news: Broadcast) -> None:
        self.neighbours[news.sender].hear(now_ns, news)

    def _is_sound(self, news: Broadcast) -> bool:
        """Anything else is ignored, and so ends as silence."""
        sizes = 0, 2 * len(self._axes)
        return (
            news.sender in self.neighbours
            and len(news.state) in sizes
            and len(news.error) in sizes
            and math.isfinite(sum(news.state) + sum(news.error))
        )

    def _error(self, estimate: Estimate, reference: Reference) -> list[float]:
        error: list[float] = (estimate.position - reference.position).tolist()
        for index in self._angles:
            error[index] = wrap(error[index])
        return [*error, *(estimate.velocity - reference.velocity).tolist()]

    def _allowed_strays(self, own_error: Sequence[float]) -> float:
        """A vehicle that is off its own station drops only those that are clearly worse off."""
        if not self._trust.drop_strays:
            return math.inf
        own = self._yardstick.strays(own_error)
        self._on_station = own < (_OFF_STATION if self._on_station else _ON_STATION)
        return 1.0 if self._on_station else 1.0 + 1.5 * own
