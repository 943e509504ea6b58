"""Sorts the lines that a board printed by their shape: the text that is around their numbers."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bench.files.importers.cells import Lines, Opener

Shape = tuple[str, ...]

_VALUE = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:nan|inf|ovf)\b"
# Digits within a name, or before its colon, belong to the name.
NUMBER = re.compile(rf"(?<![\w.])((?>{_VALUE}))(?![.\d]|\s*[:=])")
# Arduino's `14:02:10.000 -> `, and the like from other terminals.
_STAMP = re.compile(r"\s*(\[)?(\d\d?):(\d\d):(\d\d)(?:[.,:](\d+))?(?(1)\]\s*(?:-?>)?|\s*-?>)")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_EMPTY_CELL = re.compile(r"(?<=[,;])(?= *[,;])|(?<=[:=])(?= *(?:[,;]|$))")
_LONGEST_LINE = 10_000
_MOST_SHAPES = 10_000


@dataclass
class Printed:
    """The lines of one shape. `decimals` counts those of the last number in each."""

    example: str
    values: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    stamps_s: "array[float]" = field(default_factory=lambda: array("d"))
    decimals: "array[int]" = field(default_factory=lambda: array("q"))
    keeps_zeros: bool = False

    def add(self, line: int, stamp_s: float, cells: Sequence[str]) -> None:
        try:
            self.values.fromlist(list(map(float, cells)))
        except ValueError:
            self.values.extend(math.nan if "ovf" in c.lower() else float(c) for c in cells)
        self.lines.append(line)
        self.stamps_s.append(stamp_s)
        decimals = cells[-1].partition(".")[2] if cells else ""
        self.decimals.append(len(decimals))
        self.keeps_zeros |= len(decimals) > 1 and decimals[-1] == "0"


def stamped_lines(opener: Opener) -> Iterator[tuple[int, float, str]]:
    """Each line that holds anything: its number, the monitor's time of day or NaN, and the rest."""
    lines = Lines(opener)
    for count, line in enumerate(lines, 1):
        lines.row_length, stamp_s = 0, math.nan
        if stamp := _STAMP.match(line):
            _, hours, minutes, seconds, fraction = stamp.groups("")
            stamp_s = 3600 * int(hours) + 60 * int(minutes) + float(f"{seconds}.{fraction}")
            line = line[stamp.end() :]
        if line := line.strip():
            yield count, stamp_s, line if len(line) < _LONGEST_LINE else "..."


def split(line: str) -> tuple[Shape, list[str]]:
    parts = NUMBER.split(line)
    if len(parts) > 1 and _EMPTY_CELL.search(line):
        parts = NUMBER.split(_EMPTY_CELL.sub("nan", line))
    return tuple(part.strip() for part in parts[::2]), parts[1::2]


class Shapes:
    """What a sample of lines shows: their usual shape and their decimal mark."""

    def __init__(self, sample: Sequence[str]) -> None:
        commas = [line for line in sample if _DECIMAL_COMMA.search(line)]
        self._has_decimal_comma = 2 * sum(
            not re.search(r"\d\.\d|\d,\d+,[-\d]", line) for line in commas
        ) > len(sample)
        self.counts = Counter(split(self._tidy(line))[0] for line in sample)
        self.usual = max(self.counts, key=lambda s: (len(s) > 2) * self.counts[s], default=("",))

    def sort(self, opener: Opener) -> tuple[dict[Shape, Printed], int]:
        """The lines of each shape, and how many lines there are."""
        found: dict[Shape, Printed] = {}
        # Matching a line against a known shape is several times faster than splitting it.
        is_usual, count = _pattern(self.usual).fullmatch, 0
        for line, stamp_s, text in stamped_lines(opener):
            count, text = count + 1, self._tidy(text)
            shape, cells = (
                (self.usual, match.groups()) if (match := is_usual(text)) else split(text)
            )
            if (printed := found.get(shape)) is None:
                if len(found) >= _MOST_SHAPES:
                    continue
                printed = found[shape] = Printed(text)
            printed.add(line, stamp_s, cells)
        return found, count

    def _tidy(self, line: str) -> str:
        return _DECIMAL_COMMA.sub(".", line) if self._has_decimal_comma else line


def _pattern(shape: Shape) -> re.Pattern[str]:
    between = [rf"\s*+{re.escape(part)}\s*+" if part else r"\s++" for part in shape[1:-1]]
    parts = [rf"{re.escape(shape[0])}\s*+", *between, rf"\s*+{re.escape(shape[-1])}"]
    return re.compile(r"(-?\d++(?:\.\d++)?+)".join(parts))
