"""Knows TUM and EuRoC trajectories among tables, by their names or by their quaternions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bench.files.importers.cells import Text, number
from bench.files.importers.columns import candidates, named_bodies, words
from bench.files.importers.source import Body, Column, Source
from bench.files.importers.units import UNIT_WORDS
from rt_core.errors import InputError
from rt_core.frames import Matrix

_TUM = ("tx", "ty", "tz", "qx", "qy", "qz", "qw")
# The position of frame S in frame R is p_RS_R_x, and its rotation is q_RS_w.
_EUROC = re.compile(r"([pq]) ([a-z]{2}) (?:[a-z] )?([wxyz])")


def as_trajectory(source: Source, text: Text) -> Source | None:
    """Other programs write these layouts in other units, so the units are checked as usual."""
    # TUM's own names are among the usual ones, so a file that has them needs nothing here.
    if source.bodies is not None or named_bodies(source.columns):
        return None
    columns = source.columns
    if len(times := candidates(columns, "time")) != 1:
        return _unnamed_tum(source, text)
    (time,) = times
    names = [" ".join(w for w in words(c.name) if w not in UNIT_WORDS) for c in columns]
    frames: dict[str, dict[str, int]] = {}
    for key, name in enumerate(names):
        if found := _EUROC.fullmatch(name):
            frames.setdefault(found[2], {})[found[1].replace("p", "t") + found[3]] = key
    keys = {
        name: [at[part] for part in _TUM] for name, at in frames.items() if set(_TUM) <= set(at)
    }
    if not keys:
        return None
    if words(time.name) == ["timestamp"] and time is columns[0]:
        # The ground truth leaves out its unit, which is the nanosecond.
        stamps = [int(cells[0]) for cells in text.sample if re.fullmatch(r"\d{1,19}", cells[0])]
        if len(stamps) > 1 and stamps[-1] - stamps[0] > 5e5 * (len(stamps) - 1):
            time = replace(time, unit="ns")
    return _source("EuRoC", source, time, keys)


def _unnamed_tum(source: Source, text: Text) -> Source | None:
    columns = source.columns
    if text.separator not in " \t" or [c.name for c in columns] != list("12345678"):
        return None
    parts = [
        [number(cell) or 0.0 for cell in cells[4:]] for cells in text.sample if len(cells) == 8
    ]
    if not any(abs(sum(part * part for part in row) - 1) < 0.02 for row in parts):
        return None
    try:
        loaded = source.load(columns)
    except InputError:
        loaded = []
    if not (loaded and _is_level_in_tum_order(np.column_stack(loaded))):
        source.dropped.clear()
        source.notes.clear()
        return None

    def load(wanted: Sequence[Column]) -> list[Matrix]:
        return [loaded[column.key].copy() for column in wanted]

    named = [Column(name, key) for key, name in enumerate(("timestamp", *_TUM))]
    source.notes.append(
        f"The file has no header. It was read in TUM's order, timestamp {' '.join(_TUM)}, "
        "because the vehicle is level only with w last."
    )
    return _source("TUM", replace(source, columns=named, load=load), named[0], {"": range(1, 8)})


def _is_level_in_tum_order(table: Matrix) -> bool:
    """Whether the vehicle turns about z with w last, and would not do so with w first."""
    table = table[(np.abs(table) < 1e20).all(axis=1) & table[:, 4:].any(axis=1)]
    if len(table) < 2 or np.median(np.diff(table[:, 0])) <= 0:
        return False
    is_unit = np.abs(np.linalg.norm(table[:, 4:], axis=1) - 1) < 0.01
    if is_unit.mean() < 0.9:
        return False
    table = table[is_unit]
    qx, qy, qz = np.abs(table[:, 4:7]).T
    low, high = np.quantile(table[:, 1:4], [0.05, 0.95], axis=0)
    spans = high - low
    is_level = (
        np.quantile(np.hypot(qx, qy), 0.98) < 0.1 and spans[2] <= 0.5 * spans[:2].max() + 0.01
    )
    # With w first, qz would be a tilt, and qx would change as the vehicle turned.
    return bool(is_level and (np.quantile(qz, 0.9) > 0.25 or qz.std() > 5 * qx.std() + 0.005))


def _source(name: str, source: Source, time: Column, keys: Mapping[str, Sequence[int]]) -> Source:
    columns = [time if c.key == time.key else replace(c, clock=time) for c in source.columns]
    bodies = {}
    for body, found in keys.items():
        own = [columns[key] for key in found]
        bodies[body if len(keys) > 1 else ""] = Body(own[:3], own[3:], "xyzw")
    return replace(source, format=f"{name} trajectory", columns=columns, bodies=bodies)
