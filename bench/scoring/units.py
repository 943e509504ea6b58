"""Chooses the unit in which to show a quantity, from millimetres on a table to days in orbit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Unit(NamedTuple):
    """`size` is one of this unit in SI. It is used for SI values of `used_from` and above."""

    name: str
    size: float
    used_from: float = 0.0


LADDERS = {
    "m": (Unit("mm", 1e-3), Unit("m", 1, 1), Unit("km", 1e3, 2e3)),
    "s": (Unit("s", 1), Unit("h", 3600, 3 * 3600), Unit("days", 86_400, 86_400)),
    "m/s": (Unit("mm/s", 1e-3), Unit("m/s", 1, 0.01)),
    "m/s²": (Unit("µm/s²", 1e-6), Unit("mm/s²", 1e-3, 1e-3), Unit("m/s²", 1, 1)),
    "rad": (Unit("°", math.pi / 180),),
    "share": (Unit("%", 0.01),),
    "kg": (Unit("g", 1e-3), Unit("kg", 1, 1)),
    "N": (Unit("µN", 1e-6), Unit("mN", 1e-3, 1e-3), Unit("N", 1, 1)),
}


def display_unit(si_unit: str, values: ArrayLike) -> Unit:
    """The unit for the largest of these values."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    ladder = LADDERS.get(si_unit, (Unit(si_unit, 1),))
    return next(unit for unit in reversed(ladder) if largest >= unit.used_from)


def show(value: float, si_unit: str) -> str:
    unit = display_unit(si_unit, value)
    value /= unit.size
    number = f"{value:.3g}" if abs(value) < 999 else f"{value:,.0f}"
    return f"{number}{'' if unit.name == '°' else ' '}{unit.name}".strip()


def show_duration(seconds: float, decimals: int = 2) -> str:
    unit = display_unit("s", seconds)
    return f"{seconds / unit.size:.{decimals}f} {unit.name}"
