"""Makes a source of the named arrays in a MATLAB, NumPy or HDF5 file."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bench.files.importers.array_numbers import asked_for, in_order_meant
from bench.files.importers.columns import candidates, words
from bench.files.importers.source import Column, Options, Source, check_columns
from bench.files.importers.units import UNIT_WORDS, UNITS
from rt_core.errors import InputError, first_few
from rt_core.frames import Matrix

WIDEST = 1000
DEEPEST = 16
# The names under which a matrix's column names are commonly saved.
LABELS = ("columns", "column_names", "colnames", "cols", "fields", "header", "labels", "names")
_MOST_LISTED = 5
_TOO_WIDE = f"only vectors, and matrices of up to {WIDEST:,} columns, are read"
_CONVERTED = {
    word: (unit, factor)
    for spellings, unit, factor in (
        ("in inch inches", "m", 0.0254),
        ("ft foot feet", "m", 0.3048),
        ("km kilometers kilometres", "m", 1e3),
        ("dm", "m", 0.1),
        ("um μm micrometers micrometres", "m", 1e-6),
        ("mrad", "rad", 1e-3),
        ("rev revs revolutions turns", "rad", math.tau),
        ("min minute minutes", "s", 60.0),
        ("h hr hour hours", "s", 3600.0),
        ("day days", "s", 86400.0),
        ("week weeks", "s", 604800.0),
        ("% percent", None, 0.01),
    )
    for word in spellings.split()
}
_PLAIN_UNITS = {"", "1", "-", "none", "n", "nm", "n m", "n*m", "n.m", "n·m", "bool", "boolean"}


class Array(NamedTuple):
    """A vector or a matrix under its dotted name, with what the file says about it.

    `units` has one for the array or one for each column, as the file spells them. `clock` is the
    array of its times, where the format fixes that. `table` names the table that it is a part of.
    """

    name: str
    values: Any
    units: Sequence[str] = ()
    labels: Sequence[str] = ()
    clock: "Array | None" = None
    table: str = ""


class LeftOut(NamedTuple):
    name: str
    reason: str


Found = Iterator[Array | LeftOut]


def arrays_source(kind: str, found: Iterable[Array | LeftOut], options: Options) -> Source:
    arrays, left_out = [], defaultdict(list)
    for each in found:
        if isinstance(each, LeftOut):
            left_out[each.reason].append(each.name)
        elif _is_too_wide(np.squeeze(each.values).shape):
            left_out[_TOO_WIDE].append(each.name)
        elif np.size(each.values) > 1:
            arrays.append(each)
            check_columns(len(arrays))
    notes = [
        f"Left out {first_few(names, _MOST_LISTED)}: {reason}."
        for reason, names in left_out.items()
    ]
    made = _Columns(arrays, options)
    if (count := len(made.singles)) < 3 + bool(notes):
        lack = f"found {count} columns of numbers, and needs time, x, y and heading."
        raise InputError(" ".join([lack, *notes]))
    columns = in_order_meant(made.singles + made.wholes, made.tables.values(), options)
    return Source(kind, columns, partial(_load, made.remarks, notes), notes=notes)


def fields_of(name: str, records: Any, units: Sequence[str] = ()) -> Found:
    """The fields of a structured array. `units` has one for each, or none."""
    for index, field in enumerate(records.dtype.names):
        path, values = f"{name}.{field}" if name else field, records[field]
        if values.dtype.names:
            yield from fields_of(path, values)
        elif values.dtype.kind in "biufMm":
            yield Array(path, values, units[index : index + 1], table=name or "the array")


def suited(name: str, units: Iterable[str]) -> str:
    """Of units that are stated for a whole table or group, the one that fits this column."""
    leaf = [Column(_leaf(name), None)]
    roles = {"time": ["time"], "length": ["x", "y", "z"], "angle": ["heading"]}
    for stated in units:
        for dimension, known in UNITS.items():
            if _unit(stated)[0] in known and any(candidates(leaf, r) for r in roles[dimension]):
                return stated
    return ""


def seconds_in(stated: str) -> float:
    unit, factor = _unit(stated)
    return factor * UNITS["time"][unit or stated]


class _Columns:
    """A column for each vector and each column of a matrix, and a list for each matrix."""

    def __init__(self, arrays: Sequence[Array], options: Options) -> None:
        self.singles: list[Column] = []
        self.wholes: list[Column] = []
        self.tables: dict[str, list[Column]] = defaultdict(list)
        self.remarks: dict[str, str] = {}
        self._asked = [words(name) for names in asked_for(options).values() for name in names]
        self._names = {array.name for array in arrays}
        self._uses = Counter[str]()
        self._clocks: dict[int, Column] = {}
        self._times: dict[int, list[Column]] = defaultdict(list)
        arrays = [array._replace(values=np.squeeze(array.values)) for array in arrays]
        plain = [array for array in arrays if array.values.ndim == 1 and not array.clock]
        for array in [each for each in plain if _is_time(each.name)] or filter(_has_times, plain):
            self._clocks[id(array)] = time = self._column(array.name, array.values, array.units)
            self._times[len(time.key)].append(time)
        for array in arrays:
            self._add(array)
            check_columns(len(self.singles))

    def _add(self, array: Array) -> None:
        name, values, clock = array.name, array.values, self._stated_clock(array)
        if values.ndim == 1:
            column = self._clocks.get(id(array)) or self._column(
                name, values, array.units, clock or self._nearest_clock(name, len(values))
            )
            self._keep([column], array.table)
        else:
            values = self._by_rows(values, clock)
            clock = clock or self._nearest_clock(name, len(values))
            self._keep(self._split(array, values, clock), array.table or name)
            units = array.units if len(set(array.units)) == 1 else ()
            whole = self._column(name, values, units, clock)
            self.wholes.append(replace(whole, width=values.shape[1]))

    def _split(self, array: Array, values: Matrix, clock: Column | None) -> list[Column]:
        width, units = values.shape[1], list(array.units)
        names = [f"{array.name}.{n + 1}" for n in range(width)]
        # A column that has a label can still be asked for as `name.2`.
        stem = words(array.name)[-1:]
        by_place = any(each[-2:-1] == stem and each[-1].isdecimal() for each in self._asked if each)
        are_names = all(label and not label.isdecimal() for label in array.labels)
        if len(array.labels) == width and are_names and not by_place:
            names = [f"{array.name}.{label}" for label in array.labels]
            units = units if len(units) == width else [suited(name, units) for name in names]
        elif len(units) != width:
            units = units * width if len(units) == 1 else [""] * width
        parts = list(zip(names, values.T, units, strict=True))
        times = {n: self._column(n, each, [unit]) for n, each, unit in parts if _is_time(n)}
        if times:
            clock = _only(list(times.values()))
        return [times.get(n) or self._column(n, each, [unit], clock) for n, each, unit in parts]

    def _keep(self, columns: list[Column], table: str) -> None:
        self.singles += columns
        if table:
            self.tables[table] += columns

    def _by_rows(self, values: Matrix, clock: Column | None) -> Matrix:
        """A row a sample. Simulink's To File block, for one, writes a row a signal."""
        rows, width = values.shape
        if clock:
            return values if rows == len(clock.key) else values.T
        if rows < width <= WIDEST and self._times.get(rows) and not self._times.get(width):
            return values
        return values if rows >= width else values.T

    def _stated_clock(self, array: Array) -> Column | None:
        if (clock := array.clock) is None:
            return None
        if id(clock) not in self._clocks:
            # A name that the file itself uses is left to that variable.
            name = clock.name + "_2" * (clock.name in self._names)
            self._clocks[id(clock)] = self._column(name, clock.values, clock.units)
            self.singles.append(self._clocks[id(clock)])
        return self._clocks[id(clock)]

    def _nearest_clock(self, name: str, rows: int) -> Column | None:
        """The one time of this length, from the innermost struct or group that has any."""
        alike = self._times.get(rows, [])
        while alike and name:
            name = name.rpartition(".")[0]
            if beside := [time for time in alike if time.name.rpartition(".")[0] == name]:
                return _only(beside)
        return _only(alike)

    def _column(
        self, name: str, values: Any, units: Sequence[str], clock: Column | None = None
    ) -> Column:
        stem = name
        while self._uses[name]:
            self._uses[stem] += 1
            name = f"{stem}_{self._uses[stem]}"
        self._uses[name] = 1
        if values.dtype.kind in "Mm":
            start = np.datetime64(0, "s") if values.dtype.kind == "M" else np.timedelta64(0, "s")
            return Column(name, (values - start) / np.timedelta64(1, "s"), "s", clock)
        stated = units[0].strip() if units else ""
        unit, factor = _unit(stated)
        if factor != 1:
            values = values * factor
            self.remarks[name] = f"{name} was converted from {stated} to {unit or 'a share'}."
        elif unit is None and stated.casefold() not in _PLAIN_UNITS:
            self.remarks[name] = f"The file gives the unit of {name} as {stated}, which is unknown."
        return Column(name, values, unit, clock)


def _unit(stated: str) -> tuple[str | None, float]:
    """The unit that the values are in, once they are multiplied by the factor."""
    word = re.sub(r" since .*", "", stated.casefold()).strip("[]() ")
    unit = UNIT_WORDS.get(word, word)
    if any(unit in known for known in UNITS.values()):
        return unit, 1.0
    return _CONVERTED.get(word, (None, 1.0))


def _is_too_wide(shape: Sequence[int]) -> bool:
    return len(shape) > 2 or (len(shape) == 2 and min(shape) > WIDEST)


def _is_time(name: str) -> bool:
    return bool(candidates([Column(_leaf(name), None)], "time"))


def _leaf(name: str) -> str:
    """The last part of a dotted name that says anything, so that `T.x` is not taken for a time."""
    return re.sub(r"(\.(\d+|values?|data))+$", "", name).rpartition(".")[2]


def _has_times(array: Array) -> bool:
    stated = array.units[0] if array.units else ""
    is_timed = array.values.dtype.kind in "Mm" or _unit(stated)[0] in UNITS["time"]
    return is_timed and bool(np.mean(array.values[1:] > array.values[:-1]) > 0.75)


def _only(times: Sequence[Column]) -> Column | None:
    leaves = [Column(_leaf(time.name), time) for time in times]
    best = candidates(leaves, "time") or leaves
    return best[0].key if len(best) == 1 else None


def _load(remarks: dict[str, str], notes: list[str], wanted: Sequence[Column]) -> list[Matrix]:
    said = [remarks[column.name] for column in wanted if column.name in remarks]
    notes += [remark for remark in said[:_MOST_LISTED] if remark not in notes]
    return [np.asarray(column.key, dtype=float) for column in wanted]
