"""Brings what a user wrote, in a file or in Python, to the one form that layers are merged in."""

import re
from collections.abc import Mapping
from datetime import date, time
from os import PathLike
from pathlib import Path
from typing import Any

from rt_core.errors import InputError
from rt_core.settings import Settings
from rt_core.sizes import is_array
from rt_core.user_code.classes import Given

PARAMETERS = "parameters"
# The values of these keys are words of ours, so their letter case does not matter.
_WORD_KEYS = ("kind", "world", "roughness")
# The tables in whose place a class or an object may be given.
_PARTS = re.compile(
    r"controller|estimator|allocation|guidance(\.phases\.\d+)?"
    r"|(vehicle\.)?(output|sensors\.[^.]+|target\.sensor)"
)
_DATA = str, bytes, int, float, list, Mapping, PathLike, date, time, Settings, Given, type(None)


def normalised(node: Any, origin: str, folder: Path, keys: tuple[str, ...] = ()) -> Any:
    """Keys and Airbed's own words go to lower case, and arrays become lists.

    The value of `file`, or of a key that ends in `_file`, becomes a path from `folder`. The
    parameters of a user's class keep their letter case.
    """
    if is_array(node):
        node = node.tolist()
    if isinstance(node, list | tuple | range):
        return [normalised(each, origin, folder, (*keys, str(n))) for n, each in enumerate(node, 1)]
    if isinstance(node, Mapping):
        return _table(node, origin, folder, keys)
    if isinstance(node, str | PathLike):
        return _text(node, folder, keys)
    if isinstance(node, _DATA):
        return node
    if _PARTS.fullmatch(key := ".".join(keys)):
        return Given(node).as_table()
    advice = ". To give your class anything else, pass the finished object" * _in_parameters(keys)
    raise InputError(
        f"{origin}: {key}: found a {type(node).__name__}; it should be a number, text, a list or "
        f"a table{advice}"
    )


def _table(node: Mapping[Any, Any], origin: str, folder: Path, keys: tuple[str, ...]) -> Any:
    table = {str(k) if _in_parameters(keys) else str(k).lower(): each for k, each in node.items()}
    if len(table) < len(node):
        raise InputError(
            f"{origin}: two keys of {_last(keys) or 'the file'} differ only in letter case"
        )
    if not isinstance(table.get("name"), _DATA) and _PARTS.fullmatch(".".join(keys)):
        table |= Given(table["name"]).as_table()
    return {key: normalised(each, origin, folder, (*keys, key)) for key, each in table.items()}


def _text(text: str | PathLike[str], folder: Path, keys: tuple[str, ...]) -> object:
    key, is_theirs = _last(keys).lower(), _in_parameters(keys)
    if isinstance(text, str) and key.rpartition("_")[2] == "file" and text != "none":
        text = folder / text
    if isinstance(text, PathLike):
        return str(Path(text)) if is_theirs else Path(text)
    return text.lower() if key in _WORD_KEYS and not is_theirs else text


def _last(keys: tuple[str, ...]) -> str:
    """The key that a value is under. An entry of a list is under the list's."""
    return next((key for key in reversed(keys) if not key.isdecimal()), "")


def _in_parameters(keys: tuple[str, ...]) -> bool:
    return PARAMETERS in keys and keys[0] != "campaign"
