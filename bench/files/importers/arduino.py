"""Arduino's serial output: the monitor's, with a time before each line, and the plotter's."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from bench.files.importers.cells import SAMPLE_ROWS, Opener, past_midnight
from bench.files.importers.columns import named_bodies, words
from bench.files.importers.delimited import header_names
from bench.files.importers.row_kinds import (
    check_labels,
    is_identifier,
    name_the_body,
    positions,
    several_kinds,
)
from bench.files.importers.serial_lines import NUMBER, Printed, Shape, Shapes, stamped_lines
from bench.files.importers.source import Column, Source, check_columns
from bench.files.importers.units import UNIT_WORDS, UNITS
from rt_core.errors import InputError
from rt_core.frames import Matrix

MONITOR_TIME, BOARD_TIME = "monitor time", "board time"
_SEPARATOR = re.compile(r"[,;|\t]")
_PUNCTUATION = " \t,;|:=>#\"'{}"
_UNIT = re.compile(r"([^\W\d_]+|°)(?=\s*[,;|]|\s+[^\s:=]|$)")
_WORD_PAIR = re.compile(r".*[:=]\s*[^\s:=]+\s+(?=[^\s:=])")
_FEWEST_LINES = 3
# The column that each number of a shape goes to.
_Layout = dict[Shape, list[str]]


def read_serial(opener: Opener, body: str | None = None) -> Source | None:
    sample = list(islice(stamped_lines(opener), SAMPLE_ROWS))
    shapes = Shapes([text for _, _, text in sample])
    is_stamped = 2 * sum(math.isfinite(stamp_s) for _, stamp_s, _ in sample) > len(sample)
    labelled = sum(count for shape, count in shapes.counts.items() if _is_labelled(shape))
    if not is_stamped and not (_is_labelled(shapes.usual) and 4 * labelled > len(sample)):
        return None
    found, count = shapes.sort(opener)
    tables = [shape for shape in found if len(shape) > 2]
    if not tables:
        raise InputError("this serial monitor's output has no line with a pose's numbers in it")
    usual = max(tables, key=lambda shape: len(found[shape].lines))
    if _is_labelled(usual) or all(_labels(usual)):
        layout = _by_label(found, usual)
        names = list(dict.fromkeys(name for own in layout.values() for name in own))
        if len(layout) == 1 and not re.search("[,;|]", found[usual].example):
            names = _spread(names, found[usual].example, is_stamped)
    else:
        layout, names = _by_place(found, usual, body, is_stamped)
    check_columns(len(names))
    return _source(_Table(found, layout), [MONITOR_TIME] * is_stamped + names, count, body)


def _labels(shape: Shape) -> list[str]:
    """The name before each number, with the unit after it."""
    units = [word[1] if (word := _UNIT.match(part)) else "" for part in shape[1:]]
    units = [unit if unit.casefold() in UNIT_WORDS else "" for unit in units]
    labels = []
    for part, earlier, unit in zip(shape, ["", *units], units, strict=False):
        label = _SEPARATOR.split(part.removeprefix(earlier))[-1]
        label = _WORD_PAIR.sub("", label).strip(_PUNCTUATION)
        labels.append(f"{label} ({unit})" if label and unit else label)
    return labels


def _is_labelled(shape: Shape) -> bool:
    pairs = zip(_labels(shape), shape, strict=False)
    count = sum(bool(re.search(r"[^\W\d]", name)) and part[-1] in ":=" for name, part in pairs)
    return count >= max(2, len(shape) - 2)


def _skeleton(shape: Shape) -> Shape:
    """What lines share if only their words differ, as a status does."""
    return tuple(re.sub(r"[^,;|\s]+", "word", part) for part in shape)


def _by_label(found: Mapping[Shape, Printed], usual: Shape) -> _Layout:
    """Lines of other shapes may add columns, but a rare part of the usual line is a cut one."""
    known, layout = _labels(usual), {}
    for shape in sorted(found, key=lambda shape: -len(found[shape].lines)):
        count = len(found[shape].lines)
        labels = _labels(shape)
        is_new = any(not any(name.endswith(label) for name in known) for label in labels)
        is_common = count >= _FEWEST_LINES and (is_new or count > 0.1 * len(found[usual].lines))
        is_alike = sorted(labels) == sorted(known) and bool(shape[-1]) == bool(usual[-1])
        if is_alike or (is_common and labels and all(labels) and len(set(labels)) == len(labels)):
            # A name that is used twice, or left out, is told apart by its place.
            layout[shape] = [
                label if label and labels.count(label) == 1 else f"{label} value {n}".strip()
                for n, label in enumerate(labels, 1)
            ]
    return layout


def _by_place(
    found: Mapping[Shape, Printed], usual: Shape, body: str | None, is_stamped: bool
) -> tuple[_Layout, list[str]]:
    """Lines of one skeleton, named by a line of as many words."""
    groups: dict[Shape, list[Shape]] = defaultdict(list)
    for shape in sorted(found, key=lambda shape: -len(found[shape].lines)):
        groups[_skeleton(shape)].append(shape)
    counts = {own[0]: sum(len(found[shape].lines) for shape in own) for own in groups.values()}
    least = max(_FEWEST_LINES, 0.05 * counts[usual])
    kinds = [s for s, count in counts.items() if s == usual or (len(s) > 3 and count >= least)]
    # A line for a lost pose is not another kind of data.
    kinds = [s for s in kinds if s == usual or np.isfinite(found[s].values).mean() > 0.5]
    tags = {shape: shape[0].strip(_PUNCTUATION) for shape in found}
    chosen = [
        kind
        for kind in kinds
        if body and any(tags[s].casefold() == body.casefold() for s in groups[_skeleton(kind)])
    ]
    chosen = chosen or [shape for shape in kinds if _header(found, shape)] or kinds
    if len(chosen) > 1:
        if all(tags[s] for s in chosen) and len({tags[s] for s in chosen}) == len(chosen):
            raise several_kinds(tags[shape] for shape in chosen)
        one, other = (found[shape].lines[0] for shape in chosen[:2])
        raise InputError(
            f"its lines are of several kinds, such as lines {one} and {other}, and no header says "
            "which are poses. Keep one kind, or add a header for it"
        )
    shape = chosen[0]
    header = _header(found, shape) or [""] * (len(shape) - 1)
    own = [
        name if name and header.count(name) == 1 else f"{name} value {n}".strip()
        for n, name in enumerate(header, 1)
    ]
    layout = dict.fromkeys(groups[_skeleton(shape)], own)
    return layout, own if any(header) else _spread(own, found[shape].example, is_stamped)


def _header(found: Mapping[Shape, Printed], shape: Shape) -> list[str]:
    example, first = found[shape].example, found[shape].lines[0]
    separator = mark[0] if (mark := _SEPARATOR.search(example)) else None
    cells = example.rstrip(",;|").split(separator)
    places = [n for n, cell in enumerate(cells) if NUMBER.fullmatch(cell.strip() or "0")]
    # Some lines may come from before the board was reset, and so before its header.
    near = {
        printed.lines[0]: row
        for printed in found.values()
        if printed.lines[0] < first + SAMPLE_ROWS
        and len(row := printed.example.strip("#,;| ").split(separator)) in (len(cells), len(places))
        and all(cell.strip() and not NUMBER.fullmatch(cell.strip()) for cell in row)
    }
    # Any banner can have as many words as there are numbers.
    likely = [line for line, row in near.items() if "x" in words(" ".join(row))]
    likely = likely or [line for line in near if line < first and separator]
    if not likely or len(places) != len(shape) - 1:
        return []
    line = min(likely, key=lambda line: (line > first, abs(line - first)))
    names = [name.strip(_PUNCTUATION) for name in near[line]]
    with_units = header_names([names, near[line + 1]], len(names)) if line + 1 in near else []
    if len(with_units) == len(names) and all(map(str.startswith, with_units, names)):
        names = with_units
    return [names[n] for n in places] if len(names) == len(cells) else names


def _spread(names: list[str], example: str, is_stamped: bool) -> list[str]:
    """Columns are numbered as in delimited text, where a word or an arrow may be a cell too."""
    cells = re.split(r"\s*[,;|]\s*|\s+", example)
    places = [n for n, cell in enumerate(cells) if NUMBER.fullmatch(cell)]
    if len(places) != len(names):
        return names
    at = dict(zip(places, names, strict=True))
    arrow = [""] * (is_stamped and not _SEPARATOR.search(example))
    return arrow + [at.get(n, "") for n in range(places[-1] + 1)]


class _Table:
    """The whole lines of a layout's shapes, in the order of the file."""

    def __init__(self, found: Mapping[Shape, Printed], layout: _Layout) -> None:
        self.found, self.layout = found, layout
        self._whole = {shape: _whole(found[shape], len(own)) for shape, own in layout.items()}
        self.cut = sum(int((~kept).sum()) for kept in self._whole.values())
        lines = [np.array(found[shape].lines)[self._whole[shape]] for shape in layout]
        self._order = np.argsort(np.concatenate(lines))

    def column(self, key: str) -> Matrix:
        parts = []
        for shape, own in self.layout.items():
            printed = self.found[shape]
            if key in own:
                values = np.frombuffer(printed.values)[own.index(key) :: len(own)]
            else:
                values = np.array(printed.stamps_s) * (1 if key == MONITOR_TIME else np.nan)
            parts.append(values[self._whole[shape]])
        table = np.concatenate(parts)[self._order, None]
        return past_midnight(table) if key == MONITOR_TIME else table

    def kinds(self, names: Sequence[str]) -> tuple[list[str], NDArray[np.int64]]:
        """What each line may be said to be of: its identifier, or else the words that vary."""
        for name in filter(is_identifier, names):
            values, labels = np.unique(self.column(name).ravel(), return_inverse=True)
            if np.isfinite(values).sum() > 1:
                return [f"{value:g}" for value in values], labels
        spelt = [re.findall(r"\w+", " ".join(shape)) for shape in self.layout]
        common = set.intersection(*map(set, spelt)) | set(re.findall(r"\w+", " ".join(names)))
        said = [" ".join(word for word in own if word not in common) for own in spelt]
        kinds, labels = np.unique(said, return_inverse=True)
        counts = [kept.sum() for kept in self._whole.values()]
        return kinds.tolist(), np.repeat(labels, counts)[self._order]


def _source(table: _Table, names: list[str], count: int, body: str | None) -> Source:
    columns = [
        Column(
            str(n) if re.fullmatch(r"(value \d+)?", key) else key,
            key,
            "s" if key == MONITOR_TIME else None,
        )
        for n, key in enumerate(names, 1)
    ]
    columns = _with_board_time(columns, table)
    kinds, labels = table.kinds(names)
    chosen = [n for n, kind in enumerate(kinds) if body is not None and words(kind) == words(body)]
    chosen = [] if any(named_bodies(columns)) else chosen
    kept = np.isin(labels, chosen) | (not chosen)
    is_tag = {shape[0].strip(_PUNCTUATION) for shape in table.layout} == set(kinds)

    def load(wanted: Sequence[Column]) -> list[Matrix]:
        loaded = [table.column(column.key)[kept] for column in wanted]
        check_labels(positions(loaded), labels[kept], kinds, is_tag)
        return loaded

    source = Source(
        f"Arduino serial {'monitor' if MONITOR_TIME in names else 'plotter'}", columns, load
    )
    source.dropped["cut short"] += table.cut
    source.dropped["not a line of data"] += count - len(labels) - table.cut
    if chosen and body is not None:
        source.dropped[f"not a row of {body}"] += int((~kept).sum())
        name_the_body(source, body)
    others = [p for shape, p in table.found.items() if shape not in table.layout and len(shape) > 3]
    if others and len((most := max(others, key=lambda p: len(p.lines))).lines) >= _FEWEST_LINES:
        source.notes.append(f"{len(most.lines):,} lines like line {most.lines[0]} were left out.")
    return source


def _with_board_time(columns: list[Column], table: _Table) -> list[Column]:
    """An unnamed first number that keeps pace with the monitor's time is the board's own clock."""
    if [column.name for column in columns[:2]] != [MONITOR_TIME, "2"]:
        return columns
    both = np.hstack([table.column(column.key) for column in columns[:2]])
    monitor_s, ticks = both[np.isfinite(both).all(axis=1)].T
    if len(ticks) < _FEWEST_LINES or (np.diff(ticks) <= 0).any() or not np.ptp(monitor_s):
        return columns
    for unit, size_s in UNITS["time"].items():
        if abs(size_s * np.ptp(ticks) / np.ptp(monitor_s) - 1) < 0.05:
            clock = Column(BOARD_TIME, columns[1].key, unit)
            return [columns[0], clock, *(replace(each, clock=clock) for each in columns[2:])]
    return columns


def _whole(printed: Printed, width: int) -> NDArray[np.bool_]:
    """A line that was cut within its first or its last number still has the right shape."""
    values = np.frombuffer(printed.values).reshape(-1, width)
    decimals = np.array(printed.decimals)
    kept = (decimals >= np.median(decimals)) | ~np.isfinite(values[:, -1])
    if not printed.keeps_zeros or kept.mean() < 0.8:
        kept[:] = True  # the board does not print a fixed number of decimals
    first = values[:12, 0]
    if len(first) > 3 and NUMBER.match(printed.example) and np.isfinite(first).all():
        steps = np.abs(np.diff(first))
        kept[0] &= not (abs(first[0]) < abs(first[1]) and steps[0] > 10 * steps[1:].max() > 0)
    return np.asarray(kept)
