"""Signals: the named parts of an order, which a file places in a packet or a message."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from drivers.outputs.output import Order, OutputDriver
from rt_core.clock import SECOND
from rt_core.errors import choices
from rt_core.settings import Number, Switch
from rt_core.vehicle import Vehicle

Slot = str | float
Entry = Annotated[
    str | Switch | Number,
    BeforeValidator(lambda name: name.lower() if isinstance(name, str) else name),
]

BITS = "thruster_bits"
# A duty in fewer whole steps than this would be rounded beyond use.
_FEWEST_STEPS = 10


def thruster_signals(vehicle: Vehicle) -> list[str]:
    return [f"thruster.{n + 1}" for n in range(len(vehicle.thrusters))]


def swivel_signals(vehicle: Vehicle) -> list[str]:
    return [f"swivel.{n + 1}" for n in range(len(vehicle.swivels))]


def rotor_signals(vehicle: Vehicle) -> list[str]:
    return ["wheel_torque"] if vehicle.wheel else ["gimbal_rate"] if vehicle.cmg else []


def slots(entries: Iterable[Slot], vehicle: Vehicle) -> list[Slot]:
    """One signal or constant for each number sent. Raises ValueError for an unknown signal."""
    groups = {"thrusters": thruster_signals(vehicle), "swivels": swivel_signals(vehicle)}
    known = [*groups["thrusters"], *groups["swivels"], BITS, "bearings", "armed", "time_s", "count"]
    known += rotor_signals(vehicle)
    expanded: list[Slot] = []
    for entry in entries:
        if isinstance(entry, str) and entry not in (*groups, *known):
            raise ValueError(f"{entry!r} is not a signal. {choices(entry, [*groups, *known])}")
        expanded += groups.get(entry, [entry]) if isinstance(entry, str) else [entry]
    return expanded


class MappedOutput(OutputDriver):
    """An output whose file says where each signal goes."""

    on: Number = 1.0
    """The value sent for an open valve, a full duty or floating bearings, such as 100 for percent.
    """
    off: Number = 0.0
    """The value sent for a closed valve, a duty of zero or shut bearings."""

    def signals_in(self, placed: Iterable[Slot], vehicle: Vehicle) -> set[str]:
        names = {each for each in placed if isinstance(each, str)}
        if BITS not in names:
            return names
        if self.sends != "levels" or len(vehicle.channels) > len(vehicle.thrusters):
            raise ValueError(f"{BITS} can carry only levels, and no reversible fan")
        return names | set(thruster_signals(vehicle))

    def check_number(self, slot: Slot, kind: str, vehicle: Vehicle) -> None:
        """Raise ValueError unless every value of the slot fits a number of that kind."""
        is_duty = self.sends == "duties" and str(slot).startswith("thruster.")
        is_fraction = str(slot).startswith(("swivel", "gimbal", "wheel"))
        if not kind.startswith("float") and (
            is_fraction or (is_duty and abs(self.on - self.off) < _FEWEST_STEPS)
        ):
            remedy = "" if is_fraction else '. Set `on` to its full scale, or sends = "levels"'
            raise ValueError(f"{slot} would be rounded to a {kind}{remedy}")
        low, high = _range_of(kind)
        for value in self._extremes(slot, vehicle):
            if not low <= value <= high:
                raise ValueError(f"{slot} can be {value:g}, which does not fit a {kind}")

    def _extremes(self, slot: Slot, vehicle: Vehicle) -> Iterator[float]:
        if not isinstance(slot, str):
            yield slot
        elif slot == BITS:
            yield 2 ** len(vehicle.thrusters) - 1
        elif slot == "bearings" or slot.startswith("thruster."):
            yield from (self.off, self.on)
            if (
                slot != "bearings"
                and vehicle.thrusters[int(slot.partition(".")[2]) - 1].is_reversible
            ):
                yield 2 * self.off - self.on

    @model_validator(mode="after")
    def _on_is_not_off(self) -> Self:
        if self.on == self.off:
            raise ValueError(f"on and off are both {self.on:g}")
        return self


class Signals:
    """Gives each signal's value for one order after another."""

    def __init__(self, settings: MappedOutput, vehicle: Vehicle) -> None:
        self._off, self._span = settings.off, settings.on - settings.off
        self._thrusters, self._swivels = thruster_signals(vehicle), swivel_signals(vehicle)
        self._momentum_n_m_s = vehicle.wheel.momentum_n_m_s if vehicle.wheel else 0.0
        self._values: dict[str, float] = {"count": -1}

    def update(self, now_ns: int, order: Order) -> None:
        scaled = [self._off + self._span * each for each in order.thrusters]
        is_high = [(each > 0) == (self._span > 0) for each in order.thrusters]
        self._values = {
            **dict(zip(self._thrusters, scaled, strict=True)),
            **dict(zip(self._swivels, order.swivels_rad, strict=True)),
            BITS: sum(bit << n for n, bit in enumerate(is_high)),
            "bearings": self._off + self._span * order.bearings,
            "armed": order.armed,
            "gimbal_rate": order.gimbal_rate_radps,
            "wheel_torque": order.gimbal_rate_radps * self._momentum_n_m_s,
            "time_s": now_ns / SECOND,
            "count": self._values["count"] + 1,
        }

    def numbers(self, placed: Sequence[Slot], kind: str) -> list[float]:
        """The values as numbers of that kind. A whole-number time or count wraps around."""
        values = [self._values[each] if isinstance(each, str) else each for each in placed]
        if kind.startswith("float"):
            return values
        low, high = map(int, _range_of(kind))
        return [(round(value) - low) % (high - low + 1) + low for value in values]


def _range_of(kind: str) -> tuple[float, float]:
    if kind.startswith("float"):
        return -math.inf, math.inf
    if kind == "bool":
        return 0, 1
    bits = int(kind.removeprefix("u").removeprefix("int"))
    return (0, 2**bits - 1) if kind.startswith("u") else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
