"""Guidance along a path that is kept in a file."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from bench.importers.columns import ColumnChoice
from bench.importers.delimited import read_delimited
from bench.text_files import open_text
from controllers.guidance import GuidanceSettings
from controllers.guidance.path import MOST_POINTS, PathSettings
from rt_core.errors import InputError

_LARGEST_BYTES = 20_000_000
_FORM = (
    "A path has a row a point, under the names t_s, x_m, y_m and heading_rad. "
    'For other names, or none, give guidance.columns, such as ["time", "px", "py", 4].'
)


class PathFileSettings(PathSettings):
    """`file` is read into `points`, so a log holds the path and replays without the file."""

    file: Path | None = None
    columns: tuple[str | int, str | int, str | int, str | int] | None = None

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
    open_text(file, _LARGEST_BYTES).close()  # the importer's own limit is far higher
    try:
        recording = read_delimited(file, ColumnChoice(*map(str, columns or ())))
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}. {_FORM}") from None
    points = np.column_stack([recording.times_s, recording.poses])
    points = points[np.isfinite(points[:, 1:]).any(axis=1)]  # as an export has before lift-off
    if lost := sum(recording.dropped.values()) + int((~np.isfinite(points)).any(axis=1).sum()):
        raise InputError(f"{file}: {lost} of its rows lack a time, an x, a y or a heading")
    if not 2 <= len(points) <= MOST_POINTS:
        raise InputError(f"{file}: a path has 2 to {MOST_POINTS:,} points; found {len(points):,}")
    return list(points.tolist())


AnyGuidance = Annotated[GuidanceSettings | PathFileSettings, Field(discriminator="kind")]
