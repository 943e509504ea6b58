"""Chooses the columns to import. Every ambiguity is reported in one message."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bench.files.importers import columns as naming
from bench.files.importers.arduino import BOARD_TIME, MONITOR_TIME
from bench.files.importers.source import Body, Column, Options, Source
from rt_core.errors import InputError, choices, first_few

# A pose under such a name is where the vehicle should be, not where it was.
_WISHES = {"goal", "target", "setpoint", "desired", "ref", "reference", "error", "initialpose"}
_MOST_LISTED = 12


class Selection(NamedTuple):
    name: str
    time: Column
    body: Body
    valves: Sequence[Column]
    wrench: Sequence[Column]
    wrench_frame: str | None


def select(source: Source, options: Options) -> Selection:
    doubts: list[str] = []
    options = _counted_from_the_arrow(source, _with_usual_order(source, options))
    name, body = _body(source, options, doubts)
    time = body.position[0].clock if body else None
    if options.time is not None or (time is None and (body or source.bodies is None)):
        time = _column(source.columns, "time", options, doubts)
    valves = _commands(source, "valves", options.valves, name, doubts)
    wrench = [] if valves else _commands(source, "wrench", options.wrench, name, doubts)
    if valves and options.wrench is not None:
        raise InputError("a log holds valves or a wrench; with --wrench, pass --valves none")
    if doubts and body:
        x, y, heading = (shlex.quote(c.name) for c in [*body.position[:2], body.rotation[0]])
        taken = f"--x {x} --y {y} --heading {heading}" if body.form == "angle" else name
        doubts += [f"The pose would be: {taken}"] * bool(taken)
    if doubts or not (body and time):
        listed = "\n  ".join(["it does not say what to import. Choose:", *doubts])
        left_out = [note for note in source.notes if not note.startswith("Left out:")]
        raise InputError("\n".join([listed, *left_out]))
    frame = _frame(source, options, wrench)
    return Selection(name, time, body, valves, wrench if frame else [], frame)


def _with_usual_order(source: Source, options: Options) -> Options:
    """Eight unnamed columns that end in a quaternion begin with the time and the position."""
    is_unnamed = [column.name for column in source.columns] == list("12345678")
    ends_so = sorted((options.quaternion or "").replace(" ", "").split(",")) == list("5678")
    if not (is_unnamed and ends_so and options.x is None and options.y is None):
        return options
    source.notes.append("Columns 1 to 4 were taken as the time, x, y and z.")
    return replace(options, time=options.time or "1", x="2", y="3", z=options.z or "4")


def _counted_from_the_arrow(source: Source, options: Options) -> Options:
    """If x would be the board's clock, the user has counted only what the board printed."""
    names = [column.name for column in source.columns[:2]]
    if names != [MONITOR_TIME, BOARD_TIME] or "2" not in (options.x, options.y, options.heading):
        return options
    source.notes.append(
        "The columns were counted from the arrow, since the first after it is a time."
    )
    roles = "time", "x", "y", "z", "heading", "quaternion", "valves", "wrench"
    shifted: dict[str, Any] = {
        role: re.sub(r"(?<![^,])\d{1,9}(?![^,])", lambda number: str(int(number[0]) + 1), wanted)
        for role in roles
        if (wanted := getattr(options, role))
    }
    return replace(options, **shifted)


def _body(source: Source, options: Options, doubts: list[str]) -> tuple[str, Body | None]:
    bodies = naming.named_bodies(source.columns) if source.bodies is None else source.bodies
    given = {
        role: naming.find(source.columns, wanted, role)
        for role in "xyz"
        if (wanted := getattr(options, role)) is not None
    }
    rotation, height = _given_rotation(source.columns, options), [given["z"]] if options.z else []
    if "x" in given and "y" in given and rotation:
        return options.body or "", _posed([given["x"], given["y"], *height], rotation)

    names = _meant(bodies, options.body, [*given.values(), *rotation], source.usual_body)
    if len(names) == 1:
        body = bodies[names[0]]
        if given:
            x, y = body.position[:2]
            body = body._replace(position=[given.get("x", x), given.get("y", y), *height])
        if rotation:
            body = _posed(body.position, rotation)._replace(valid=body.valid)
        if others := [name for name in bodies if name and name != names[0]]:
            source.notes.append(
                f"Left out: {first_few(others, _MOST_LISTED)}. --body picks another."
            )
        return names[0], body
    if names:
        doubts.append(" or ".join(_spelt_out(name, bodies[name], source) for name in names[:30]))
        return "", None
    if source.bodies is not None:
        raise InputError(" ".join([f"found no pose in this {source.format}.", *source.notes]))
    x_, y_ = (_column(source.columns, role, options, doubts) for role in "xy")
    rotation = rotation or _found_rotation(source.columns, [x_, y_], options, doubts)
    return "", _posed([x_, y_, *height], rotation) if x_ and y_ and rotation else None


def _posed(position: Sequence[Column], rotation: Sequence[Column]) -> Body:
    return Body(position, rotation, "angle" if len(rotation) == 1 else "xyzw")


def _given_rotation(columns: Sequence[Column], options: Options) -> list[Column]:
    if options.quaternion is not None:
        if options.heading is not None:
            raise InputError("give --heading or --quaternion, and not both")
        parts = [naming.find(columns, name, "quaternion") for name in options.quaternion.split(",")]
        if len(parts) != 4 or len(set(parts)) != 4:
            raise InputError("--quaternion takes four different columns, in the order X,Y,Z,W")
        return parts
    if options.heading is None:
        return []
    heading = naming.find(columns, options.heading, "heading")
    for parts in naming.quaternions(columns):
        if heading in parts:
            raise InputError(
                f"--heading {options.heading} is one part of a quaternion, and not an angle. "
                f"Pass {_as_option(parts)}"
            )
    return [heading]


def _found_rotation(
    columns: Sequence[Column],
    position: Sequence[Column | None],
    options: Options,
    doubts: list[str],
) -> list[Column]:
    quaternions, headings = naming.quaternions(columns), naming.candidates(columns, "heading")
    if len(headings) == 1 or (len(quaternions) == 1 and not headings):
        return headings or quaternions[0]
    if quaternions and not headings:
        doubts.append(" or ".join(map(_as_option, quaternions[:_MOST_LISTED])))
        return []
    taken = {*position, *naming.candidates(columns, "time"), *naming.candidates(columns, "z")}
    if all(position) and taken >= set(columns):
        names = first_few([column.name for column in columns], _MOST_LISTED)
        raise InputError(
            f"the heading is missing: it has only {names}. "
            "A log needs time, x, y and heading. If the vehicle did not turn, add a column of zeros"
        )
    _column(columns, "heading", options, doubts)
    if not headings:
        doubts[-1] += "; or --quaternion X,Y,Z,W" * (len(columns) >= 7)
        doubts[-1] += ". If it is none of these, the heading is missing" * all(position)
    return []


def _as_option(quaternion: Sequence[Column]) -> str:
    return f"--quaternion {shlex.quote(','.join(column.name for column in quaternion))}"


def _meant(
    bodies: Mapping[str, Body], wanted: str | None, given: Iterable[Column], usual: str
) -> list[str]:
    if wanted is not None:
        spelt = naming.words(wanted)
        names = [name for name in bodies if name == wanted]
        names = names or [name for name in bodies if naming.words(name) == spelt]
        names = names or [name for name in bodies if _mentions(name, spelt)]
        # Of `log.red` and `log.red.path`, the second is only something that belongs to the first.
        names = [name for name in names if naming.words(name)[-len(spelt) :] == spelt] or names
        if not names:
            raise InputError(f"--body {wanted}: there is no such body. {choices(wanted, bodies)}")
    else:
        hints = set(given)
        names = [name for name, b in bodies.items() if hints & {*b.position, *b.rotation}]
        names = names or ([usual] if usual in bodies else list(bodies))
    return [name for name in names if not _WISHES & set(naming.words(name))] or names


def _column(
    columns: Sequence[Column], role: str, options: Options, doubts: list[str]
) -> Column | None:
    if (wanted := getattr(options, role)) is not None:
        return naming.find(columns, wanted, role)
    found = naming.candidates(columns, role)
    if len(found) == 1:
        return found[0]
    names = [shlex.quote(column.name) for column in found or columns if column.width == 1]
    doubts.append(f"--{role} COL, one of: {first_few(names, _MOST_LISTED)}")
    return None


def _commands(
    source: Source, option: str, wanted: str | None, body: str, doubts: list[str]
) -> list[Column]:
    if wanted is not None:
        if wanted.casefold() == "none":
            return []
        whole = any(column.name == wanted for column in source.columns)
        names = [wanted] if whole else wanted.split(",")
        return [naming.find(source.columns, name, option) for name in names]
    sets = (naming.valve_sets if option == "valves" else naming.wrench_sets)(source.columns)
    if len(sets) > 1 and body:
        # Of several vehicles' commands, those whose name has most in common with the body's.
        shared = [len(set(naming.words(body)) & set(naming.words(each[0].name))) for each in sets]
        sets = [each for each, count in zip(sets, shared, strict=True) if count == max(shared)]
    if len(sets) > 1:
        spelt = [shlex.quote(",".join(column.name for column in each)) for each in sets]
        doubts.append(" or ".join(f"--{option} {each}" for each in [*spelt, "none"]))
    return sets[0] if len(sets) == 1 else []


def _frame(source: Source, options: Options, wrench: Sequence[Column]) -> str | None:
    frames = ("body", "table")
    if options.wrench_frame is not None and options.wrench_frame.casefold() not in frames:
        found = options.wrench_frame
        raise InputError(f"--wrench-frame {found}: no such frame. {choices(found, frames)}")
    if not wrench:
        return None
    if sum(column.width for column in wrench) != 3:
        raise InputError("--wrench takes three columns: force x (N), force y (N) and torque (N m)")
    if frame := (options.wrench_frame or "").casefold() or naming.frame_of(wrench[0]):
        return frame
    advice = (
        f"the frame of {', '.join(column.name for column in wrench)} is not stated; "
        "pass --wrench-frame body or --wrench-frame table"
    )
    if options.wrench is not None:
        raise InputError(advice)
    source.notes.append(f"Force and torque were left out: {advice}.")
    return None


def _spelt_out(name: str, body: Body, source: Source) -> str:
    option = f"--body {shlex.quote(name)}"
    if source.bodies is not None:
        return option
    return f"{option} ({', '.join(column.name for column in [*body.position, *body.rotation])})"


def _mentions(name: str, spelt: list[str]) -> bool:
    parts = naming.words(name)
    return any(parts[start : start + len(spelt)] == spelt for start in range(len(parts)))
