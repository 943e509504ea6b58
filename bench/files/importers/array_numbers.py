"""Decides what a column's number means in a file of several arrays.

It may count the columns of one matrix or table, or all the columns of the file.
"""

import shlex
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bench.files.importers.columns import candidates
from bench.files.importers.source import Column, Options
from rt_core.errors import InputError
from rt_core.frames import Vector

_POSE = ("x", "y", "z", "heading", "quaternion")
_MOST_LISTED = 6

Numbers = Mapping[str, Sequence[int]]


def asked_for(options: Options) -> dict[str, list[str]]:
    """The columns that each option asks for, as they were typed."""
    given = {role: getattr(options, role, None) for role in ("time", *_POSE, "valves", "wrench")}
    return {role: [*map(str.strip, text.split(","))] for role, text in given.items() if text}


def in_order_meant(
    columns: list[Column], tables: Iterable[list[Column]], options: Options
) -> list[Column]:
    """The columns, with those that the options count at the front. If in doubt, it refuses."""
    numbers = {
        role: found
        for role, names in asked_for(options).items()
        if (found := [int(name) for name in names if name.isdecimal() and len(name) < 10])
    }
    every = [number for found in numbers.values() for number in found]
    if not every or min(every) < 1:
        return columns
    fitting = [each for each in [*tables, columns] if max(every) <= len(each)]
    sensible = [each for each in fitting if _is_sensible(each, numbers)]
    meanings = {_spelt(each, numbers): each for each in sensible or fitting}
    if len(meanings) > 1:
        raise InputError(
            "it has several arrays, so the columns' numbers are ambiguous. Give their names:\n  "
            + "\n  or ".join(list(meanings)[:_MOST_LISTED])
        )
    return list(dict.fromkeys([*next(iter(meanings.values()), []), *columns]))


def _spelt(counted: Sequence[Column], numbers: Numbers) -> str:
    return " ".join(
        f"--{role} {shlex.quote(','.join(counted[number - 1].name for number in found))}"
        for role, found in numbers.items()
    )


def _is_sensible(counted: Sequence[Column], numbers: Numbers) -> bool:
    """Whether the time is a time, and the pose is not."""
    time = [counted[number - 1] for number in numbers.get("time", ())]
    pose = [counted[number - 1] for role in _POSE for number in numbers.get(role, ())]
    clocks = {column.clock for column in counted}
    return (
        len({(len(column.key), column.width) for column in time + pose}) <= 1
        and not clocks.intersection(pose)
        and all(map(_could_be_time, time))
    )


def _could_be_time(column: Column) -> bool:
    steps = _steps(column)
    if np.count_nonzero(steps > 0) <= max(4 * int(np.sum(steps < 0)), len(steps) // 100):
        return False
    if column.clock is None or candidates([column], "time") or not (steps % 1).any():
        return True
    # A position may rise steadily too, but not at the rate of the file's clock in any unit.
    with np.errstate(all="ignore"):
        thousands = np.log10(abs(steps.sum() / _steps(column.clock).sum())) / 3
        return not abs(thousands - np.round(thousands)) > 0.05


def _steps(column: Column) -> Vector:
    values = np.asarray(column.key, dtype=float)
    return np.asarray(np.diff(values[np.isfinite(values)]))
