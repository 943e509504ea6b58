"""Guidance along a path that is kept in a file."""

import re
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import model_validator

from bench.files.text import open_text
from controllers.guidance.path import MOST_POINTS, PathSettings
from rt_core.errors import InputError
from rt_core.frames import Matrix

_LARGEST_BYTES = 20_000_000
# Rows that hold only a time are not points, so there may be more rows than points.
_MOST_ROWS = 10 * MOST_POINTS
_DIGIT = re.compile(r"\d")
_DIMENSIONS = ("time", "length", "length", "angle")
_FORM = (
    "A path has a row a point, under the names t_s, x_m, y_m and heading_rad. "
    'For other names, or none, give guidance.columns, such as ["time", "px", "py", 4].'
)


class PathFileSettings(PathSettings):
    """A timed path, given as points or read from a text file.

    `file` is read into `points`, so a log holds the path and replays without the file.
    """

    file: Path | None = None
    """A text file with a row for each point, under the names t_s, x_m, y_m and heading_rad."""
    columns: tuple[str | int, str | int, str | int, str | int] | None = None
    """The names or numbers of the file's columns of time, x, y and heading, if they are not the
    usual ones."""

    @model_validator(mode="before")
    @classmethod
    def _read_the_file(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        # Scenario files and options give a Path. A log gives text, and the points with it.
        if isinstance(table.get("file"), Path):
            try:
                return table | {"points": _points(table["file"], table.get("columns"))}
            except InputError as error:
                raise ValueError(str(error)) from None
        if table.keys() <= cls.model_fields.keys() and "points" not in table:
            raise ValueError("a path needs the name of a file, or points")
        return table


def _points(file: Path, columns: Any) -> list[list[float]]:
    if columns is not None and not (isinstance(columns, list) and len(columns) == 4):
        raise InputError("columns should list four: time, x, y and heading")
    with open_text(file, _LARGEST_BYTES) as lines:  # the importer's own limits are far higher
        if next(islice(filter(_DIGIT.search, lines), _MOST_ROWS, None), None):
            raise InputError(
                f"{file}: a path has 2 to {MOST_POINTS:,} points; found over {_MOST_ROWS:,} rows"
            )
    try:
        points = _table(file, columns or [])
    except InputError as error:
        # The importer's options are this table's `columns`, and its other formats do not apply.
        cause = re.sub(r"--(?=[a-z])|\. Airbed imports.*|\.$", "", str(error))
        if "Choose:" in cause:
            cause = "its columns are not clear"
        raise InputError(f"{file}: {cause.removeprefix(f'{file}: ')}. {_FORM}") from None
    points = points[np.isfinite(points[:, 1:]).any(axis=1)]  # as an export has before lift-off
    if lost := int((~np.isfinite(points)).any(axis=1).sum()):
        raise InputError(f"{file}: {lost} of its rows lack a time, an x, a y or a heading")
    if not 2 <= len(points) <= MOST_POINTS:
        raise InputError(f"{file}: a path has 2 to {MOST_POINTS:,} points; found {len(points):,}")
    return list(points.tolist())


def _table(file: Path, names: list[Any]) -> Matrix:
    """Read as a log is, but with nothing repaired or guessed: the vehicle will fly these rows."""
    from bench.files.importers import units
    from bench.files.importers.selection import select
    from bench.files.importers.source import Options
    from bench.files.importers.text import text_source

    source = text_source(file)
    chosen = select(source, Options(None, *map(str, names)))  # type: ignore[arg-type]
    if chosen.body.form != "angle":
        raise InputError("its heading is not one angle")
    columns = [chosen.time, *chosen.body.position[:2], *chosen.body.rotation]
    table = []
    for column, values, dimension in zip(columns, source.load(columns), _DIMENSIONS, strict=True):
        unit, basis = units.unit_of(column, dimension, None, values)
        maybe_degrees = (dimension, basis) == ("angle", "assumed") and (abs(values) > 7).any()
        if maybe_degrees or unit not in units.UNITS[dimension] or column.width > 1:
            raise InputError(f"the unit of {column.name} is in doubt; end its name with one")
        table.append(values * units.UNITS[dimension][unit])
    for reason, count in (+source.dropped).items():
        if "comment" not in reason:
            raise InputError(f"{count} of its rows cannot be read ({reason})")
    return np.column_stack(table)
