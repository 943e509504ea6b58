"""`airbed init`."""

from pathlib import Path
from typing import Annotated

import typer

from airbed.commands.options import Json


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to write them.", show_default=False)
    ] = Path(),
    vehicle: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="A built-in vehicle. stanford, atmos and spot are wired as in their own labs.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Write a commented vehicle and scenario to start from."""
    import shlex

    from airbed import terminal
    from bench.jobs.init import write_starter

    written, scenario = write_starter(folder, vehicle)
    if json:
        terminal.print_json({"vehicle": written, "scenario": scenario})
        return
    terminal.print_line(f"Wrote {written} and {scenario}. Put in your own figures, then:")
    for command in ("check", "run"):
        terminal.print_line(f"  airbed {command} {shlex.quote(str(scenario))}")
