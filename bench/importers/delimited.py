"""Reads delimited text, finding its separator, decimal mark and header for itself."""

import csv
import math
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.importers import columns
from bench.importers.columns import ColumnChoice
from bench.importers.recording import Recording
from bench.text_files import open_text
from rt_core.errors import InputError

LARGEST_BYTES = 2_000_000_000
_SAMPLE_LINES = 200
# In order of preference: a file with semicolons or tabs may also hold decimal commas.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_UNKNOWN = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_SWITCHES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}


class _Shape(NamedTuple):
    separator: str
    names: list[str]
    first_row: int


def read_delimited(path: Path, choice: ColumnChoice) -> Recording:
    with open_text(path, LARGEST_BYTES) as file:
        try:
            sample = list(islice(file, _SAMPLE_LINES))
            shape = _shape_of(sample)
            rows = _rows(chain(sample, file), shape.separator)
            return _read(islice(rows, shape.first_row, None), shape.names, choice)
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}: {error}") from None


def _read(
    rows: Iterable[tuple[int, list[str]]], names: list[str], choice: ColumnChoice
) -> Recording:
    pose, valves = columns.pose_columns(names, choice), columns.valve_columns(names, choice)
    pose_names = {role: names[index] for role, index in pose.items()}
    units = columns.units(pose_names, choice)
    needed = max([*pose.values(), *valves]) + 1

    numbers, width, dropped = array("d"), 0, Counter[str]()
    for line, cells in rows:
        if len(cells) < needed:
            dropped["too few cells"] += 1
            continue
        row = [_number(cells[index], line, names[index]) for index in pose.values()]
        for index in valves:
            row += _valve_states(cells[index], line, names[index])
        if len(row) != (width := width or len(row)):
            raise InputError(
                f"line {line} has {len(row) - 4} valves, and the first had {width - 4}"
            )
        numbers.extend(row)

    table = np.frombuffer(numbers).reshape(-1, width or 4)
    scales = [columns.UNITS[columns.DIMENSION_OF[role]][unit] for role, unit in units.items()]
    read_as = {role: f"{name} in {units[role]}" for role, name in pose_names.items()}
    if valves:
        read_as["valves"] = ", ".join(names[index] for index in valves)
    return Recording(
        table[:, 0] * scales[0], table[:, 1:4] * scales[1:], table[:, 4:], read_as, dropped
    )


def _rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Rows that hold anything, with their line numbers."""
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(map(str.strip, cells)):
            yield reader.line_num, cells


def _shape_of(sample: Sequence[str]) -> _Shape:
    """Data begins at the first row with four numbers. The row before it, if as wide, names them."""
    for separator in _SEPARATORS:
        rows = [cells for _, cells in _rows(sample, separator)]
        counts = [sum(_parse(cell) is not None for cell in cells if cell.strip()) for cells in rows]
        first = next((index for index, count in enumerate(counts) if count >= 4), None)
        if first is None:
            continue
        while first and counts[first - 1] and _parse(rows[first - 1][0]) is not None:
            first -= 1  # rows from before the tracker locked hold a time and little else
        width = max(index for index, cell in enumerate(rows[first]) if cell.strip()) + 1
        header = rows[first - 1] if first and len(rows[first - 1]) >= width else []
        names = [name.strip(" \t\xa0#%") for name in header] or [""] * len(rows[first])
        return _Shape(separator, [name or str(n) for n, name in enumerate(names, 1)], first)
    raise InputError(
        f"found no row with four numbers (time, x, y, heading) in the first {_SAMPLE_LINES} lines"
    )


def _parse(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        text = cell.strip().casefold().replace("−", "-")
    if text in _UNKNOWN:
        return math.nan
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _number(cell: str, line: int, name: str) -> float:
    if (number := _parse(cell)) is None:
        raise InputError(f"line {line}, column {name}: found {cell[:40]!r}, which is not a number")
    return number


def _valve_states(cell: str, line: int, name: str) -> list[float]:
    """One state, or a list of them such as `[1, 0, 1]`."""
    text = cell.strip().casefold()
    parts = re.findall(r"[^\s,;\[\]()]+", text) if text.startswith(("[", "(")) else [text]
    states = [_SWITCHES[part] if part in _SWITCHES else _number(part, line, name) for part in parts]
    if any(state < 0 or state > 1 for state in states):
        raise InputError(f"line {line}, column {name}: found {cell[:40]!r}; a valve is from 0 to 1")
    return states
