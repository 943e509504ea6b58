"""How to install an optional library, whether Airbed came from a folder, a wheel or a Git URL."""

import re
import sys


def install_command(*requirements: str) -> str:
    """It names this Python, whose environment may not be the one that is active in the shell."""
    return " ".join(map(_quoted, [sys.executable, "-m", "pip", "install", *requirements]))


def install_extra_command(extra: str) -> str:
    """It names the extra's libraries, since no package index holds Airbed itself."""
    from importlib import metadata

    try:
        listed = [each.partition(";") for each in metadata.requires("airbed") or ()]
    except metadata.PackageNotFoundError:  # a checkout that was never installed
        return f"{install_command(f'.[{extra}]')}, in Airbed's folder"
    is_wanted = re.compile(rf"extra == ['\"]{extra}['\"]").search
    return install_command(*(name.strip() for name, _, marker in listed if is_wanted(marker)))


def _quoted(word: str) -> str:
    """Double quotes are the only ones that the shells of Unix and Windows share."""
    return word if re.fullmatch(r"[\w./:\\-]+", word) else f'"{word}"'
