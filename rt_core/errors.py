"""The exception for errors that the user can correct, and a helper for its messages."""

import difflib
from collections.abc import Iterable, Sequence

from rt_core.secrets import redacted

_LONGEST_MESSAGE = 20_000


class InputError(Exception):
    """A file, setting or device is wrong. The message names the cause, and holds no password."""

    def __init__(self, *parts: object) -> None:
        super().__init__(*(shortened(redacted(str(part)), _LONGEST_MESSAGE) for part in parts))


def shortened(text: str, longest: int) -> str:
    """Text that echoes a huge value, without its middle."""
    return text if len(text) <= longest else f"{text[: longest // 2]}...{text[-longest // 2 :]}"


def first_few(names: Sequence[str], most: int) -> str:
    """A list for a message, which counts the names that it has no room for."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def choices(found: str, allowed: Iterable[str]) -> str:
    """The end of a message that refuses `found`: the closest allowed word, then all of them."""
    words = sorted(allowed)
    nearest = difflib.get_close_matches(found, words, n=1, cutoff=0.55)
    suggestion = f"Did you mean {nearest[0]}? " if nearest else ""
    return f"{suggestion}Allowed: {', '.join(words) or 'none'}."
