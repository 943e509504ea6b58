"""Delimited text as rows of cells, and cells as numbers."""

import csv
import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice
from operator import itemgetter
from typing import Any, TextIO

import numpy as np

from bench.files.importers.source import MOST_COLUMNS, Column, TooLargeError, check_columns
from rt_core.errors import InputError
from rt_core.frames import Matrix

Row = tuple[int, list[str]]
Opener = Callable[[], TextIO]

SAMPLE_ROWS = 200
_LONGEST_ROW = 10_000_000
_BLOCK_CELLS = 5000
_DAY_S = 86400
# In order of preference: a file with semicolons or tabs may also hold decimal commas.
SEPARATORS = ("\t", ";", ",", "|", " ")
# The key of a column that counts the rows.
ROW_NUMBER = -1
_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_WORDS |= dict.fromkeys(["", "na", "n/a", "null", "none", "-"], math.nan)
# What spreadsheets, Microsoft's C library and Arduino print in place of a number.
_WORDS |= dict.fromkeys(["#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?"], math.nan)
_WORDS |= dict.fromkeys(["-nan(ind)", "1.#qnan", "-1.#qnan", "-1.#ind", "ovf"], math.nan)
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")


class Lines:
    """The lines of a file. A logger that crashed can leave any run of zeros, which is left out."""

    def __init__(self, opener: Opener) -> None:
        self.ended = True
        # A row can span lines, inside quotes, so its reader says where it ends.
        self.row_length = 0
        self._opener = opener

    def __iter__(self) -> Iterator[str]:
        line, self.row_length = "", 0
        with self._opener() as file:
            while (piece := file.readline(_LONGEST_ROW)) or line:
                self.ended = piece.endswith("\n")
                is_whole = self.ended or len(piece) < _LONGEST_ROW
                piece = piece.replace("\0", "")
                line += piece
                self.row_length += len(piece)
                if self.row_length > _LONGEST_ROW:
                    raise TooLargeError(
                        f"a row is too long; the limit is {_LONGEST_ROW:,} characters "
                        f"and {MOST_COLUMNS:,} columns"
                    )
                if is_whole:
                    yield line
                    line = ""


class Text:
    """A file read with one separator. Rows are those that hold anything, with their line."""

    def __init__(self, opener: Opener, separator: str) -> None:
        self.dropped = Counter[str]()
        self.separator = separator
        self._lines = Lines(opener)
        self.sample = [cells for _, cells in islice(self.rows(), SAMPLE_ROWS)]

    def rows(self, empty_from: int = MOST_COLUMNS + 1) -> Iterator[Row]:
        """An empty row is given too if it has at least `empty_from` cells."""
        lines = self._lines
        tidy = (" ".join(line.split()) for line in lines) if self.separator == " " else lines
        reader = csv.reader(tidy, delimiter=self.separator, skipinitialspace=True)
        try:
            for cells in reader:
                lines.row_length = 0
                check_columns(len(cells))
                if any(map(str.strip, cells)) or len(cells) >= empty_from:
                    yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None

    def load(self, rows: Iterable[Row], columns: Sequence[Column]) -> list[Matrix]:
        """Cells missing from the end of a row are unknown, as empty ones are."""
        numbers = [array("d") for _ in columns]
        picked, is_clock = self._picked(rows, columns), set[int]()
        # A column at a time is several times faster than a cell at a time.
        while block := list(islice(picked, 1 + _BLOCK_CELLS // len(columns))):
            *by_column, lines = zip(*block, strict=True)
            for index, (column, cells) in enumerate(zip(columns, by_column, strict=True)):
                numbers[index].extend(_numbers(cells, lines, column))
                if _CLOCK.fullmatch(next(filter(None, cells), "").strip()):
                    is_clock.add(index)
        tables = [np.array(n).reshape(-1, c.width) for n, c in zip(numbers, columns, strict=True)]
        return [past_midnight(t) if n in is_clock else t for n, t in enumerate(tables)]

    def _picked(self, rows: Iterable[Row], columns: Sequence[Column]) -> Iterator[tuple[Any, ...]]:
        """The wanted cells of each row, and then its line."""
        keys = [column.key for column in columns]
        pick, needed, last_length = itemgetter(*keys, -2), max(keys) + 1, 0
        for count, (line, cells) in enumerate(rows):
            if not self._lines.ended and (len(cells) < last_length or _is_cut(cells, columns)):
                self.dropped["cut short"] += 1
                continue
            last_length = len(cells)
            yield pick([*cells, *[""] * (needed - last_length), line, str(count)])


def past_midnight(times_s: Matrix) -> Matrix:
    """Times of day, counted on through midnight."""
    known = np.isfinite(times_s)
    steps_s = np.diff(times_s[known], prepend=times_s[known][:1])
    # A smaller step is a gap or a fault, and is left for the user to hear of.
    days = np.where(np.abs(steps_s) > _DAY_S - 3600, -np.sign(steps_s), 0)
    times_s[known] += _DAY_S * np.cumsum(days)
    return times_s


def folded(cells: Iterable[str]) -> list[str]:
    return [cell.strip().casefold() for cell in cells]


def number(cell: str) -> float | None:
    """A number with either decimal mark, a switch, or a date or time of day in seconds."""
    try:
        return float(cell)
    except ValueError:
        text = cell.strip().replace("−", "-").replace(",", ".")
    if (word := _WORDS.get(text.casefold())) is not None:
        return word
    try:
        return float(text)
    except ValueError:
        if clock := _CLOCK.fullmatch(text):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def entries(cell: str) -> list[str]:
    """The entries of a list such as `[1, 0, 1]`, or else the cell alone."""
    if not cell.lstrip().startswith(("[", "(")):
        return [cell]
    return re.findall(r"[^\s,;\[\]()]+", cell)


def _is_cut(cells: list[str], columns: Sequence[Column]) -> bool:
    """Whether the last cell is wanted, and is only the beginning of a number or a list."""
    for column in columns:
        if column.key == len(cells) - 1:
            try:
                _cell(cells[-1], 0, column)
            except InputError:
                return bool(re.fullmatch(r"[\[(][^\])]*|[-+.,\d]*[eE]?[-+]?", cells[-1].strip()))
    return False


def _numbers(cells: Sequence[str], lines: Sequence[int], column: Column) -> list[float]:
    if column.width == 1:
        with suppress(ValueError):
            return list(map(float, cells))
        with suppress(ValueError):
            return [float(cell.replace(",", ".") or "nan") for cell in cells]
    known: dict[str, list[float]] = {}
    for cell, line in zip(cells, lines, strict=True):
        if cell not in known:
            known[cell] = _cell(cell, line, column)
    return [value for cell in cells for value in known[cell]]


def _cell(cell: str, line: int, column: Column) -> list[float]:
    values = [number(part) for part in (entries(cell) if column.width > 1 else [cell])]
    if None in values:
        raise InputError(
            f"line {line}, column {column.name}: found {cell[:40]!r}, which is not a number"
        )
    numbers = [value for value in values if value is not None]
    if len(numbers) == column.width:
        return numbers
    if all(map(math.isnan, numbers)):
        return [math.nan] * column.width
    raise InputError(
        f"line {line}, column {column.name}: found a list of {len(numbers)}, "
        f"and the first was of {column.width}"
    )
