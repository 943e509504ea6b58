"""Finds the keys that a user asks about, and says what each is."""

import difflib
import re
from typing import Any

from bench.jobs.settings.keys import NAME, NUMBER, Key, all_keys
from bench.jobs.settings.values import in_words, unit_of
from rt_core.errors import InputError

_LONGEST_KEY = 200
_MOST_SUGGESTIONS = 3


def find(wanted: str) -> list[Key]:
    """A key and the keys directly inside it; with no key, those at the top of a scenario.

    The number or name of an entry may be given or left out, and so may the start of the key.
    """
    keys, wanted = all_keys(), wanted.strip().lower()
    if not wanted:
        return [key for key in keys if "." not in key.name]
    if len(wanted) > _LONGEST_KEY:
        raise InputError(f"a key has at most {_LONGEST_KEY} characters; found {len(wanted):,}")
    names = list(dict.fromkeys(key.name for key in keys))
    found = _named(names, wanted)
    if not found:
        nearest = difflib.get_close_matches(wanted, names, _MOST_SUGGESTIONS, cutoff=0.5)
        suggestion = f"Did you mean {' or '.join(nearest)}? " if nearest else ""
        raise InputError(
            f"there is no key {wanted}. {suggestion}`airbed settings` lists those at the top."
        )
    return [key for key in keys if key.name in found or table_of(key.name) in found]


def table_of(name: str) -> str:
    """The key of the table that holds this one."""
    return re.sub(rf"\.({NUMBER}|{NAME})$", "", name.rpartition(".")[0])


def explained(key: Key) -> dict[str, Any]:
    """What `airbed settings --json` gives for one key."""
    is_bound = key.name.startswith("require.") and key.name.count(".") == 2
    return {
        "key": key.name,
        "description": key.description,
        "unit": unit_of(table_of(key.name) if is_bound else key.name),
        "default": key.default,
        "allowed": in_words(key.schema),
        "choices": dict(key.choices),
        "kinds": list(key.kinds),
        "worlds": list(key.worlds),
    }


def scope_of(key: Key) -> str:
    """Where the key applies, or "" if it does everywhere."""
    scopes = (("kind", key.kinds), ("world", key.worlds))
    return "; ".join(f"{noun} {', '.join(names)}" for noun, names in scopes if names)


def _named(names: list[str], wanted: str) -> list[str]:
    """The first of these that there is: the whole key, its ending, or a table that holds it."""
    exact = [name for name in names if _matches(name.split("."), wanted, f"vehicle.{wanted}")]
    if found := exact or [name for name in names if _ends_with(name, wanted)]:
        return found
    # A table that takes any names, such as `campaign.grid`, explains what is inside it.
    open_tables = {key.name for key in all_keys() if key.schema.get("type") == "object"}
    open_tables -= {name.rpartition(".")[0] for name in names}
    parts = wanted.split(".")
    for length in range(len(parts) - 1, 0, -1):
        start = ".".join(parts[:length])
        for name in open_tables:
            has_keys = any(table_of(each) == name for each in names)
            if _matches(name.split("."), start) and (not has_keys or length == len(parts) - 1):
                return [name]
    return []


def _matches(parts: list[str], *spellings: str) -> bool:
    is_named = parts[-1] in (NUMBER, NAME) or any(parts[-1] in each for each in spellings)
    if not is_named:  # there are too many keys to compile a pattern for each
        return False
    optional = {NUMBER: r"(\.(\d+|n))?", NAME: r"(\.[^.]+)?"}
    pattern = "".join(optional.get(part, re.escape(f".{part}")) for part in parts)
    return any(re.fullmatch(rf"{pattern}(\.\d+)?", f".{each}") for each in spellings)


def _ends_with(name: str, wanted: str) -> bool:
    parts = name.split(".")
    starts = (n for n, part in enumerate(parts) if part not in (NUMBER, NAME))
    return any(_matches(parts[start:], wanted) for start in starts)
