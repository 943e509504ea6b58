"""`airbed export`."""

from pathlib import Path
from typing import Annotated

import typer

from airbed.commands.options import Json, Log


def export(
    log: Log,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv or .mat file.")],
    json: Json = False,
) -> None:
    """Write a log as a table with a row a tick."""
    from airbed import terminal
    from bench.export import export_log

    written = export_log(log, out)
    if json:
        terminal.print_json(written)
    else:
        short = "" if written["complete"] else " The log was not closed, and ends there."
        terminal.print_line(f"Wrote {written['rows']:,} rows to {out}.{short}")
