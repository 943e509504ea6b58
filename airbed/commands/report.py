"""`airbed report`."""

from pathlib import Path
from typing import Annotated

import typer

from airbed.commands.options import Json


def report(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Logs, or runs' folders.")],
    json: Json = False,
) -> None:
    """Draw each log's report, as an HTML file beside it."""
    from airbed import terminal
    from bench.results import report_log

    drawn = [report_log(log) for log in logs]
    if json:
        runs = [result.as_dict() | {"report": path} for result, path in drawn]
        terminal.print_json({"report": drawn[0][1], "runs": runs})
        return
    for result, path in drawn:
        terminal.print_result(result, path)
