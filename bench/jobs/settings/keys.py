"""Every key that a file or `--set` can give, found by walking the settings models."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from bench.files.settings.conditions import OLD_SPELLINGS, STAGES, TUNING
from bench.files.settings.layers import Table
from bench.jobs.replay.imported import ImportedSettings
from bench.jobs.settings.docstrings import field_description, summary
from bench.jobs.settings.values import Schema
from bench.scoring.metrics import Metric
from bench.worlds.campaign_plan import as_toml
from bench.worlds.loading import WORLDS, world_class
from rt_core.settings import Settings, models_in, written_keys

# In a key's name these stand for the number of a list's entry, and for a name of the user's own.
NUMBER, NAME = "N", "NAME"
# The scope of the keys that only the replay of an imported log takes.
IMPORTED = "imported logs"
REQUIRED = "required"

_SCHEMAS: dict[str, Schema] = {}
_TABLE: Schema = {"type": "object"}
_TEXT: Schema = {"type": "string"}
_LIMIT: Schema = {"anyOf": [{"type": "number"}, _TABLE]}


class Key(NamedTuple):
    """`default` is TOML, or `REQUIRED`, or "" for a key that may simply be left out.

    `kinds` are those of the table that holds it, and `worlds` those in which it exists. Each is
    empty if the key belongs to them all. `choices` explains each value of a `kind` or a `world`.
    """

    name: str
    description: str
    schema: Schema
    default: str = ""
    kinds: tuple[str, ...] = ()
    worlds: tuple[str, ...] = ()
    choices: Mapping[str, str] = {}


@cache
def all_keys() -> list[Key]:
    """In alphabetical order. A name recurs where kinds or worlds give it different meanings."""
    found = [*_file_keys(), *_limit_keys()]
    for world, (_, defaults) in WORLDS.items():
        keys = _keys_of([world_class(world)], "", defaults)
        found += [
            k._replace(worlds=(world,))
            for k in keys
            if not k.name.startswith(("world", "require."))
        ]
    replayed = _keys_of([ImportedSettings], "", {})
    found += [
        k._replace(worlds=(IMPORTED,))
        for k in replayed
        if k.name.startswith(("smoother", "sensors"))
    ]
    merged = [
        key._replace(worlds=()) if key.worlds == tuple(WORLDS) else key
        for key in _merged(found, "worlds")
    ]
    return sorted(merged, key=lambda key: key.name.replace(".kind", ".").split("."))


def _keys_of(
    models: list[type[Settings]], prefix: str, defaults: Table, inherited: tuple[str, ...] = ()
) -> Iterator[Key]:
    """The keys of one table, which takes any of several `models` if it has a `kind`."""
    kinds = tuple(_kind(model) for model in models) if len(models) > 1 else ()
    if kinds:
        choices = dict(zip(kinds, map(summary, models), strict=True))
        text = "Which kind this table is. Changing it discards the keys of the earlier kind."
        default = defaults.get("kind", REQUIRED)
        yield Key(f"{prefix}kind", text, {"enum": list(kinds)}, default, inherited, (), choices)
    keys = [
        key
        for model in models
        for name in written_keys(model)
        if not (kinds and name == "kind")
        for key in _field_keys(
            model, name, prefix, defaults, (_kind(model),) if kinds else inherited
        )
    ]
    for key in _merged(keys, "kinds"):
        yield key._replace(kinds=inherited) if key.kinds == kinds else key


def _field_keys(
    model: type[Settings], name: str, prefix: str, defaults: Table, kinds: tuple[str, ...]
) -> Iterator[Key]:
    field, key = model.model_fields[name], prefix + name
    description = field_description(model, name) or (summary(model) if name == "kind" else "")
    default = as_toml(defaults[name]) if _is_value(defaults.get(name)) else _default(field)
    if not (inner := models_in(field.annotation)):
        yield Key(key, description, _schema_of(field), default, kinds)
        return
    entry = _entry_placeholder(field.annotation)
    schema = {"type": "array", "items": _TABLE} if entry == NUMBER else _TABLE
    is_required = field.is_required() and not set(defaults.get(name, ())) & {"kind"}
    yield Key(key, description, schema, REQUIRED if is_required else "", kinds)
    yield from _keys_of(
        inner, f"{key}.{entry}." if entry else f"{key}.", defaults.get(name, {}), kinds
    )


def _is_value(default: object) -> bool:
    return default is not None and not isinstance(default, dict)


def _kind(model: type[Settings]) -> str:
    return str(model.model_fields["kind"].default)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return REQUIRED
    if field.default is None or field.default == {} or isinstance(field.default, Settings):
        return ""
    return as_toml(to_jsonable_python(field.default))


def _entry_placeholder(annotation: Any) -> str:
    """What stands between this key and those of its tables: `NUMBER`, `NAME` or nothing."""
    if placeholder := {tuple: NUMBER, Mapping: NAME}.get(get_origin(annotation)):
        return placeholder
    return next(filter(None, map(_entry_placeholder, get_args(annotation))), "")


def _schema_of(field: FieldInfo) -> Schema:
    """Most fields share a few types, and building a schema is slow, so each is built once."""
    parts = (field.annotation, *field.metadata)
    if (identity := repr(parts)) not in _SCHEMAS:
        annotation: Any = Annotated[parts] if field.metadata else field.annotation
        _SCHEMAS[identity] = _simplified(TypeAdapter(annotation).json_schema())
    return _SCHEMAS[identity]


def _simplified(schema: Schema) -> Schema:
    """Without null, which TOML lacks, and with tuples as lists, which more editors understand."""
    if "anyOf" in schema:
        options = [_simplified(each) for each in schema["anyOf"] if each != {"type": "null"}]
        return options[0] if len(options) == 1 else {"anyOf": options}
    if schema.get("type") == "object":
        return _TABLE
    plain = {word: value for word, value in schema.items() if word not in ("prefixItems", "items")}
    if entries := schema.get("prefixItems") or ([schema["items"]] if "items" in schema else []):
        distinct = [each for n, each in enumerate(entries) if each not in entries[:n]]
        plain["items"] = _simplified({"anyOf": distinct})
    return plain


def _merged(keys: list[Key], scope: str) -> list[Key]:
    """Keys that differ only in their `kinds`, or only in their `worlds`, become one."""
    merged: dict[str, Key] = {}
    for key in keys:
        identity = repr(tuple(value for name, value in key._asdict().items() if name != scope))
        earlier = getattr(merged[identity], scope) if identity in merged else ()
        changes: dict[str, Any] = {scope: earlier + getattr(key, scope)}
        merged[identity] = key._replace(**changes)
    return list(merged.values())


def _file_keys() -> Iterator[Key]:
    """The keys that act while files are layered, and so are in no model."""
    worlds = {world: summary(world_class(world)) for world in WORLDS}
    yield Key(
        "world", "Where the scenario is flown.", {"enum": list(worlds)}, "table", choices=worlds
    )
    yield Key("extends", "A built-in name or a path. This file holds changes to that one.", _TEXT)
    text = "A built-in vehicle's name or a path. The other keys here are changes to that vehicle."
    on_tables = tuple(name for name in WORLDS if "vehicle" in world_class(name).model_fields)
    yield Key("vehicle.extends", text, _TEXT, worlds=on_tables)
    yield Key("case", "The name of the `[when.case.NAME]` table to apply.", _TEXT)
    conditions = {
        "case": "`case` is NAME",
        "vehicle": "the vehicle is, or extends, the built-in one called NAME",
    } | {stage: f"`{stage}.kind` is NAME" for stage in STAGES}
    for condition, meaning in conditions.items():
        text = f"A table NAME here holds changes to the scenario that apply when {meaning}."
        yield Key(f"when.{condition}", text, _TABLE)
    for condition, old in OLD_SPELLINGS.items():
        yield Key(old, f"An older spelling of `when.{condition}`.", _TABLE)
    text = "An older spelling of `when.controller` and `when.estimator`, with defaults by kind."
    yield Key(TUNING, text, _TABLE)


def _limit_keys() -> Iterator[Key]:
    for metric in Metric:
        name = f"require.{metric.key}"
        text = (
            f"{metric.definition} {metric.worse.capitalize()} is worse. A bare number is a `max`."
        )
        yield Key(name, text, _LIMIT)
        for bound, side in (("min", "below"), ("max", "above")):
            yield Key(
                f"{name}.{bound}",
                f"The run fails if the metric is {side} this.",
                {"type": "number"},
            )
