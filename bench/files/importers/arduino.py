"""Arduino's serial output: the monitor's, with a time before each line, and the plotter's."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from bench.files.importers.cells import SAMPLE_ROWS, Opener, past_midnight
from bench.files.importers.row_kinds import several_kinds
from bench.files.importers.serial_lines import NUMBER, Printed, Shape, Shapes, stamped_lines
from bench.files.importers.source import Column, Source, check_columns
from bench.files.importers.units import UNIT_WORDS
from rt_core.errors import InputError
from rt_core.frames import Matrix

_STAMP = "monitor time"
_SEPARATOR = re.compile(r"[,;|\t]")
_PUNCTUATION = " \t,;|:=>#\"'{}"
_UNIT = re.compile(r"([^\W\d_]+|°)(?=\s*[,;|]|\s+[^\s:=]|$)")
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
    kind = "monitor" if is_stamped else "plotter"
    return _source(f"Arduino serial {kind}", found, layout, [_STAMP] * is_stamped + names, count)


def _labels(shape: Shape) -> list[str]:
    """The name before each number, with the unit after it."""
    units = [word[1] if (word := _UNIT.match(part)) else "" for part in shape[1:]]
    units = [unit if unit.casefold() in UNIT_WORDS else "" for unit in units]
    labels = []
    for part, earlier, unit in zip(shape, ["", *units], units, strict=False):
        label = _SEPARATOR.split(part.removeprefix(earlier))[-1].strip(_PUNCTUATION)
        labels.append(f"{label} ({unit})" if label and unit else label)
    return labels


def _is_labelled(shape: Shape) -> bool:
    pairs = zip(_labels(shape), shape, strict=False)
    count = sum(bool(re.search(r"[^\W\d]", name)) and part[-1] in ":=" for name, part in pairs)
    return count >= max(2, len(shape) - 2)


def _tag(shape: Shape) -> str:
    """The word that begins a line and says what it is, as in `POSE,1,2,3`."""
    return " ".join(_SEPARATOR.split(shape[0])[:-1]).strip(_PUNCTUATION)


def _by_label(found: Mapping[Shape, Printed], usual: Shape) -> _Layout:
    """Lines of other shapes may add columns, but a rare part of the usual line is a cut one."""
    known, layout = _labels(usual), {}
    for shape in sorted(found, key=lambda shape: -len(found[shape].lines)):
        count = len(found[shape].lines)
        if shape != usual and (count < _FEWEST_LINES or len(shape) < 2):
            continue
        labels = _labels(shape)
        is_new = any(not any(name.endswith(label) for name in known) for label in labels)
        is_whole = all(labels) and len(set(labels)) == len(labels)
        if shape == usual or (is_whole and (is_new or count > 0.1 * len(found[usual].lines))):
            # A name that is used twice, or left out, is told apart by its place.
            layout[shape] = [
                label if label and labels.count(label) == 1 else f"{label} value {n}".strip()
                for n, label in enumerate(labels, 1)
            ]
    if len({_tag(shape) for shape in layout}) > 1:
        return {s: [f"{_tag(s)} {name}".strip() for name in own] for s, own in layout.items()}
    return layout


def _by_place(
    found: Mapping[Shape, Printed], usual: Shape, body: str | None, is_stamped: bool
) -> tuple[_Layout, list[str]]:
    """Lines of one shape, named by the last line of as many words before them."""
    least = max(_FEWEST_LINES, 0.05 * len(found[usual].lines))
    kinds = [s for s, p in found.items() if s == usual or (len(s) > 3 and len(p.lines) >= least)]
    # A line for a lost pose is not another kind of data.
    kinds = [s for s in kinds if s == usual or np.isfinite(found[s].values).mean() > 0.5]
    tags = {shape: shape[0].strip(_PUNCTUATION) for shape in kinds}
    chosen = [shape for shape in kinds if body and tags[shape].casefold() == body.casefold()]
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
    return {shape: own}, own if any(header) else _spread(own, found[shape].example, is_stamped)


def _header(found: Mapping[Shape, Printed], shape: Shape) -> list[str]:
    example, first = found[shape].example, found[shape].lines[0]
    separator = mark[0] if (mark := _SEPARATOR.search(example)) else None
    cells = example.rstrip(",;|").split(separator)
    places = [n for n, cell in enumerate(cells) if NUMBER.fullmatch(cell.strip() or "0")]
    # Some lines may come from before the board was reset, and so before its header.
    near = [p for s, p in found.items() if len(s) == 1 and p.lines[0] < first + SAMPLE_ROWS]
    for printed in sorted(near, key=lambda p: (p.lines[0] > first, abs(p.lines[0] - first))):
        names = printed.example.strip("#,;| ").split(separator)
        names = [name.strip(_PUNCTUATION) for name in names]
        if "x" not in re.findall(r"[^\W\d_]+|$", printed.example.casefold()) and not separator:
            continue  # any banner can have as many words as there are numbers
        if len(places) == len(shape) - 1 and all(names) and len(names) in (len(cells), len(places)):
            return [names[n] for n in places] if len(names) == len(cells) else names
    return []


def _spread(names: list[str], example: str, is_stamped: bool) -> list[str]:
    """Columns are numbered as in delimited text, where a word or an arrow may be a cell too."""
    cells = re.split(r"\s*[,;|]\s*|\s+", example)
    places = [n for n, cell in enumerate(cells) if NUMBER.fullmatch(cell)]
    if len(places) != len(names):
        return names
    at = dict(zip(places, names, strict=True))
    arrow = [""] * (is_stamped and not _SEPARATOR.search(example))
    return arrow + [at.get(n, "") for n in range(places[-1] + 1)]


def _source(
    name: str, found: Mapping[Shape, Printed], layout: _Layout, names: list[str], count: int
) -> Source:
    whole = {shape: _whole(found[shape], len(own)) for shape, own in layout.items()}
    lines = np.concatenate([np.array(found[shape].lines)[whole[shape]] for shape in layout])
    order = np.argsort(lines)

    def column(key: str) -> Matrix:
        parts = []
        for shape, own in layout.items():
            printed = found[shape]
            if key in own:
                values = np.frombuffer(printed.values)[own.index(key) :: len(own)]
            else:
                values = np.array(printed.stamps_s) * (1 if key == _STAMP else np.nan)
            parts.append(values[whole[shape]])
        table = np.concatenate(parts)[order, None]
        return past_midnight(table) if key == _STAMP else table

    def load(wanted: Sequence[Column]) -> list[Matrix]:
        return [column(each.key) for each in wanted]

    columns = [
        Column(
            str(n) if re.fullmatch(r"(value \d+)?", key) else key,
            key,
            "s" if key == _STAMP else None,
        )
        for n, key in enumerate(names, 1)
    ]
    source = Source(name, columns, load)
    cut = sum(int((~kept).sum()) for kept in whole.values())
    source.dropped.update({"cut short": cut, "not a line of data": count - len(lines) - cut})
    others = [printed for shape, printed in found.items() if shape not in layout and len(shape) > 3]
    if others and len((most := max(others, key=lambda p: len(p.lines))).lines) >= _FEWEST_LINES:
        source.notes.append(f"{len(most.lines):,} lines like line {most.lines[0]} were left out.")
    return source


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
