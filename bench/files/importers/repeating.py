"""The command that repeats an import, with every choice stated."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

from bench.files.importers.columns import find
from bench.files.importers.selection import Selection
from bench.files.importers.source import Column, Options, Source
from rt_core.errors import InputError

_FIRST = ("sheet", "body", "time", "x", "y", "z", "heading", "quaternion")


def with_columns(options: Options, source: Source, chosen: Selection) -> Options:
    """The options, naming each column that was chosen. A format's own body is named as a whole."""

    def named(columns: Sequence[Column]) -> str | None:
        names = [_name_of(column, source.columns, len(columns) > 1) for column in columns]
        return ",".join(map(str, names)) if names and all(names) else None

    body = chosen.body
    if source.bodies is None:
        x, y, z = (named(body.position[axis : axis + 1]) for axis in range(3))
        turn = named(body.rotation)
        if x and y and turn:
            heading, quaternion = (turn, None) if body.form == "angle" else (None, turn)
            options = replace(options, x=x, y=y, z=z, heading=heading, quaternion=quaternion)
        options = replace(options, time=named([chosen.time]) or options.time)
    elif chosen.name in source.bodies:
        options = replace(options, body=chosen.name or None)
    if chosen.valves:
        return replace(options, valves=named(chosen.valves) or options.valves)
    wrench = (named(chosen.wrench) or options.wrench) if chosen.wrench else "none"
    return replace(options, valves="none", wrench=wrench, wrench_frame=chosen.wrench_frame)


def command_line(path: Path, out: Path, options: Options) -> str:
    words = ["airbed", "import", f"./{path}" if str(path).startswith("-") else str(path)]
    names = dict.fromkeys([*_FIRST, *(field.name for field in fields(options))])
    for name, value in [("out", out), *((name, getattr(options, name)) for name in names)]:
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words += [flag] if value else [f"--no-{name}"] * (name == "retime")
        elif value is not None:
            for each in map(str, options.msg if name == "msg" else [value]):
                words += [f"{flag}={each}"] if each.startswith("-") else [flag, each]
    return shlex.join(words)


def _name_of(column: Column, columns: Sequence[Column], is_listed: bool) -> str | None:
    """Its name, or its number if the name would not find it."""
    number = str(columns.index(column) + 1) if column in columns else ""
    for name in column.name, number:
        with suppress(InputError):
            if name and not (is_listed and "," in name) and find(columns, name, "") is column:
                return name
    return None
