"""The summary of a run."""

from typing import Any, Literal, NamedTuple

import msgspec

from bench.scoring.basis import ON_THE_ESTIMATE, Basis
from bench.scoring.metrics import METRICS
from bench.scoring.requirements import Requirement

Outcome = Literal["completed", "cut short", "stopped", "unfinished", "logged"]


class TimedEvent(msgspec.Struct, frozen=True):
    t_s: float
    name: str
    detail: str
    trip: bool


class Row(NamedTuple):
    """One metric, as a person reads it."""

    label: str
    value: str
    basis: str
    limit: str
    status: str


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    """The contents of `summary.json`. In `sim`, all but `timing` repeats for the same seed."""

    passed: bool
    outcome: Outcome
    verdict: str
    scenario: str
    rig: str
    seed: int | None
    version: str
    ticks: int
    duration_s: float
    metrics: dict[str, float]
    requirements: list[Requirement]
    events: list[TimedEvent]
    timing: dict[str, Any]
    bodies: dict[str, dict[str, float]] = {}
    learnt: dict[str, float] = {}
    judged: bool = True
    basis: dict[str, Basis] = {}

    @property
    def caveat(self) -> str | None:
        return ON_THE_ESTIMATE if "estimate" in self.basis.values() else None

    def worst_vehicles(self) -> dict[str, str]:
        """By a metric's label: the vehicle whose own figure stands for the whole formation."""
        found = {}
        for key, value in self.metrics.items():
            if worst := [body for body, own in self.bodies.items() if own.get(key) == value]:
                alike = len(worst) == len(self.bodies)
                found[METRICS[key].label] = (
                    "each vehicle" if alike else f"worst: vehicle {worst[0]}"
                )
        return found

    def rows(self) -> list[Row]:
        required = {requirement.metric: requirement for requirement in self.requirements}
        return [
            Row(
                metric.label,
                metric.show(self.metrics[name]) if name in self.metrics else "not measured",
                self.basis.get(name, ""),
                required[name].show_limit() if name in required else "",
                required[name].status if name in required else "",
            )
            for name, metric in METRICS.items()
            if name in self.metrics or name in required
        ]
