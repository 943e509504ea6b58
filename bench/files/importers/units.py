"""Finds a column's unit from the option, the format or the name, and checks it against the data."""

import math
import re

import numpy as np

from bench.files.importers.source import Column
from rt_core.errors import InputError, choices
from rt_core.frames import Vector

UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "angle": {"rad": 1.0, "deg": math.pi / 180},
}
_SPELLINGS = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "μs usec micros microsecond microseconds",
    "ns": "nsec nanos nanosecond nanoseconds",
    "m": "meter meters metre metres",
    "cm": "centimeters centimetres",
    "mm": "millimeters millimetres",
    "rad": "rads radian radians",
    "deg": "° degs degree degrees",
    # Known only so that they are refused, and not taken for SI.
    "in": "inch inches",
    "ft": "feet",
    "min": "minutes",
}
UNIT_WORDS = {word: unit for unit, others in _SPELLINGS.items() for word in [unit, *others.split()]}
# Times since 1970 of about this size can only be in this unit.
_EPOCHS = {"ms": 1e12, "us": 1e15, "ns": 1e18}
_WIDEST_FLOOR_M = 50.0
_BRISK_SPIN_RADPS = 2.0


def unit_of(column: Column, dimension: str, option: str | None, values: Vector) -> tuple[str, str]:
    """The unit, and how it is known."""
    known = UNITS[dimension]
    if option is not None:
        if (unit := UNIT_WORDS.get(option.casefold(), "")) not in known:
            raise InputError(f"--{dimension}-unit {option}: no such unit. {choices(option, known)}")
        return unit, "option"
    if column.unit in known:  # a matrix may state one unit for columns of several kinds
        return column.unit, "format"
    *_, last = ["", *re.findall(r"[^\W\d_]+|°", column.name.casefold())]
    if (unit := UNIT_WORDS.get(last, "")) in known:
        return unit, "name"
    if unit in ("in", "ft", "min"):
        raise InputError(f"{column.name} is in {unit}; convert it to one of {', '.join(known)}")
    if dimension == "time" and np.isfinite(values).any():
        for unit, size in _EPOCHS.items():
            if 0.5 * size < np.nanmedian(values) < 4 * size:
                return unit, "size"
    return next(iter(known)), "assumed"


def check_time(name: str, unit: str, times_s: Vector) -> None:
    steps_s = np.diff(times_s[np.isfinite(times_s)])
    step_s = float(np.median(steps_s[steps_s > 0])) if (steps_s > 0).any() else 1.0
    if step_s > 2 or max(step_s, np.abs(steps_s).mean() if steps_s.size else 1) < 2e-4:
        _doubt(f"{name} in {unit} puts the rows {step_s:.3g} s apart", "time")


def check_length(name: str, unit: str, positions_m: Vector) -> None:
    farthest_m = float(np.abs(positions_m).max())
    if farthest_m > _WIDEST_FLOOR_M:
        _doubt(f"{name} in {unit} puts the vehicle {farthest_m:,.0f} m from the origin", "length")
    # Near the origin is possible, but not with less noise than any tracker has.
    if unit == "mm" and len(positions_m) >= 20 and 0 < farthest_m < 0.01:
        roughness_m = np.median(np.abs(np.diff(positions_m, 2, axis=0)))
        if roughness_m < 2e-5:
            _doubt(f"{name} in mm keeps the vehicle within {1e3 * farthest_m:.2g} mm", "length")


def check_angle(name: str, unit: str, times_s: Vector, values: Vector) -> str | None:
    """`values` are as in the file. Gives a warning where the unit is odd but possible."""
    steps, largest = np.abs(np.diff(values)), float(np.abs(values).max())
    within_a_turn = largest <= 1.01 * math.tau
    if unit == "deg" and within_a_turn:
        if (np.abs(steps - math.tau) < 0.5).any() and np.median(steps) < 0.2:
            _doubt(f"{name} in deg wraps by 2π, as radians do", "angle")
        if largest > 0:
            return f"{name} stays within {largest:.2g}°. If it is radians, pass --angle-unit rad."
    if unit == "rad" and not within_a_turn:
        seconds = np.arange(times_s[0], times_s[-1], max(1.0, np.ptp(times_s) / 1e5))
        spins = np.abs(np.diff(np.interp(seconds, times_s, values))) / np.diff(seconds)
        brisk = spins.size and np.quantile(spins, 0.9) > _BRISK_SPIN_RADPS
        if brisk or abs(values[0]) > 1.01 * math.tau or steps.max() > 1.5 * math.tau:
            _doubt(f"{name} in rad reaches {largest:.4g}, as degrees would", "angle")
        return f"{name} reaches {largest:.3g} rad. If it is degrees, pass --angle-unit deg."
    return None


def _doubt(finding: str, dimension: str) -> None:
    options = " or ".join(f"--{dimension}-unit {unit}" for unit in UNITS[dimension])
    raise InputError(f"{finding}. Say which unit is right: {options}")
