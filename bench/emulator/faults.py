"""A scenario's `[[faults]]`: what goes wrong in the emulated world, and when."""

import math
from collections.abc import Collection, Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from rt_core.clock import SECOND
from rt_core.errors import choices
from rt_core.settings import NonNegative, Number, Positive, Settings, Share

SENSOR_KINDS = ("noise", "bias", "frozen", "zero", "reversed", "dropout", "jump")
THRUST_KINDS = ("dead", "stuck", "reversed", "weak", "unsteady")
# By the first word of a target. Any other target is the name of a sensor.
_KINDS_OF = {
    "thruster": THRUST_KINDS,
    "thrusters": THRUST_KINDS,
    "swivel": ("dead", "stuck", "reversed"),
    "gimbal": ("dead", "stuck", "reversed", "weak"),
    "link": ("dropout", "noise"),
    "radio": ("dropout",),
    "vehicle": ("mass",),
}
_AMOUNTS = ("position_m", "velocity_mps", "heading_rad", "yaw_rate_radps")

Amount = Number | Annotated[tuple[Number, ...], Field(min_length=1, max_length=3)]


def _names(written: object) -> object:
    names = written if isinstance(written, list | tuple) else [written]
    return [str(name).lower() if type(name) in (int, str) else name for name in names]


Bodies = Annotated[tuple[str, ...], BeforeValidator(_names), Field(min_length=1)]


class Fault(Settings):
    """Times count from the start of the run. `docs/safety.md` describes each kind.

    In a formation, `body` aims it at one vehicle or a list of them; otherwise it strikes all.
    """

    target: Annotated[str, StringConstraints(to_lower=True)]
    kind: Literal[
        "noise", "bias", "frozen", "zero", "reversed", "dropout", "jump",
        "dead", "stuck", "weak", "unsteady", "mass",
    ]  # fmt: skip
    body: Bodies | None = None
    start_s: NonNegative = 0.0
    end_s: Positive | None = None
    share: Share | None = None
    period_s: Positive = 1.0
    ramp_s: NonNegative = 0.0
    position_m: Amount | None = None
    velocity_mps: Amount | None = None
    heading_rad: Number | None = None
    yaw_rate_radps: Number | None = None
    mass_kg: Positive | None = None

    def is_active(self, t_ns: int) -> bool:
        return self.start_s <= t_ns / SECOND < (self.end_s or math.inf)

    def share_or(self, default: float) -> float:
        return default if self.share is None else self.share

    def amounts(self, quantity: str, axes: int) -> list[float]:
        """One number stands for every axis, and a short list leaves the last axes alone."""
        amount = getattr(self, quantity) or 0.0
        return [*amount, 0.0, 0.0][:axes] if isinstance(amount, tuple) else [amount] * axes

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        group = self.target.partition(".")[0]
        if self.kind not in (kinds := _KINDS_OF.get(group, SENSOR_KINDS)):
            raise ValueError(f"{self.target} cannot be {self.kind}. {choices(self.kind, kinds)}")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s, {self.end_s}, should be after start_s, {self.start_s}")
        if self.kind == "mass" and self.mass_kg is None:
            raise ValueError("a change of mass needs the new mass_kg")
        needs_amount = group not in _KINDS_OF and self.kind in ("noise", "bias", "jump")
        if needs_amount and all(getattr(self, name) is None for name in _AMOUNTS):
            raise ValueError(f"{self.kind} needs its size, as one of {', '.join(_AMOUNTS)}")
        return self


def check_targets(faults: Sequence[Fault], targets: Collection[str]) -> None:
    for number, fault in enumerate(faults, start=1):
        if fault.target not in targets:
            raise ValueError(
                f"faults.{number}.target: found {fault.target!r}. {choices(fault.target, targets)}"
            )
