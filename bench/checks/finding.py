"""One line of `airbed check`."""

from typing import Literal

from msgspec import Struct


class Finding(Struct, frozen=True):
    """One that has `failed` makes the command exit with 1. `figures` is for `--json`."""

    subject: str
    status: Literal["passed", "warning", "failed"]
    detail: str
    figures: dict[str, float] = {}
