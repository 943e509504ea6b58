"""Finds rows of another kind in a table, such as another sensor's or another vehicle's.

A label or a width that varies proves nothing: it may be a status, or a cell that is often left
out. Rows are of another kind only if the position jumps each time that they begin or end.
"""

import shlex
from array import array
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from bench.files.importers.cells import Row, entries, number
from bench.files.importers.columns import words
from bench.files.importers.source import Column, Source
from rt_core.errors import InputError
from rt_core.frames import Matrix

_IDENTIFIERS = {"id", "body", "marker", "tag", "robot", "vehicle", "object", "type", "kind"}
_MOST_KINDS = 64
_FEWEST_ROWS = 5
# A jump is this many times the usual step from one row to the next.
_JUMP = 5


def label_key(sample: list[list[str]], columns: Sequence[Column]) -> int | None:
    """The column that most likely says what each row is."""
    found = []
    for column in columns[:_MOST_KINDS]:
        cells = [row[column.key].strip() for row in sample if column.key < len(row)]
        values = set(cells) - {""}
        is_named = {word for word in words(column.name) if word != "name"} <= _IDENTIFIERS
        is_text = any(number(cell) is None and entries(cell) == [cell] for cell in values)
        if values and (is_named or is_text) and len(values) <= min(_MOST_KINDS, len(cells) / 2):
            found.append((len(values) == 1, not is_named, int(column.key)))
    return min(found)[-1] if found else None


def several_kinds(names: Iterable[str]) -> InputError:
    options = " or ".join(f"--body {shlex.quote(name)}" for name in names)
    return InputError(f"its rows are of several kinds. Choose the one with the poses: {options}")


class RowKinds:
    """`named` is the number of names in the header, or 0 if there is no header."""

    def __init__(self, label: int | None, named: int) -> None:
        self._label, self._named = label, named
        self._widths, self._labels, self._lines = array("q"), array("q"), array("q")
        self._codes: dict[str, int] = {}

    def watched(self, rows: Iterable[Row]) -> Iterator[Row]:
        key, codes = self._label, self._codes
        for row in rows:
            line, cells = row
            self._lines.append(line)
            self._widths.append(len(cells))
            if key is not None and len(codes) <= _MOST_KINDS:
                label = cells[key].strip() if key < len(cells) else ""
                self._labels.append(codes.setdefault(label, len(codes)))
            yield row

    def of_one_kind(self, loaded: list[Matrix], source: Source) -> list[Matrix]:
        """`loaded` begins with the time, x and y of the rows that were watched."""
        if len(loaded) < 3 or len(loaded[0]) < _FEWEST_ROWS:
            return loaded
        places = np.column_stack([loaded[1][:, 0], loaded[2][:, 0]])
        widths = np.array(self._widths)[: len(places)]
        # Equal values, such as zeros, stand for a lost pose, and are dropped later.
        known = np.isfinite(places).all(axis=1) & (places[:, 0] != places[:, 1])
        if not known.any():
            return loaded
        is_named = np.count_nonzero(widths[known] == self._named) >= _FEWEST_ROWS
        usual = self._named if is_named else int(np.bincount(widths[known]).argmax())
        strangers = _strangers(places[known], widths[known], usual, 1)
        odd = np.isin(widths, strangers)
        self._check_labels(places, known & ~odd if is_named else known)
        if not strangers:
            return loaded
        line = self._lines[int(odd.argmax())]
        found = f"line {line} has {widths[odd][0]} cells where others have {usual}"
        if not is_named and odd.mean() > 0.1:
            raise InputError(
                f"its rows are of several kinds: {found}, and no header says which are poses. "
                "Keep one kind, or add a header for it"
            )
        source.dropped["a row of another width"] += int(odd.sum())
        source.notes.append(f"Rows of another kind were left out: {found}.")
        return [table[~odd] for table in loaded]

    def _check_labels(self, places: Matrix, known: NDArray[np.bool_]) -> None:
        if not 1 < len(self._codes) <= _MOST_KINDS:
            return
        labels = np.array(self._labels)[: len(places)][known]
        # After one jump alone, the vehicle may have been carried between two parts of a run.
        fewest = 1 if self._label == 0 and not self._named else 2
        # One kind may be too noisy for the jumps to show against it, so each is tried.
        kinds = np.unique(labels).tolist()
        commonest = np.argsort(-np.bincount(labels))[: min(4, len(kinds))]
        if any(_strangers(places[known], labels, int(kind), fewest) for kind in commonest):
            raise several_kinds(name for name, code in self._codes.items() if code in kinds)


def _strangers(places: Matrix, kinds: NDArray[np.int64], usual: int, fewest: int) -> list[int]:
    """The kinds that lie off the usual kind's path, where they meet it at least `fewest` times."""
    is_usual = kinds == usual
    path = places[is_usual]
    if len(path) < _FEWEST_ROWS or is_usual.all():
        return []
    with np.errstate(all="ignore"):
        steps = np.hypot(*np.diff(path, axis=0).T)
        reach = np.quantile(steps, 0.9) + 1e-3 * np.median(np.abs(path).max(axis=1))
        # How far the path moves while each row of another kind is written.
        across = np.concatenate([[0], steps, [0]])[np.cumsum(is_usual)]
        found = []
        for kind in np.unique(kinds[~is_usual])[:_MOST_KINDS].tolist():
            rows = np.flatnonzero(is_usual | (kinds == kind))
            meetings = np.flatnonzero(np.diff(is_usual[rows]))
            before, after = rows[meetings], rows[meetings + 1]
            jumps = np.hypot(*(places[after] - places[before]).T)
            if len(jumps) >= fewest and np.mean(jumps > _JUMP * reach + 2 * across[before]) > 0.5:
                found.append(kind)
    return found
