"""`airbed report`."""

from pathlib import Path
from typing import Annotated

import typer

from airbed.commands.options import Json


def report(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Logs, or runs' folders.")],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="FILE",
            help="A new file, or an earlier report to replace. Default: beside the first log.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Draw one log's report, or compare several side by side, as an HTML file."""
    from airbed import terminal
    from bench.jobs.compare.comparison import Comparison
    from bench.jobs.fly.results import report_log

    if len(logs) == 1:
        result, path = report_log(logs[0], out)
        results = [result]
        if not json:
            terminal.print_result(result, path)
    else:
        comparison = Comparison.of(logs)
        results, path = list(comparison.runs.values()), comparison.draw(out)
        if not json:
            terminal.print_table(["", *comparison.runs], comparison.results())
            terminal.print_line(f"Report: {path}")
    if json:
        terminal.print_json({"report": path, "runs": [result.as_dict() for result in results]})
