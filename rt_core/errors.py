"""The one exception that means "the user can fix this", and the wording that goes with it."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """A file, setting or device is not as it should be. The message names the cause."""


def choices(found: str, allowed: Iterable[str]) -> str:
    """What to say after refusing `found`: the nearest allowed word, then all of them."""
    words = sorted(allowed)
    nearest = difflib.get_close_matches(found, words, n=1, cutoff=0.55)
    suggestion = f"Did you mean {nearest[0]}? " if nearest else ""
    return f"{suggestion}Allowed: {', '.join(words) or 'none'}."
