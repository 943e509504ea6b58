"""Columns are paired row by row, which is right only if they share their times."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from bench.files.importers.source import Column
from bench.files.importers.units import UNITS
from rt_core.errors import InputError
from rt_core.frames import Matrix


def clocks_to_compare(columns: Sequence[Column]) -> list[Column]:
    clocks = list(dict.fromkeys(column.clock for column in columns if column.clock))
    return clocks if len(clocks) > 1 else []


def check_shared_times(columns: Sequence[Column], loaded: Mapping[Column, Matrix]) -> None:
    """`loaded` holds their `clocks_to_compare`."""
    timed = [(column.name, column.clock) for column in columns if column.clock]
    for (first, one), (second, other) in pairwise(timed):
        if one is not other and _differ(one, other, loaded):
            raise InputError(
                f"{first} and {second} were sampled at different times ({one.name} and "
                f"{other.name}); choose columns that were sampled together, or resample them to "
                "one time vector, as MATLAB's synchronize does"
            )


def _differ(first: Column, second: Column, loaded: Mapping[Column, Matrix]) -> bool:
    """Whether two clocks are ever more than a quarter of a step apart."""
    one, other = (
        loaded[c].ravel() * UNITS["time"].get(c.unit or "s", 1.0) for c in (first, second)
    )
    if len(one) != len(other) or len(one) < 2:
        return len(one) != len(other)
    return bool((np.abs(one - other) > np.median(np.nan_to_num(np.abs(np.diff(one)))) / 4).any())
