"""Finds the numbers in MATLAB's values: structs, cells, timeseries, tables and Simulink's logs.

An object comes from mat-io as its class name and its saved properties.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from bench.files.importers.arrays import DEEPEST, WIDEST, Array, Found, LeftOut, seconds_in
from bench.files.importers.hdf5_access import MOST_VARIABLES
from bench.files.importers.source import TooLargeError

# What an object is in the file, before its properties are found: this mark, and its number.
_OBJECT_MARK = 0xDD000000
_NO_SIGNALS = ("string", "categorical", "calendarDuration", "function_handle_workspace")
# Simulink wraps its signals in objects, and keeps their content under these names.
_CONTENTS = ("any", "Data", "Storage_", "Elements", "Values")
_DATE_FORMS = ("%d-%b-%Y %H:%M:%S", "%d-%b-%Y %H:%M:%S.%f", "%d-%b-%Y", "%Y-%m-%d %H:%M:%S")


@dataclass(frozen=True)
class Unread:
    """Stands for a value that could not be loaded. With no reason, it is an object."""

    reason: str = ""


class Values:
    """`unread` is what to say of an object that gives nothing.

    With `by_place`, a structure with time is named like any other struct, and not by its labels.
    """

    def __init__(self, unread: str, by_place: bool) -> None:
        self._unread, self._by_place = unread, by_place
        self._clocks: dict[tuple[str, str, int], Array] = {}
        self._objects = 0

    def walk(self, name: str, value: Any, depth: int = 0) -> Found:
        from scipy.io.matlab import MatlabObject, MatlabOpaque

        if depth > 3 * DEEPEST or name.count(".") > DEEPEST:
            return
        if isinstance(value, Unread):
            yield LeftOut(name, value.reason or self._unread)
        elif hasattr(value, "properties"):
            yield from self._object(name, value, depth + 1)
        elif not isinstance(value, np.ndarray):
            return
        elif isinstance(value, MatlabOpaque | MatlabObject) or _is_object_number(value):
            yield LeftOut(name, self._unread)
        elif value.dtype.kind in "biuf":
            yield Array(name, value)
        elif not self._by_place and _is_structure_with_time(value):
            yield from self._structure_with_time(name, _fields(value))
        elif value.dtype.names:
            for field in value.dtype.names:
                yield from self.walk(f"{name}.{field}", value[field], depth + 1)
        elif value.dtype.kind == "O":
            yield from self._cells(name, value, depth + 1)

    def _cells(self, name: str, cells: Any, depth: int) -> Found:
        if cells.size == 1:
            yield from self.walk(name, cells.item(), depth)
        elif all(_is_numeric(each) and each.size == 1 for each in cells.flat):
            # A struct a sample, or a cell a number.
            yield Array(name, np.reshape([each.item() for each in cells.flat], cells.shape))
        else:
            for number, each in enumerate(cells.flat[:WIDEST], 1):
                label = _text(_fields(each).get("Name")) if _class(each) == "timeseries" else ""
                part = label if label not in ("", "unnamed") else number
                yield from self.walk(f"{name}.{part}", each, depth)

    def _object(self, name: str, value: Any, depth: int) -> Found:
        # Objects can hold each other, so that a small file has no end of names.
        self._objects += 1
        if self._objects > 10 * MOST_VARIABLES:
            raise TooLargeError(f"it has too many objects; the limit is {10 * MOST_VARIABLES:,}")
        kind, fields = _class(value), _fields(value)
        try:
            if kind in ("datetime", "duration"):
                yield Array(name, _seconds(value), ["s"])
            elif kind == "timeseries":
                yield from self._timeseries(name, fields)
            elif kind in ("table", "timetable"):
                yield from self._table(name, fields, depth)
            elif kind.startswith("Simulink.Simulation") and set(_CONTENTS) & set(fields):
                yield from self._simulink(name, fields, depth)
            elif kind not in _NO_SIGNALS:
                yield LeftOut(f"{name} ({kind})", self._unread)
        except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError):
            # MathWorks does not publish how an object is saved, and may change it.
            yield LeftOut(f"{name} ({kind})", self._unread)

    def _timeseries(self, name: str, fields: Mapping[str, Any]) -> Found:
        data, about = fields["Data_"], _fields(fields["TimeInfo"])
        if not _is_numeric(data) or not data.size:
            if np.size(fields.get("Storage_", ())):
                raise ValueError("its data is kept elsewhere")
            return
        stored = (fields.get("Time_", ()), about.get("Time_", ()))
        times = next((np.ravel(each) for each in stored if _is_numeric(each) and each.size), None)
        rows = int(about["Length"].item()) if times is None else len(times)
        is_time_first = np.all(fields.get("IsTimeFirst_", True)) and len(data) == rows
        samples = _samples(data, rows, is_time_first)
        if rows < 2:
            return
        if times is None:  # an even time is saved as its start and its step
            times = about["Start_"].item() + float(about["Increment_"].item()) * np.arange(rows)
        unit = _text(about.get("Units")) or "seconds"
        if start := _text(about.get("StartDate")):
            times = times + _date_s(start) / seconds_in(unit)
        units = _fields(fields.get("DataInfo")).get("Units")
        units = _fields(units).get("Name", units)  # Simulink has a class for a unit
        yield self._series(name, samples, times, unit, _text(units))

    def _structure_with_time(self, name: str, fields: Mapping[str, Any]) -> Found:
        times, signals = np.ravel(fields["time"]), np.ravel(fields["signals"])
        clock = Array(f"{name}.time", times, ["s"])
        for number, signal in enumerate(signals[:WIDEST], 1):
            values = signal["values"]
            samples = _samples(values, len(times), values.ndim < 3)
            label = _text(signal["label"]).strip("<>") if "label" in signals.dtype.names else ""
            if len(signals) == 1 and label in ("", name.rpartition(".")[2]):
                yield self._series(name, samples, times, "s", "")
            else:
                yield Array(f"{name}.{label or number}", samples, clock=clock)

    def _series(self, name: str, samples: Any, times: Any, time_unit: str, unit: str) -> Array:
        """Single signals share their times, since `x.Time` and `y.Time` would look like a pose."""
        owner = name if samples.shape[1] > 1 else name.rpartition(".")[0]
        clock = Array(f"{owner}.Time" if owner else "Time", times, [time_unit])
        clock = self._clocks.setdefault((owner, time_unit, hash(times.tobytes())), clock)
        return Array(name, samples, [unit], clock=clock)

    def _table(self, name: str, fields: Mapping[str, Any], depth: int) -> Found:
        fields = {**fields, **_fields(fields.get("props")), **_fields(fields.get("any"))}
        # Names that are no identifiers are saved apart, under keys that changed with the release.
        names = _first_texts(
            fields,
            *("VariableNames2048", "VariableNamesOriginal", "varnames"),
            *("varNames2048", "varNamesOrig", "varNames"),
        )
        units = _first_texts(fields, "VariableUnits", "varUnits") or [""] * len(names)
        rows, clock = int(fields["nrows" if "nrows" in fields else "numRows"].item()), None
        variables = list(zip(names, np.ravel(fields["data"]), units, strict=True))
        for label, value, unit in variables:
            for each in self.walk(f"{name}.{label}", value, depth):
                if isinstance(each, Array) and not each.clock and len(each.values) == rows:
                    if clock is None and "rowTimes" in fields:
                        title, *_ = _first_texts(fields, "dimNames2048", "dimNamesOrig", "dimNames")
                        clock = Array(
                            f"{name}.{title}", _row_times(fields["rowTimes"], rows), ["s"]
                        )
                    each = each._replace(units=each.units or [unit], clock=clock, table=name)
                yield each

    def _simulink(self, name: str, fields: Mapping[str, Any], depth: int) -> Found:
        """A SimulationOutput, a Dataset, its storage, or one of its signals."""
        key = next((key for key in _CONTENTS if np.size(fields.get(key, ()))), None)
        if key == "Elements":
            for number, each in enumerate(np.ravel(fields[key])[:WIDEST], 1):
                label = _text(_fields(each).get("Name")).strip("<>")
                yield from self.walk(f"{name}.{label or number}", each, depth)
        elif key == "any" and set(_CONTENTS) & set(inner := _fields(fields[key])):
            yield from self._simulink(name, inner, depth + 1)
        elif key:
            yield from self.walk(name, fields[key], depth)


def _class(value: Any) -> str:
    return str(value.classname) if hasattr(value, "properties") else ""


def _fields(value: Any) -> dict[str, Any]:
    """The properties of an object or the fields of one struct. Anything else has none."""
    if isinstance(properties := getattr(value, "properties", None), dict):
        return properties
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        return {name: value[name].item() for name in value.dtype.names}
    return {}


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def _is_object_number(value: Any) -> bool:
    return bool(value.dtype == np.uint32 and value.size > 2 and value.flat[0] == _OBJECT_MARK)


def _is_structure_with_time(value: Any) -> bool:
    fields = _fields(value)
    times, signals = fields.get("time", ()), fields.get("signals", ())
    if not _is_numeric(times) or "values" not in (np.asarray(signals).dtype.names or ()):
        return False
    return set(fields) <= {"time", "signals", "blockName"} and all(
        _is_numeric(each) and each.size and each.shape[0 if each.ndim < 3 else -1] == np.size(times)
        for each in np.asarray(signals)["values"].flat
    )


def _samples(data: Any, rows: int, is_time_first: Any) -> Any:
    """A row a sample. A sample that is a matrix is read down its columns, as MATLAB does."""
    data = data if is_time_first else np.moveaxis(data, -1, 0)
    if len(data) != rows and rows != 1:
        raise ValueError("its data and its times differ in length")
    return data.reshape(rows, -1, order="F")


def _text(value: Any) -> str:
    if _class(value) == "string":
        # A version, the shape, each string's length, and then the letters in UTF-16.
        words = np.ravel(_fields(value)["any"])
        if words[:4].tolist() == [1, 2, 1, 1]:
            return bytes(words[5:].tobytes()[: 2 * int(words[4])]).decode("utf-16-le", "replace")
    is_text = isinstance(value, np.ndarray) and value.dtype.kind == "U"
    return "".join(value.flat).strip() if is_text else ""


def _first_texts(fields: Mapping[str, Any], *keys: str) -> list[str]:
    cells = next((fields[key] for key in keys if np.size(fields.get(key, ()))), ())
    return [_text(each) for each in np.ravel(cells)]


def _seconds(value: Any) -> Any:
    """A datetime counts from 1970, with its rounding error as an imaginary part."""
    millis = _fields(value)[{"datetime": "data", "duration": "millis"}[_class(value)]]
    return (millis.real + millis.imag) / 1e3


def _row_times(times: Any, rows: int) -> Any:
    if _class(times):
        return _seconds(times).reshape(rows)
    even = _fields(times)
    is_rate = even["specifiedAsRate"].item()
    step_s = 1 / even["sampleRate"].item() if is_rate else _seconds(even["stepSize"]).item()
    return _seconds(even["origin"]).item() + step_s * np.arange(rows)


def _date_s(text: str) -> float:
    for form in _DATE_FORMS:
        with suppress(ValueError):
            return datetime.strptime(text, form).replace(tzinfo=UTC).timestamp()
    raise ValueError("its start date has an unknown form")
