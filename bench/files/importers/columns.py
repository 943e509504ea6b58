"""Infers the role of a column from its name."""

import re
from collections import defaultdict
from collections.abc import Sequence

from bench.files.importers.source import Body, Column
from bench.files.importers.units import UNIT_WORDS
from rt_core.errors import InputError, choices

TIME = {
    "t",
    "time",
    "timestamp",
    "stamp",
    "tout",
    "datetime",
    "elapsed",
    "seconds",
    "millis",
    "micros",
}
_ROLES = {
    "x": {"x", "px"},
    "y": {"y", "py"},
    "z": {"z", "pz"},
    "heading": {"heading", "yaw", "psi", "theta", "ψ", "θ"},
    **{f"q{axis}": {f"q{axis}"} for axis in "xyzw"},
}
# These are terse, so they count only where a body has no plainer name for the same thing.
_TERSE = {"tx": "x", "ty": "y", "tz": "z", "rx": "qx", "ry": "qy", "rz": "qz", "rw": "qw"}
_ROLES_AND_TERSE = _ROLES | {word: {word} for word in _TERSE}
_QUATERNION = {"q", "quat", "quaternion", "orientation", "rotation", "rot"}
_FILLER = {"pos", "position", "pose", "translation", "transform", "angle", "field"}
_RATES = {"v", "vel", "velocity", "dot", "rate", "acc", "twist", "mps", "radps", "force", "torque"}
_VALVE = {"valve", "valves", "thruster", "thrusters", "nozzle", "solenoid", "duty", "switches"}
_COMMAND = {"command", "commands", "cmd", "thrust", "pwm", "u", "motors"}
_WRENCH = (
    {"fx", "force x", "f x"},
    {"fy", "force y", "f y"},
    {"tz", "mz", "tau", "torque", "torque z", "tau z", "moment z"},
)
_FRAMES = {"body": "body", "table": "table", "world": "table", "inertial": "table"}


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+|°", name.casefold())


def _parts(name: str) -> list[str]:
    """Words, also split where camelCase shows it, and less a unit at the end."""
    parts = words(re.sub(r"(?<=[a-z])(?=[A-Z](?:[a-z]|\b|_))", " ", name))
    return parts[:-1] if len(parts) > 1 and parts[-1] in UNIT_WORDS else parts


def find(columns: Sequence[Column], wanted: str, option: str) -> Column:
    """An exact name, else the same words, else a number, else the only name that ends so."""
    wanted, spelt = wanted.strip(), words(wanted)
    found = [column for column in columns if column.name == wanted]
    found = found or [column for column in columns if words(column.name) == spelt]
    if not found and wanted.isdecimal():
        found = list(columns[int(wanted) - 1 : int(wanted)])
    elif not found:
        found = [column for column in columns if words(column.name)[-len(spelt) :] == spelt]
        found = found or [column for column in columns if _parts(column.name) == spelt]
        # A topic's name stands for its one list.
        found = found or [c for c in columns if c.width > 1 and c.name.startswith(wanted + ".")]
    if len(found) > 1:
        which = ", ".join(f"{columns.index(column) + 1} ({column.name})" for column in found[:12])
        raise InputError(f"--{option} {wanted} could be column {which}; give one name or number")
    if not found:
        names = [column.name for column in columns[:200]]
        raise InputError(f"--{option} {wanted}: there is no such column. {choices(wanted, names)}")
    return found[0]


def candidates(columns: Sequence[Column], role: str) -> list[Column]:
    """The columns whose names suit a role. Names that contain nothing else are preferred."""
    role_words = TIME if role == "time" else _ROLES[role]
    related = [
        column
        for column in columns
        if column.width == 1
        and (parts := set(_parts(column.name))) & role_words
        and (role == "time" or not parts & (_RATES | _QUATERNION))
    ]
    return [c for c in related if set(_parts(c.name)) <= role_words | _FILLER] or related


def named_bodies(columns: Sequence[Column]) -> dict[str, Body]:
    """Sets such as `red_x`, `red_y` and `red_yaw`, by what their names share."""
    groups: dict[str, dict[str, list[Column]]] = defaultdict(lambda: defaultdict(list))
    for column in columns:
        parts = _parts(column.name)
        if set(parts) & _QUATERNION:
            parts = [f"q{p}" if p in tuple("xyzw") else p for p in parts if p not in _QUATERNION]
        for role, role_words in _ROLES_AND_TERSE.items():
            if role_words & set(parts) and not set(parts) & _RATES and column.width == 1:
                rest = [part for part in parts if part not in role_words | _FILLER]
                groups["_".join(rest)][role].append(column)
    bodies = {}
    for name, group in groups.items():
        one = {role: found[0] for role, found in group.items() if len(found) == 1}
        terse = [] if "x" in one else ["tx", "ty", "tz"]
        if "rw" in one:
            terse += ["rx", "ry", "rz", "rw"]
        for word in terse:
            if word in one:
                one[_TERSE[word]] = one.pop(word)
        if "x" in one and "y" in one:
            position = [one[axis] for axis in "xyz" if axis in one]
            if "heading" in one:
                bodies[name] = Body(position, [one["heading"]], "angle")
            elif all(f"q{axis}" in one for axis in "xyzw"):
                bodies[name] = Body(position, [one[f"q{axis}"] for axis in "xyzw"], "xyzw")
            elif "rz" in one:
                bodies[name] = Body(position, [one["rz"]], "angle")
    return bodies


def quaternions(columns: Sequence[Column]) -> list[list[Column]]:
    """Each set of four columns that is named as a quaternion, in the order x, y, z, w."""
    groups: dict[tuple[str, ...], dict[str, Column]] = defaultdict(dict)
    for column in columns:
        parts = _parts(column.name)
        is_named = bool(set(parts) & _QUATERNION)
        for axis in "xyzw":
            spellings = {f"q{axis}", f"r{axis}", axis} if is_named else {f"q{axis}", f"r{axis}"}
            if spellings & set(parts) and column.width == 1:
                groups[tuple(part for part in parts if part not in spellings)][axis] = column
    return [[group[axis] for axis in "xyzw"] for group in groups.values() if len(group) == 4]


def is_about_z(column: Column) -> bool:
    return "rz" in _parts(column.name)


def valve_sets(columns: Sequence[Column]) -> list[list[Column]]:
    """Numbered columns such as `valve_1`, `valve_2`..., and lists with a name of that kind."""
    numbered: dict[tuple[str, ...], dict[int, Column]] = defaultdict(dict)
    lists = []
    for column in columns:
        parts = _parts(column.name)
        numbers = [index for index, part in enumerate(parts) if part.isdecimal()]
        if column.width > 1:
            if set(parts) & (_VALVE | _COMMAND):
                lists.append(column)
        elif numbers and set(parts) & _VALVE:
            number = int(parts.pop(numbers[-1]))
            numbered[tuple(parts)][number] = column
    wholes = {tuple(_parts(column.name)) for column in lists}
    return [[column] for column in lists] + [
        [group[number] for number in sorted(group)]
        for name, group in numbered.items()
        if name not in wholes
    ]


def wrench_sets(columns: Sequence[Column]) -> list[list[Column]]:
    """Force along x, force along y and torque, under names that are otherwise alike."""
    groups: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in columns:
        parts = [part for part in words(column.name) if part not in {"n", "m", "nm", *_FRAMES}]
        for axis, endings in enumerate(_WRENCH):
            for length in (2, 1):
                if " ".join(parts[-length:]) in endings:
                    groups[" ".join(parts[:-length])][axis] = column
                    break
    return [[group[axis] for axis in range(3)] for group in groups.values() if len(group) == 3]


def frame_of(column: Column) -> str | None:
    return next((_FRAMES[part] for part in words(column.name) if part in _FRAMES), None)
