"""The limits on the size and nesting of settings, whether they come from a file or from a log."""

from collections.abc import Mapping
from typing import Any

from rt_core.errors import InputError

DEEPEST = 32
MOST_KEYS = 50_000
MOST_VALUES = 1_000_000
MOST_CHARACTERS = 4_000_000
_MOST_DIGITS = 400
_TOO_LARGE = 10**_MOST_DIGITS


def too_deep(origin: str) -> InputError:
    return InputError(
        f"{origin}: its keys and lists are nested too deeply; the limit is {DEEPEST} levels"
    )


def too_many(origin: str, things: str, limit: int) -> InputError:
    return InputError(f"{origin}: it has too many {things}; the limit is {limit:,}")


def is_array(value: object) -> bool:
    """Whether this is an array or a number from numpy, pandas or the like."""
    return hasattr(type(value), "tolist")


def check_size(table: object, origin: str) -> None:
    """Refuse settings that are too large. It ends even on a list that contains itself."""
    level, keys, values, characters = [table], 0, 0, 0
    for _ in range(DEEPEST + 1):
        below: list[Any] = []
        for node in level:
            if isinstance(node, str):
                characters += len(node)
            elif isinstance(node, int) and abs(node) >= _TOO_LARGE:
                raise too_many(origin, "digits in one number", _MOST_DIGITS)
            elif is_array(node):
                if (values := values + getattr(node, "size", 1)) > MOST_VALUES:
                    raise too_many(origin, "values", MOST_VALUES)
            elif isinstance(node, list | tuple | range | Mapping):
                if (values := values + len(node)) > MOST_VALUES:
                    raise too_many(origin, "values", MOST_VALUES)
                if isinstance(node, Mapping):
                    if (keys := keys + len(node)) > MOST_KEYS:
                        raise too_many(origin, "keys", MOST_KEYS)
                    characters += sum(len(str(key)) for key in node)
                    node = node.values()
                below += node
        if characters > MOST_CHARACTERS:
            raise too_many(origin, "characters of text", MOST_CHARACTERS)
        if not (level := below):
            return
    raise too_deep(origin)
