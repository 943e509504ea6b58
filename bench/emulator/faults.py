"""A scenario's `[[faults]]`: what goes wrong in the emulated world, and when."""

import math
from collections.abc import Collection, Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, WithJsonSchema, model_validator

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
    "wheel": ("dead", "reversed", "weak"),
    "link": ("dropout", "noise"),
    "radio": ("dropout",),
    "vehicle": ("mass", "shove"),
}
SHOVE_S = 0.2
_AMOUNTS = (
    "position_m", "velocity_mps", "heading_rad", "yaw_rate_radps",
    "attitude_rad", "body_rate_radps",
)  # fmt: skip

Amount = Number | Annotated[tuple[Number, ...], Field(min_length=1, max_length=3)]


def _names(written: object) -> object:
    names = written if isinstance(written, list | tuple) else [written]
    return [str(name).lower() if type(name) in (int, str) else name for name in names]


_BODY = {"anyOf": [{"type": "string"}, {"type": "integer"}]}
# One vehicle's name or number, or a list of them.
Bodies = Annotated[
    tuple[str, ...],
    BeforeValidator(_names),
    Field(min_length=1),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _BODY}, *_BODY["anyOf"]]}),
]


class Fault(Settings):
    """One injected fault. `docs/reference/emulator.md` describes each kind."""

    target: Annotated[str, StringConstraints(to_lower=True)]
    """What fails: a sensor's name, `target` for the target's sensor, `thruster.N`, `thrusters`,
    `swivel.N`, `gimbal`, `wheel.N`, `link`, `radio` or `vehicle`."""
    kind: Literal[
        "noise", "bias", "frozen", "zero", "reversed", "dropout", "jump",
        "dead", "stuck", "weak", "unsteady", "mass", "shove",
    ]  # fmt: skip
    """How the target fails. Each target allows only some of these."""
    body: Bodies | None = None
    """In a formation, the vehicle or vehicles that have the fault. Without it, all of them do."""
    start_s: NonNegative = 0.0
    """When the fault begins, counted from the start of the run."""
    end_s: Positive | None = None
    """When the fault ends. Without it, the fault lasts to the end of the run."""
    share: Share | None = None
    """The size of the fault. It is the share lost in a `dropout` (1 if left out), the thrust of a
    `stuck` (1) or `weak` (0.5) thruster, the swing of an `unsteady` one (0.2), or the share of
    bytes corrupted by `noise` on the link (0.01)."""
    period_s: Positive = 1.0
    """An `unsteady` thruster oscillates with a seeded period of 0.5 to 2 times this."""
    ramp_s: NonNegative = 0.0
    """How long a `bias` or a change of `mass` takes to build up."""
    position_m: Amount | None = None
    """The size of a sensor's `noise`, `bias` or `jump` in position: one number, or one for each
    axis."""
    velocity_mps: Amount | None = None
    """The size of a sensor's `noise`, `bias` or `jump` in velocity: one number, or one for each
    axis. For a `shove`, the velocity that it adds, in the table frame."""
    heading_rad: Number | None = None
    """The size of a sensor's `noise`, `bias` or `jump` in heading."""
    yaw_rate_radps: Number | None = None
    """The size of a sensor's `noise`, `bias` or `jump` in yaw rate. For a `shove`, the yaw rate
    that it adds."""
    attitude_rad: Amount | None = None
    """The size of a star tracker's `noise`, `bias` or `jump`, as a turn about the body's axes: one
    number, or one for each axis."""
    body_rate_radps: Amount | None = None
    """The size of the `noise`, `bias` or `jump` of a gyro with three axes: one number, or one for
    each axis."""
    mass_kg: Positive | None = None
    """The new mass, for a fault of kind `mass`."""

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
        group = "" if self.target == "wheel" else self.target.partition(".")[0]  # a sensor's name
        if self.kind not in (kinds := _KINDS_OF.get(group, SENSOR_KINDS)):
            raise ValueError(f"{self.target} cannot be {self.kind}. {choices(self.kind, kinds)}")
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError(f"end_s, {self.end_s}, should be after start_s, {self.start_s}")
        if self.kind == "mass" and self.mass_kg is None:
            raise ValueError("a change of mass needs the new mass_kg")
        if self.kind == "shove" and self.velocity_mps is None and self.yaw_rate_radps is None:
            raise ValueError("a shove needs velocity_mps, yaw_rate_radps or both")
        if self.kind == "shove" and self.end_s is not None:
            raise ValueError(f"a shove always lasts {SHOVE_S} s, so it takes no end_s")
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
