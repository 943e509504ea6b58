"""`airbed export`."""

from pathlib import Path
from typing import Annotated

import typer

from airbed.commands.options import Json, Log


def export(
    log: Log,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv or .mat file.")],
    body: Annotated[
        str | None, typer.Option(metavar="NAME", help="A formation's vehicle. Default: the first.")
    ] = None,
    json: Json = False,
) -> None:
    """Write a log as a table with a row a tick."""
    from airbed import terminal
    from bench.scoring.export import export_log

    written = export_log(log, out, body)
    if json:
        terminal.print_json(written)
    else:
        short = "" if written["complete"] else " The log was not closed, and ends there."
        if "body" in written:
            short += (
                f" They are vehicle {written['body']}'s, of {len(written['bodies'])}; --body picks."
            )
        if "warning" in written:
            short += f" Warning: {written['warning']}."
        terminal.print_line(f"Wrote {written['rows']:,} rows to {out}.{short}")
