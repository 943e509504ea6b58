"""Reads a lab's own delimited text, finding its header for itself."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

from bench.files.importers import columns as naming
from bench.files.importers.cells import Row, Text, entries, number
from bench.files.importers.row_kinds import RowKinds, label_key, name_the_body
from bench.files.importers.source import Column, Source
from bench.files.importers.units import UNIT_WORDS
from rt_core.frames import Matrix

_PADDING = " \t\xa0#%\ufeff"
_REMARK = re.compile(r"(?i)[(#]|(comment|note|remark|event|message)s?$")


def read_delimited(text: Text, body: str | None = None) -> Source | None:
    """Data begins at the first row with four numbers. The row before it, if as wide, names them."""
    rows = text.sample
    counts = [0 if _is_comment(cells) else _count(cells) for cells in rows]
    first = next((n for n, count in enumerate(counts) if count >= 4), None)
    header = _header(rows, counts)
    if first is None:
        # The table is narrow or sparse, or the tracker takes longer to lock than the sample lasts.
        return (
            None
            if header is None
            else _source(text, header + 1, header_names(rows[: header + 1], 3), body)
        )
    if (
        header is not None
        and header > first
        and not header_names(rows[:first], _filled(rows[first]))
    ):
        first = header + 1  # the numbers above it are settings
    width = _filled(rows[first])
    while first and counts[first - 1] and number(rows[first - 1][0]) is not None:
        first -= 1  # rows from before the tracker locked hold a time and little else
    names = header_names(rows[:first], width)
    if text.separator == " " and (aligned := _aligned(names, max(map(len, rows[first:])))) != names:
        # The last columns may be filled only later in the file.
        wide = (cells for _, cells in islice(text.rows(), first, None) if len(cells) == len(names))
        names = aligned or (names if any(map(_count, wide)) else [])
    return _source(text, first, names, body)


def _header(rows: list[list[str]], counts: Sequence[int]) -> int | None:
    """The first row of three or more words that has data below it, and none like that above."""
    for index, cells in enumerate(rows[:-1]):
        below = counts[index + 1 :]
        if counts[index] or not below[0] or sum(map(bool, below)) < 0.9 * len(below):
            continue
        width = len(rows[index + 1])
        above = [row for row, count in zip(rows[:index], counts, strict=False) if count >= 4]
        if len(above) > len(below) or any(len(row) == width and _count(row[:1]) for row in above):
            return None
        if above and not (header_names(rows[: index + 1], width) and _filled(cells) <= width):
            continue
        if header_names(rows[: index + 1], 3) and len(cells) >= _filled(rows[index + 1]):
            return index
    return None


def _source(text: Text, first: int, names: list[str], body: str | None) -> Source:
    above, sample = text.sample[:first], text.sample[first:]
    columns = [
        Column(name or str(key + 1), key, width=_width(sample, key))
        for key, name in enumerate(names or [""] * max(map(len, sample)))
    ]
    label, headers = label_key(sample, columns), above[-2:]

    def data() -> Iterator[Row]:
        for line, cells in islice(text.rows(), first, None):
            if cells in headers or _is_comment(cells):
                text.dropped["a comment, or the header again"] += 1
            elif len(cells) == 1 and cells[0].strip()[0].isalpha() and number(cells[0]) is None:
                text.dropped["not a line of data"] += 1
            elif kind is not None and _label(cells, label) != kind:
                text.dropped[f"not a row of {body}"] += 1
            else:
                yield line, cells

    def load(wanted: Sequence[Column]) -> list[Matrix]:
        kinds = RowKinds(None if any(c.key == label for c in wanted) else label, names)
        return kinds.of_one_kind(text.load(kinds.watched(data()), wanted), source)

    source = Source("delimited text", columns, load, dropped=text.dropped)
    kind = None
    if body is not None and label is not None and not any(naming.named_bodies(columns)):
        kind = body.strip().casefold()
        if any(_label(cells, label) == kind for _, cells in text.rows()):
            name_the_body(source, body)
        else:
            kind = None
    return source


def header_names(above: list[list[str]], width: int) -> list[str]:
    """The last row that is wide enough, joined with a row of units beneath it."""
    rows = [[cell.strip(_PADDING) for cell in cells] for cells in above]
    rows = [
        cells[1:] if raw[0].strip() in ("#", "%") else cells
        for raw, cells in zip(above, rows, strict=True)
    ]
    units = [cell.strip("[]()").casefold() for cell in rows[-1]] if len(rows) > 1 else []
    known = sum(unit in UNIT_WORDS for unit in units)
    is_units = known >= 3 or (known == 2 and "x" not in naming.words(" ".join(units)))
    if (is_units or set(units) == {"-"}) and len(rows[-2]) >= width:
        return [
            f"{name} ({unit})" if unit in UNIT_WORDS else name
            for name, unit in zip_longest(rows[-2], units, fillvalue="")
        ]
    wide = [cells for cells in rows if len(cells) >= width and sum(map(bool, cells)) >= 3]
    return wide[-1] if wide else []


def _aligned(words: list[str], width: int) -> list[str]:
    """Where spaces separate the cells, spare words in a header would shift the names."""
    if len(words) <= width:
        return words
    names: list[str] = []
    for word in words:
        if names and re.fullmatch(r"[\[(].*[\])],?", word):
            names[-1] += f" {word}"
        else:
            names.append(word)
    lead = len(names) - width
    if lead > 0 and names[lead - 1].endswith(":"):
        return names[lead:]
    if lead == 0 or (lead > 0 and _REMARK.match(names[width])):
        return names
    # No spare word can come before the pose if that is named first.
    first = [Column(name, key) for key, name in enumerate(names[:4])]
    is_safe = lead > 0 and naming.candidates(first[:1], "time") and naming.named_bodies(first[1:])
    return names if is_safe else []


def _is_comment(cells: list[str]) -> bool:
    # A spreadsheet's error, such as #DIV/0!, is a value that is missing.
    return cells[0].startswith("#") and number(cells[0]) is None


def _count(cells: list[str]) -> int:
    # A dash is a missing value, but in a row of units it stands for none.
    found = [cell.strip() for cell in cells if cell.strip() and number(cell) is not None]
    return 0 if set(found) == {"-"} else len(found)


def _filled(cells: list[str]) -> int:
    return max(index for index, cell in enumerate(cells) if cell.strip()) + 1


def _label(cells: list[str], key: int | None) -> str:
    return cells[key].strip().casefold() if key is not None and key < len(cells) else ""


def _width(rows: list[list[str]], key: int) -> int:
    cells = (row[key] for row in rows if key < len(row))
    return next((width for cell in cells if (width := len(entries(cell))) > 1), 1)
