"""Finds rows of another kind in a table, such as another sensor's or another vehicle's.

A label or a width that varies proves nothing: it may be a status, or a cell that is often left
out. Rows are of another kind if the position jumps each time that they begin or end, or if they
take turns under a tag: a word that begins the row, or that is in a column such as `type`.
"""

import shlex
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bench.files.importers.cells import Row, entries, number
from bench.files.importers.columns import candidates, named_bodies, words
from bench.files.importers.source import Column, Source
from rt_core.errors import InputError
from rt_core.frames import Matrix

_IDENTIFIERS = {"id", "body", "marker", "tag", "robot", "vehicle", "object", "type", "kind"}
_MOST_KINDS = 64
_FEWEST_ROWS = 5
# A jump is this many times the usual step from one row to the next.
_JUMP = 5


def is_identifier(name: str) -> bool:
    return set(words(name)) - {"name"} <= _IDENTIFIERS and name != ""


def label_key(sample: list[list[str]], columns: Sequence[Column]) -> int | None:
    """The column that most likely says what each row is."""
    found = []
    for column in columns[:_MOST_KINDS]:
        cells = [row[column.key].strip() for row in sample if column.key < len(row)]
        values = set(cells) - {""}
        is_named = is_identifier(column.name)
        is_text = any(number(cell) is None and entries(cell) == [cell] for cell in values)
        # With no header, a whole number near the start may be an identifier.
        is_code = column.name in ("1", "2") and all(map(str.isdecimal, values))
        if (
            values
            and (is_named or is_text or is_code)
            and len(values) <= min(_MOST_KINDS, len(cells) / 2)
        ):
            found.append((len(values) == 1, not is_named, is_code, int(column.key)))
    return min(found)[-1] if found else None


def several_kinds(names: Iterable[str]) -> InputError:
    options = " or ".join(f"--body {shlex.quote(name)}" for name in names)
    return InputError(f"its rows are of several kinds. Choose the one with the poses: {options}")


def name_the_body(source: Source, name: str) -> None:
    """Once one kind of row is chosen, the columns with no prefix are that body's."""
    if len(times := candidates(source.columns, "time")) == 1:
        source.columns = [
            c if c is times[0] else replace(c, clock=times[0]) for c in source.columns
        ]
    if found := named_bodies(source.columns).get(""):
        source.bodies = {name: found}


def positions(loaded: Sequence[Matrix]) -> Matrix:
    """x and y, which are loaded next after the time. NaN where there is no pose."""
    if len(loaded) < 3:
        return np.full((len(loaded[0]), 2), np.nan)
    places = np.column_stack([loaded[1][:, 0], loaded[2][:, 0]])
    # Zeros, or values such as -999, stand for a lost pose and are dropped later.
    x, y = places.T
    places[~np.isfinite(places).all(axis=1) | ((x == y) & ((x == 0) | (np.abs(x) >= 999)))] = np.nan
    return places


def check_labels(
    places: Matrix, labels: NDArray[np.int64], names: Sequence[str], is_tag: bool
) -> None:
    """Refuse rows that are of several kinds. `labels` index the `names`."""
    known = np.isfinite(places[:, 0])
    kinds, counts = np.unique(labels[known], return_counts=True)
    if len(kinds) > _MOST_KINDS:
        return
    take_turns = np.count_nonzero(np.diff(labels[known])) > max(2 * len(kinds), known.sum() / 4)
    # One kind may be too noisy for the jumps to show against it, so several are tried. After one
    # jump alone, the vehicle may have been carried between two parts of a run.
    if (is_tag and take_turns) or any(
        _strangers(places[known], labels[known], kind, 1 if is_tag else 2)
        for kind in kinds[np.argsort(-counts)][:4].tolist()
    ):
        raise several_kinds(names[index] for index in kinds.tolist())


class RowKinds:
    """`label` is the key of the column of labels. `names` is empty if there is no header."""

    def __init__(self, label: int | None, names: Sequence[str]) -> None:
        self._label, self._named = label, len(names)
        self._is_tag = label is not None and (is_identifier(names[label]) if names else label == 0)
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
        """`loaded` holds the rows that were watched."""
        places = positions(loaded)
        widths, known = np.array(self._widths)[: len(places)], np.isfinite(places[:, 0])
        if not known.any():
            return loaded
        is_named = np.count_nonzero(widths[known] == self._named) >= _FEWEST_ROWS
        usual = self._named if is_named else int(np.bincount(widths[known]).argmax())
        strangers = _strangers(places[known], widths[known], usual, 1)
        odd = np.isin(widths, strangers)
        if 1 < len(self._codes) <= _MOST_KINDS:
            places[odd & is_named] = np.nan
            is_tag = self._is_tag and all(number(label) is None for label in self._codes if label)
            check_labels(places, np.array(self._labels)[: len(places)], list(self._codes), is_tag)
        if not strangers:
            return loaded
        line = self._lines[int(odd.argmax())]
        found = f"line {line} has {widths[odd][0]} cells where others have {usual}"
        if not is_named and odd.sum() > max(1, 0.1 * len(odd)):
            raise InputError(
                f"its rows are of several kinds: {found}, and no header says which are poses. "
                "Keep one kind, or add a header for it"
            )
        source.dropped["a row of another width"] += int(odd.sum())
        source.notes.append(f"Rows of another kind were left out: {found}.")
        return [table[~odd] for table in loaded]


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
