"""Validates layered settings, and explains the first error to whoever wrote the file."""

import re
import reprlib
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bench.files.settings.layers import Layer, Table, flatten
from rt_core.errors import InputError, choices
from rt_core.secrets import redacted

Model = TypeVar("Model", bound=BaseModel)

_PLAIN = {
    "model_type": "should be a table",
    "model_attributes_type": "should be a table",
    "dict_type": "should be a table",
    "mapping_type": "should be a table",
    "tuple_type": "should be a list",
    "union_tag_not_found": "needs a kind",
}
# Pydantic's sentences open with a name for the value, such as "Input" or "Tuple".
_SUBJECT = re.compile(r"^[\w ]*?(?=should )")


class _Brief(reprlib.Repr):
    """A password is hidden before its URL is shortened, since it cannot be recognised after."""

    def repr_str(self, text: str, level: int) -> str:
        return super().repr_str(redacted(text), level)

    def repr_instance(self, value: object, level: int) -> str:
        if isinstance(value, PurePath):
            return self.repr_str(str(value), level)
        return super().repr_instance(value, level)


def checked(model: type[Model], layers: Sequence[Layer]) -> Model:
    table = flatten(layers)
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise InputError(_explain(error.errors(include_url=False)[0], table, layers)) from None


def _explain(error: ErrorDetails, table: Table, layers: Sequence[Layer]) -> str:
    kind, context = error["type"], error.get("ctx", {})
    keys = _keys(table, error["loc"], keep_last=kind == "missing")
    if kind == "unknown_key":
        keys.append(context["key"])
        complaint = error["msg"]
    elif kind == "union_tag_invalid":
        keys.append("kind")
        allowed = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
        complaint = f"found {context['tag']!r}. {choices(context['tag'], allowed)}"
    elif kind == "missing":
        complaint = "this is required, and is missing"
    elif kind == "value_error":
        complaint = str(context["error"])
    else:
        found = error["input"]
        allowed_text = _PLAIN.get(kind) or _SUBJECT.sub("", error["msg"])
        if kind in ("too_short", "too_long"):
            bound, key = ("least", "min_length") if kind == "too_short" else ("most", "max_length")
            entries = "entry" if context[key] == 1 else "entries"
            allowed_text = f"should have at {bound} {context[key]:,} {entries}"
        elif isinstance(found, float) and found - found != 0:
            allowed_text = "should be a finite number"
        elif "le" in context:
            allowed_text = f"should be at most {context['le']:g}"
        elif "ge" in context:
            allowed_text = f"should be at least {context['ge']:g}"
        subject = "it " if allowed_text.startswith(("should", "needs")) else ""
        complaint = f"{subject}{allowed_text[0].lower()}{allowed_text[1:]}"
        complaint = f"found {_Brief().repr(found)}; {complaint}"
    # The layer to blame is the last of those that go deepest along the key.
    origin = max(reversed(layers), key=lambda layer: _depth(layer.table, keys)).origin
    return ": ".join(filter(None, [origin, ".".join(keys), complaint]))


def _child(node: Any, key: str) -> Any:
    if isinstance(node, list) and key.isdecimal() and 1 <= int(key) <= len(node):
        return node[int(key) - 1]
    return node.get(key) if isinstance(node, dict) else None


def _keys(node: Any, location: Sequence[str | int], keep_last: bool) -> list[str]:
    """The path as the user would write it: lists count from 1, and union tags are left out."""
    keys = []
    for depth, part in enumerate(location, start=1):
        key = str(part + 1) if isinstance(part, int) else part
        child = _child(node, key)
        if child is not None or (keep_last and depth == len(location)):
            keys.append(key)
            node = child
    return keys


def _depth(node: Any, keys: Sequence[str]) -> int:
    for depth, key in enumerate(keys):
        if (node := _child(node, key)) is None:
            return depth
    return len(keys)
