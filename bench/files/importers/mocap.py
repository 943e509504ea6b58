"""The text exports of Motive, Vicon and Qualisys. Each reader gives None for another's file."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, takewhile, zip_longest

from bench.files.importers.cells import ROW_NUMBER, Row, Text, folded, number
from bench.files.importers.source import Body, Column, Flag, Source
from bench.files.importers.units import UNIT_WORDS, UNITS
from rt_core.errors import InputError
from rt_core.frames import Matrix

_EULER = re.compile(r"\b(XYZ|XZY|YXZ|YZX|ZXY|ZYX)\b")
_VICON_SECTIONS = {"objects", "segments", "devices", "trajectories", "joints", "model outputs"}
# Position, three angles, residual and rotation matrix.
_QUALISYS_CELLS = 16
# Identifier, position, quaternion and three angles.
_OLD_MOTIVE_CELLS = 11


def read_motive(text: Text) -> Source | None:
    rows, firsts = text.sample, [folded(cells)[0] for cells in text.sample]
    if "format version" not in firsts:
        return None
    title = rows[firsts.index("format version")]
    facts = dict(zip(folded(title[::2]), title[1::2], strict=False))
    types = next((n for n, cells in enumerate(rows) if "rigid body" in folded(cells)), None)
    if types is None or "frame" not in firsts[types + 1 :]:
        raise InputError("this Motive export is cut short, or was made without Rigid Bodies")
    last = firsts.index("frame", types + 1)
    length = _unit(facts.get("length units", "m"), "length")

    time = Column("Time (Seconds)", 1, "s")
    columns = [Column("Frame", 0, "frames"), time]
    parts: dict[str, dict[str, Column]] = {}
    heads = zip_longest(rows[types], rows[types + 1], rows[last - 1], rows[last], fillvalue="")
    for key, cells in islice(enumerate(heads), 2, None):
        kind, name, what, axis = (cell.strip() for cell in cells)
        unit = {"position": length, "rotation": "deg"}.get(what.casefold())
        columns.append(Column(f"{name} {what} {axis}".strip(), key, unit, time))
        if kind.casefold() == "rigid body":
            parts.setdefault(name, {})[f"{what} {axis}".casefold()] = columns[-1]

    euler = _EULER.search(facts.get("rotation type", "").upper())
    bodies = {}
    for name, found in parts.items():
        form = euler[1] if euler and "rotation w" not in found else "xyzw"
        position = [found.get(f"position {axis}") for axis in "xyz"]
        rotation = [found.get(f"rotation {axis}") for axis in form.lower()]
        if all(position + rotation):
            bodies[name] = Body([*filter(None, position)], [*filter(None, rotation)], form)
    rate_hz = number(facts.get("export frame rate", ""))
    promised = number(facts.get("total exported frames", ""))
    source = _source(
        "Motive export", text, _from(text, last + 1), columns, bodies, rate_hz, promised
    )
    source.up = "y"
    return source


def read_old_motive(text: Text) -> Source | None:
    """Versions 1.0 and 1.1, where each row begins with its kind and a frame lists what it saw."""
    rows = [folded(cells) for cells in text.sample]
    facts = {cells[1]: cells[2] for cells in rows if cells[0] == "info" and len(cells) > 2}
    if not {"rigidbodycount", "trackablecount"} & set(facts):
        return None
    kinds = [cells[0] for cells in rows]
    if "lefthanded" in kinds:
        raise InputError("this Motive 1.1 export is left-handed; export it as right-handed")
    names = {
        cells[2].strip(): cells[1].strip()
        for kind, cells in takewhile(
            lambda row: row[0] != "frame", zip(kinds, text.sample, strict=True)
        )
        if kind in ("rigidbody", "trackable") and len(cells) > 2
    }
    if not names:
        raise InputError("this Motive 1.1 export is cut short, or was made without rigid bodies")

    time = Column("Time", 1, "s")
    columns, bodies, starts = [Column("Frame", 0, "frames"), time], {}, {}
    labels = [f"Position {axis}" for axis in "XYZ"] + [f"Rotation {axis}" for axis in "XYZW"]
    for identifier, name in names.items():
        name += f" {identifier}" * (list(names.values()).count(name) > 1)
        starts[identifier] = start = len(columns)
        columns += [Column(f"{name} {x}", start + n, None, time) for n, x in enumerate(labels)]
        bodies[name] = Body(columns[start : start + 3], columns[start + 3 :], "xyzw")

    def frames() -> Iterator[Row]:
        for line, cells in text.rows():
            if cells[0].strip().casefold() != "frame":
                continue
            count = cells[3].strip() if len(cells) > 3 else ""
            if not count.isdecimal() or len(cells) < (
                end := 4 + _OLD_MOTIVE_CELLS * int(count[:9])
            ):
                text.dropped["cut short"] += 1
                continue
            row = cells[1:3] + [""] * (len(columns) - 2)
            for at in range(4, end, _OLD_MOTIVE_CELLS):
                if (key := starts.get(cells[at].strip())) is None:
                    raise InputError(f"line {line}: this Motive 1.1 export has an unknown body")
                row[key : key + len(labels)] = cells[at + 1 : at + 1 + len(labels)]
            yield line, row

    promised = number(facts.get("framecount", ""))
    source = _source("Motive 1.1 export", text, frames, columns, bodies, None, promised)
    source.up = "y"
    return source


def read_vicon(text: Text) -> Source | None:
    if not any(folded(cells)[:2] == ["frame", "sub frame"] for cells in text.sample):
        return None
    # The poses may follow a long section of something else.
    before: list[list[str]] = [[""]] * 2
    rows = enumerate(cells for _, cells in text.rows())
    for _, header in rows:
        if folded(header[:2]) == ["frame", "sub frame"] and "tx" in folded(header):
            break
        before = [before[-1], header]
    else:
        raise InputError("this Vicon export has no TX, TY and TZ; export Objects or Segments")
    last, units = next(rows, (0, []))
    if not (rate_hz := number(before[0][0])) or not rate_hz > 0 or not units:
        raise InputError("this Vicon export lacks its frame rate or its units")

    time = Column("Frame", 0, "frames")
    columns, label = [time, Column("Sub Frame", 1)], ""
    parts: dict[str, dict[str, Column]] = {}
    heads = zip_longest(before[1], header, units, fillvalue="")
    for key, (above, axis, unit) in islice(enumerate(heads), 2, None):
        label, axis = above.strip() or label, axis.strip().upper()
        known = _unit(unit, "length" if axis.startswith("T") else "angle") if unit.strip() else None
        columns.append(Column(f"{_vicon_name(label)} {axis}", key, known, time))
        parts.setdefault(label, {})[axis] = columns[-1]

    bodies = {}
    for label, found in parts.items():
        if {"RX", "RY", "RZ", "TX", "TY", "TZ"} <= set(found):
            euler = _EULER.search(label.upper())
            form = "xyzw" if "RW" in found else euler[1] if euler else "rotation vector"
            order = "XYZ" if form == "rotation vector" else form.upper()
            position = [found[f"T{axis}"] for axis in "XYZ"]
            bodies[_vicon_name(label)] = Body(position, [found[f"R{a}"] for a in order], form)
    return _source("Vicon export", text, _from(text, last + 1), columns, bodies, rate_hz)


def read_qualisys(text: Text) -> Source | None:
    rows = text.sample
    facts = {folded(cells)[0]: [c.strip() for c in cells[1:] if c.strip()] for cells in rows}
    if not (facts.get("no_of_frames") and facts.get("frequency")):
        return None
    if not (names := facts.get("body_names")):
        raise InputError("this Qualisys export has no rigid bodies; export 6D data")
    first = next((n for n, cells in enumerate(rows) if number(cells[0]) is not None), len(rows))
    # The header may name one body's columns only, so a full row shows where the rest are.
    filled = [[key for key, cell in enumerate(cells) if cell.strip()] for cells in rows[first:]]
    keys = max(filled, key=len, default=[])
    leading, rate_hz = len(keys) - _QUALISYS_CELLS * len(names), number(facts["frequency"][0])
    if leading not in (0, 1, 2) or not rate_hz or not rate_hz > 0:
        raise InputError(
            f"this Qualisys export is cut short, or lacks {_QUALISYS_CELLS} numbers for each of "
            f"its {len(names)} bodies"
        )
    time = Column("Time", 1, "s") if leading == 2 else Column("Frame", leading - 1, "frames")
    header = [cell.strip() for cell in rows[first - 1] if cell.strip()]
    angles = header[leading + 3 : leading + 6] if "residual" in folded(header) else "ABC"
    labels = [*"XYZ", *angles, "Residual", *(f"Rot[{n}]" for n in range(9))]
    units = ["mm"] * 3 + ["deg"] * 3 + [None] * 10

    by_key, bodies = {time.key: time}, {}
    for index, name in enumerate(names):
        own = keys[leading + index * _QUALISYS_CELLS :]
        found = [
            Column(f"{name} {label}", key, unit, time)
            for label, key, unit in zip(labels, own, units, strict=False)
        ]
        by_key |= {column.key: column for column in found}
        bodies[name] = Body(
            found[:3], found[7:], "matrix", Flag(found[6], 0, "lost by the tracker")
        )
    columns = [by_key.get(key) or Column(str(key + 1), key) for key in range(keys[-1] + 1)]
    columns += [time] * (time.key == ROW_NUMBER)
    promised = number(facts["no_of_frames"][0])
    return _source("Qualisys export", text, _from(text, first), columns, bodies, rate_hz, promised)


def _from(text: Text, first: int) -> Callable[[], Iterable[Row]]:
    def in_section(row: Row) -> bool:
        return row[1][0].strip().casefold() not in _VICON_SECTIONS

    return lambda: takewhile(in_section, islice(text.rows(), first, None))


def _source(
    name: str,
    text: Text,
    rows: Callable[[], Iterable[Row]],
    columns: list[Column],
    bodies: dict[str, Body],
    rate_hz: float | None,
    promised: float | None = None,
) -> Source:
    def load(wanted: Sequence[Column]) -> list[Matrix]:
        loaded = text.load(rows(), wanted)
        if promised and len(loaded[0]) < promised:
            source.notes.append(
                f"The file is cut short: it has {len(loaded[0]):,} of its {promised:,.0f} frames."
            )
        return loaded

    source = Source(name, columns, load, bodies, frame_rate_hz=rate_hz, dropped=text.dropped)
    return source


def _unit(word: str, dimension: str) -> str:
    if (unit := UNIT_WORDS.get(word.strip().casefold(), "")) not in UNITS[dimension]:
        raise InputError(f"found the unit {word!r}; export in {' or '.join(UNITS[dimension])}")
    return unit


def _vicon_name(label: str) -> str:
    """`Global Angle robot:robot` is `robot`."""
    name = re.sub(r"(?i)^global angle\s*(\(.*?\))?\s*", "", label)
    subject, _, segment = name.partition(":")
    return subject if segment in ("", subject) else name
