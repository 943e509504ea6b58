"""LabVIEW measurement files (.lvm): a header, then segments that may each have a header too."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bench.files.importers.cells import Row, Text, folded, number
from bench.files.importers.columns import candidates, words
from bench.files.importers.source import Column, Source
from bench.files.importers.units import UNIT_WORDS
from rt_core.errors import InputError
from rt_core.frames import Matrix, Vector

_Header = dict[str, list[str]]
_OPENING_TAGS = {"labview measurement", "channels", "notes", "x_value"}


class _Segment(NamedTuple):
    """`row` counts the rows of data before it. Its header has a cell for each column."""

    row: int
    line: int
    header: _Header

    def text(self, tag: str, key: int) -> str:
        cells = self.header.get(tag, [])
        return cells[key].strip() if key < len(cells) else ""

    def value(self, tag: str, key: int) -> float:
        value = number(self.text(tag, key).replace("/", "-"))
        return math.nan if value is None else value

    def began_s(self, key: int) -> float:
        return self.value("date", key) + self.value("time", key)


def read_labview(text: Text) -> Source | None:
    tags = [folded(cells[:1])[0] for cells in text.sample]
    if "labview measurement" not in tags[:5] or len(text.sample[-1]) < 2:
        return None
    if "x_value" not in tags:
        raise InputError("this LabVIEW file is cut short, or lacks the row that names its channels")
    last = tags.index("x_value")
    return _File(
        text, _Segment(0, 0, dict(zip(tags[: last + 1], text.sample, strict=False)))
    ).source


class _File:
    def __init__(self, text: Text, first: _Segment) -> None:
        self._text, self._first = text, first
        self._names = _channels(first.header["x_value"])
        self._is_counted = first.text("x_columns", 1).casefold() == "no"
        self._segments: list[_Segment] = []
        self._clocks: dict[int, Column] = {}

        channels = {
            key: Column(self._name(key), key) for key, n in enumerate(self._names) if n != "x_value"
        }
        # A channel that holds the time is likelier to be meant than LabVIEW's own axis.
        has_time = bool(candidates(list(channels.values()), "time"))
        # With no channel called x, the name X_Value would be taken for the position.
        axis = "time X_Value" if candidates(list(channels.values()), "x") else "LabVIEW time"
        columns: list[Column] = []
        for key in range(len(self._names)):
            if key in channels:
                self._clocks[key] = next(c for c in reversed(columns) if c.key not in channels)
                clock = None if has_time else self._clocks[key]
                columns.append(Column(channels[key].name, key, None, clock))
            else:
                columns.append(Column(f"time of column {key + 2}" if key else axis, key, "s"))
        self.source = Source("LabVIEW file", columns, self._load, dropped=text.dropped)

    def _name(self, key: int) -> str:
        name = self._first.text("x_value", key) or str(key + 1)
        unit = self._first.text("y_unit_label", key)
        has_unit = bool(UNIT_WORDS.keys() & words(name)[1:][-1:])
        return f"{name} ({unit})" if unit.casefold() in UNIT_WORDS and not has_unit else name

    def _load(self, wanted: Sequence[Column]) -> list[Matrix]:
        channels = [column for column in wanted if column.key in self._clocks]
        columns = list(dict.fromkeys([*wanted, *(self._clocks[c.key] for c in channels)]))
        loaded = dict(zip(columns, self._text.load(self._rows(), columns), strict=True))
        clocks = [column for column in wanted if column.key not in self._clocks]
        for channel in channels:
            own = self._clocks[channel.key]
            others = clocks or [self._clocks[channels[0].key]]
            if not self._keeps_step(channel.key, own.key + 1) or not any(
                other is own or _agree(loaded[own][:, 0], loaded[other][:, 0]) for other in others
            ):
                raise InputError(
                    f"{channel.name} was sampled at other times than {others[0].name}; "
                    "choose channels that were sampled together, or resample them"
                )
            unit = self._first.text("y_unit_label", channel.key)
            if unit.casefold() in ("v", "volts") and channel in wanted[1:4]:
                self.source.notes.append(f"The file says that {channel.name} is in volts.")
        for clock in clocks:
            loaded[clock] = self._times(loaded[clock][:, 0], clock.key + 1)[:, None]
        return [loaded[column] for column in wanted]

    def _rows(self) -> Iterator[Row]:
        self._segments = []
        header: _Header | None = {}
        count, is_special = 0, False
        # With no column of times, an empty row still takes up a period.
        for line, cells in self._text.rows(empty_from=max(3, len(self._names))):
            if header is None and not is_special and cells[0][:1] in "-0123456789":
                count += 1
                yield line, cells
                continue
            tag = cells[0].strip().casefold()
            if is_special or tag == "***start_special***":
                is_special = tag != "***end_special***"
            elif header is None and tag not in _OPENING_TAGS | self._first.header.keys():
                count += 1
                yield line, cells
            elif tag != "x_value":
                header = (header or {}) | {tag: cells} if len(header or {}) < 1000 else header
            elif _channels(cells) != self._names:
                raise InputError(f"line {line}: the channels change here; split the file")
            else:
                if header:
                    self._segments.append(_Segment(count, line, header))
                header = None

    def _keeps_step(self, key: int, first_key: int) -> bool:
        """A column of times is right only for the first channel after it."""
        return key == first_key or not any(
            min(segment.value("samples", key), segment.value("samples", first_key)) > 1
            and abs(segment.value("delta_x", key) - segment.value("delta_x", first_key)) > 1e-9
            for segment in self._segments
        )

    def _times(self, values: Vector, key: int) -> Vector:
        """Where a segment counts from zero again, its date and time say when it began."""
        if (dimension := self._first.text("x_dimension", key)).casefold() not in ("", "time"):
            raise InputError(f"the X axis of this LabVIEW file is {dimension}; pass --time")
        ends = [segment.row for segment in self._segments[1:]] + [len(values)]
        before: tuple[_Segment, float, float] | None = None
        moved = 0
        for segment, end in zip(self._segments, ends, strict=True):
            own = values[segment.row : end]
            if self._is_counted:
                own[:] = _counted(segment, key, len(own))
            if not (known := own[np.isfinite(own)]).size:
                continue
            shift_s = 0.0
            if before and known[0] <= before[2]:
                passed_s = segment.began_s(key) - before[0].began_s(key)
                if not passed_s > 0.5 * (before[2] - before[1]):
                    raise InputError(
                        f"line {segment.line}: time starts again in this segment, and its header "
                        "does not say how much later it began; split the file there"
                    )
                shift_s, moved = before[1] + passed_s - known[0], moved + 1
            own += shift_s
            before = segment, known[0] + shift_s, known[-1] + shift_s
        if self._is_counted:
            step_s = self._first.value("delta_x", key)
            self.source.notes.append(f"The file has no times, so Delta_X gave them: {step_s:g} s.")
        if moved:
            self.source.notes.append(f"{moved:,} segments were placed by their date and time.")
        return values


def _channels(cells: list[str]) -> list[str]:
    names = folded(cells)
    while not names[-1]:
        names.pop()
    return names[:-1] if re.fullmatch("comments?", names[-1]) else names


def _counted(segment: _Segment, key: int, count: int) -> Vector:
    step_s = segment.value("delta_x", key)
    # LabVIEW writes 1 for single readings, however often they were taken.
    if count > 1 and (not step_s > 0 or step_s == segment.value("samples", key) == 1):
        raise InputError(
            "this LabVIEW file has no times, and no true Delta_X. Name a channel with --time, "
            "or record with an X column"
        )
    return np.asarray(
        np.nan_to_num(segment.value("x0", key)) + np.nan_to_num(step_s) * np.arange(count)
    )


def _agree(times_s: Vector, others_s: Vector) -> bool:
    """Whether two channels' rows are within half a period of each other."""
    both = np.isfinite(times_s) & np.isfinite(others_s)
    if both.sum() < 2:
        return True
    period_s = np.median(np.abs(np.diff(others_s[both])))
    return bool(np.quantile(np.abs(times_s - others_s)[both], 0.99) <= period_s / 2)
