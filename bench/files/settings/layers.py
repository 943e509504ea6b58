"""Settings as a stack of tables, each remembering the file or option that it came from."""

from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from bench.files.settings.normalising import PARAMETERS, normalised
from bench.files.settings.toml import LARGEST_BYTES, parse_toml
from bench.files.text import open_text
from rt_core.errors import InputError, choices, shortened
from rt_core.secrets import redacted
from rt_core.sizes import DEEPEST, check_size, too_deep, too_many

Table = dict[str, Any]

_LONGEST_CHAIN = 32
_LARGEST_CHAIN_BYTES = 4_000_000
_MOST_LAYERS = 5_000
_LONGEST_ORIGIN = 200
# Two ways to say one thing. Setting the first discards the second, if an earlier layer gave it.
_REPLACES = {
    "craft.engine.name": "thrust_n",
    "craft.engine.thrust_n": "name",
    "guidance.*points": "file",
    "formation.shapes.*.radius_m": "offsets_m",
    "formation.shapes.*.offsets_m": "radius_m",
    "*sensors.*.calibration_file": "calibration",
    "*output.msg_file": "msg",
    "*output.msg": "msg_file",
    "*.given": "parameters",
    "*.file": "given",
    "*.name": "given",
}


class Layer(NamedTuple):
    """`folder` is where the file names inside the table are looked for."""

    origin: str
    folder: Path
    table: Table

    def without(self, key: str) -> "Layer":
        return self._replace(table={k: value for k, value in self.table.items() if k != key})


class Catalogue(NamedTuple):
    """The built-in files of one `noun`, such as "scenario" or "vehicle"."""

    noun: str
    folder: Path

    def files(self) -> dict[str, Path]:
        return {
            path.stem: path for path in sorted(self.folder.glob("*.toml"), key=lambda p: p.stem)
        }

    def layers(
        self, name: object, named_by: Layer | None = None, seen: Sequence[Path] = ()
    ) -> list[Layer]:
        """The layers of a built-in name or a path: first all that it extends, then itself."""
        prefix = f"{named_by.origin}: " if named_by else ""
        if not isinstance(name, str):
            raise InputError(f"{prefix}a {self.noun} is a built-in name or a path; found {name!r}")
        files = self.files()
        built_in = files.get(name.lower())
        path = built_in or (named_by.folder if named_by else Path()) / name
        if not built_in and not _exists(path):
            complaint = f"{name} is neither a file nor a built-in {self.noun}"
            raise InputError(f"{prefix}{complaint}. {choices(name, files)}")
        if path.resolve() in seen:
            raise InputError(f"{prefix}{name} extends itself")
        if len(seen) >= _LONGEST_CHAIN:
            raise too_many(str(seen[0]), "files in its chain of extends", _LONGEST_CHAIN)

        origin = f"built-in {path.stem}" if built_in else str(path)
        with open_text(path, LARGEST_BYTES) as file:
            if sum(each.stat().st_size for each in [*seen, path]) > _LARGEST_CHAIN_BYTES:
                raise too_many(str(seen[0]), "bytes in its chain of extends", _LARGEST_CHAIN_BYTES)
            try:
                layer = written_layer(origin, path.parent, parse_toml(file.read(), origin))
            except ValueError as error:
                raise InputError(f"{origin} is not valid TOML: {error}") from None
        if "extends" not in layer.table:
            return [layer]
        return [*self.layers(layer.table.pop("extends"), layer, [*seen, path.resolve()]), layer]


def assignment_layer(assignment: str) -> Layer:
    """One `--set KEY=VALUE`."""
    key, equals, text = assignment.partition("=")
    origin = option_origin("--set", assignment)
    if not equals or not key.strip():
        raise InputError(f"{origin}: write KEY=VALUE, such as controller.kind=lqr")
    return value_layer(origin, key, toml_value(text, origin))


def redacted_assignment(assignment: str) -> str:
    """The value is first redacted alone, where it is plain how far a URL runs."""
    key, equals, text = assignment.partition("=")
    return redacted(key + equals + redacted(text))


def option_origin(option: str, assignment: str) -> str:
    """An option such as `--set KEY=VALUE`, as a message names it."""
    return shortened(f"{option} {redacted_assignment(assignment)}", _LONGEST_ORIGIN)


def toml_value(text: str, origin: str) -> object:
    """An option's value is read as TOML, or else taken as text."""
    text = text.strip()
    word = text.lower() if text.lower() in ("true", "false", "nan", "inf") else text
    try:
        return parse_toml(f"value = {word}", origin)["value"]
    except ValueError:
        return text


def value_layer(origin: str, dotted_key: str, value: object) -> Layer:
    if dotted_key.count(".") >= DEEPEST:
        raise too_deep(shortened(origin, _LONGEST_ORIGIN))
    table: Any = value
    for part in reversed(dotted_key.split(".")):
        table = {part.strip(): table}
    return written_layer(origin, Path(), table)


def python_layers(settings: Mapping[str, object]) -> list[Layer]:
    """Settings that were passed from Python, by dotted key."""
    check_size(settings, "the settings")
    return [value_layer(f"the setting {key}", str(key), value) for key, value in settings.items()]


def flatten(layers: Iterable[Layer]) -> Table:
    if len(layers := list(layers)) > _MOST_LAYERS:
        raise too_many("the scenario", "separate changes to its settings", _MOST_LAYERS)
    merged: Table = {}
    for layer in layers:
        try:
            merged = _merge(merged, layer.table)
        except LookupError as error:
            raise InputError(f"{layer.origin}: {error.args[0]}") from None
    return merged


def _merge(base: Any, over: Any, path: str = "") -> Any:
    """Tables merge key by key, unless the `kind` changes, when the old kind's keys go.

    An entry of a list is named by its number, from 1. The word "none" removes any key but `kind`.
    """
    if isinstance(base, list) and isinstance(over, dict):
        entries = list(base)
        for key, value in over.items():
            if not (key.isdecimal() and 1 <= int(key) <= len(entries)):
                raise LookupError(f"{key} is not an entry of that list; use 1 to {len(entries)}")
            entries[int(key) - 1] = _merge(entries[int(key) - 1], value, f"{path}{key}.")
        return entries
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return over
    if "kind" in base and over.get("kind", base["kind"]) != base["kind"]:
        return over
    if f".{PARAMETERS}." in path:  # these keep their letter case, which still does not matter
        spelling = {key.lower(): key for key in base if key not in over}
        over = {k if k in base else spelling.pop(k.lower(), k): each for k, each in over.items()}
    replaced = {
        other
        for key, value in over.items()
        for pattern, other in _REPLACES.items()
        if other in base and value != "none" and fnmatchcase(path + key, pattern)
    }
    merged = {key: value for key, value in base.items() if key not in replaced}
    merged |= {key: _merge(base.get(key), value, f"{path}{key}.") for key, value in over.items()}
    removed = [key for key in base if merged.get(key) == "none" and key != "kind"]
    return {key: value for key, value in merged.items() if key not in removed}


def written_layer(origin: str, folder: Path, table: Table) -> Layer:
    """A table that the user wrote. One that came in a log is not trusted to name files."""
    check_size(table, origin)
    return Layer(origin, folder, normalised(table, origin, folder))


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False
