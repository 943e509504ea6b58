"""Makes any text a distinct and harmless name for a column, in each format."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_LONGEST_IN_MATLAB = 63
_MATLAB_KEYWORD = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|"
    "persistent|return|spmd|switch|try|while"
)
# In some countries a spreadsheet also starts a new cell after a semicolon.
_BEFORE_A_FORMULA = re.compile(r"""(?:^|(?<=[;,]))(?=[\s"]*[=+\-@＝＋－＠])""")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def distinct(
    names: Sequence[str], spelt: Callable[[str], str] = str, taken: Iterable[str] = ()
) -> list[str]:
    """Each name as `spelt` gives it, with the suffix `_2`, `_3`... if that is in use.

    A name that needs no change has the first claim to itself, and an earlier one beats a later.
    """
    used, found = set(taken), {}
    for index in sorted(range(len(names)), key=lambda n: _must_change(names[n], spelt, used)):
        stem = name = spelt(names[index])
        count = 1
        while name in used:
            suffix = f"_{(count := count + 1)}"
            if spelt(name := stem + suffix) != name:  # it has become too long
                name = stem[: -len(suffix)] + suffix
        used.add(name)
        found[index] = name
    return [found[index] for index in range(len(names))]


def printable(name: str) -> str:
    """Without line breaks and other control characters."""
    return "".join(each if each.isprintable() else "\ufffd" for each in name)


def for_spreadsheet(name: str) -> str:
    """An apostrophe goes before whatever a spreadsheet would run as a formula."""
    return _BEFORE_A_FORMULA.sub("'", printable(name))


def for_matlab(name: str) -> str:
    """A valid name for a variable, much as `matlab.lang.makeValidName` gives."""
    name = re.sub(r"[^A-Za-z0-9_]", _in_ascii, name)
    is_valid = name[:1].isalpha() and not _MATLAB_KEYWORD.fullmatch(name)
    return (name if is_valid else f"x{name}")[:_LONGEST_IN_MATLAB]


def _must_change(name: str, spelt: Callable[[str], str], taken: set[str]) -> bool:
    return name in taken or spelt(name) != name


def _in_ascii(character: re.Match[str]) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(character[0], "")):
        letter = greek[2].replace("LAMDA", "LAMBDA")  # as engineers spell it, and Unicode does not
        return letter.lower() if greek[1] == "SMALL" else letter.capitalize()
    return "_"
