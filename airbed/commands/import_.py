"""`airbed import`."""

from pathlib import Path
from typing import Annotated

import typer

from airbed.commands.options import Json

Column = Annotated[str | None, typer.Option(metavar="COL", help="A name, or a number from 1.")]


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Delimited text, such as CSV.")],
    out: Annotated[Path, typer.Option(metavar="LOG", help="The new log, such as run.mcap.")],
    time: Column = None,
    x: Column = None,
    y: Column = None,
    heading: Column = None,
    valves: Annotated[
        str | None,
        typer.Option(metavar="COL[,COL...]", help="A column a valve, or one holding a list."),
    ] = None,
    length_unit: Annotated[str | None, typer.Option(metavar="m|cm|mm", help="Of x and y.")] = None,
    angle_unit: Annotated[str | None, typer.Option(metavar="rad|deg", help="Of heading.")] = None,
    json: Json = False,
) -> None:
    """Turn a lab's own file into a log."""
    from airbed import terminal
    from bench.importers import import_file
    from bench.importers.columns import ColumnChoice

    account = import_file(
        file, out, ColumnChoice(time, x, y, heading, valves, length_unit, angle_unit)
    )
    if json:
        terminal.print_json(account)
        return
    terminal.print_table(["Quantity", "Read from"], account["read_as"].items())
    dropped = ", ".join(f"{count:,} ({reason})" for reason, count in account["dropped"].items())
    terminal.print_line(
        f"Kept {account['poses']:,} poses over {account['duration_s']:.1f} s, "
        f"with {account['valves']} valves. Rows dropped: {dropped or 'none'}.\nLog: {out}"
    )
