"""Which column holds what, and in which unit."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rt_core.errors import InputError, choices

UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "angle": {"rad": 1.0, "deg": math.pi / 180},
}
DIMENSION_OF = {"time": "time", "x": "length", "y": "length", "heading": "angle"}
_WORDS = {
    "time": {"t", "time", "timestamp", "stamp"},
    "x": {"x"},
    "y": {"y"},
    "heading": {"heading", "yaw", "psi", "theta"},
}
_UNIT_WORDS = {unit for units in UNITS.values() for unit in units}


@dataclass(frozen=True)
class ColumnChoice:
    """The user's options. A column is a name, or a number counted from 1."""

    time: str | None = None
    x: str | None = None
    y: str | None = None
    heading: str | None = None
    valves: str | None = None
    length_unit: str | None = None
    angle_unit: str | None = None


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def find(names: Sequence[str], wanted: str, option: str) -> int:
    """An exact name, else the same words in any case or punctuation, else a number."""
    wanted = wanted.strip()
    exact = [index for index, name in enumerate(names) if name == wanted]
    alike = exact or [index for index, name in enumerate(names) if words(name) == words(wanted)]
    if len(alike) > 1:
        numbers = ", ".join(str(index + 1) for index in alike)
        raise InputError(f"--{option} {wanted}: columns {numbers} have that name; give a number")
    if alike:
        return alike[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"--{option} {wanted}: there is no such column. {choices(wanted, names)}")


def pose_columns(names: Sequence[str], choice: ColumnChoice) -> dict[str, int]:
    """A column is taken unasked only if its name is nothing but the quantity and a unit."""
    found, doubts = {}, []
    for role, role_words in _WORDS.items():
        if (wanted := getattr(choice, role)) is not None:
            found[role] = find(names, wanted, role)
            continue
        related = [index for index, name in enumerate(names) if role_words & set(words(name))]
        plain = [i for i in related if set(words(names[i])) <= role_words | _UNIT_WORDS]
        if len(plain) == 1:
            found[role] = plain[0]
        else:
            candidates = ", ".join(names[index] for index in related)
            doubts.append(f"--{role} ({candidates or f'a name, or 1 to {len(names)}'})")
    if doubts:
        raise InputError("say which column to use for " + "; ".join(doubts))
    return found


def valve_columns(names: Sequence[str], choice: ColumnChoice) -> list[int]:
    if choice.valves is not None:
        return [find(names, wanted, "valves") for wanted in choice.valves.split(",")]
    return [i for i, name in enumerate(names) if re.fullmatch(r"valve \d+", " ".join(words(name)))]


def units(names: Mapping[str, str], choice: ColumnChoice) -> dict[str, str]:
    """For each role: the option, else the unit that ends the column's name, else SI."""
    chosen = {"time": None, "length": choice.length_unit, "angle": choice.angle_unit}
    found = {}
    for role, name in names.items():
        dimension = DIMENSION_OF[role]
        known, unit = UNITS[dimension], chosen[dimension]
        if unit is not None and unit.lower() not in known:
            raise InputError(f"--{dimension}-unit {unit}: no such unit. {choices(unit, known)}")
        named = next((word for word in words(name)[-1:] if word in known), next(iter(known)))
        found[role] = unit.lower() if unit else named
    return found
