"""`airbed import`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from airbed.commands.options import Json

Column = Annotated[str | None, typer.Option(metavar="COL", help="A name, or a number from 1.")]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def import_(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Text, a workbook, .mat, .npz, HDF5, a motion-capture export, a bag or a ULog.",
        ),
    ],
    out: Annotated[Path, _option("LOG", "The new log, such as run.mcap.")],
    body: Annotated[str | None, _option("NAME", "One of several bodies, topics or frames.")] = None,
    time: Column = None,
    x: Column = None,
    y: Column = None,
    z: Column = None,
    heading: Column = None,
    quaternion: Annotated[
        str | None, _option("X,Y,Z,W", "Four columns in this order, in place of --heading.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "One of a workbook's sheets.")] = None,
    valves: Annotated[
        str | None, _option("COL[,COL...]", "States or duty cycles: a column a valve, or a list.")
    ] = None,
    wrench: Annotated[
        str | None, _option("COL,COL,COL", "Commanded force x, force y (N) and torque (N m).")
    ] = None,
    wrench_frame: Annotated[str | None, _option("body|table", "Of that force.")] = None,
    length_unit: Annotated[str | None, _option("m|cm|mm", "Of x and y.")] = None,
    angle_unit: Annotated[str | None, _option("rad|deg", "Of heading.")] = None,
    time_unit: Annotated[str | None, _option("s|ms|us|ns", "Of time.")] = None,
    up: Annotated[str | None, _option("z|y|-z", "The file's axis that points up.")] = None,
    msg: Annotated[
        list[Path] | None, _option("PATH", "A ROS .msg file, or a folder of them. May be repeated.")
    ] = None,
    retime: Annotated[
        bool | None,
        typer.Option(help="Date the poses at a steady rate. Default: if that fits them better."),
    ] = None,
    keep_repeats: Annotated[
        bool, typer.Option("--keep-repeats", help="Keep poses that seem held or frozen.")
    ] = False,
    picture: Annotated[
        Path | None, _option("FILE", "Draw the path and heading in a new .png, .svg or .pdf.")
    ] = None,
    json: Json = False,
) -> None:
    """Turn a lab's own file into a log."""
    from airbed import terminal
    from bench.files.importers import import_file
    from bench.files.importers.source import Options

    columns = time, x, y, heading, valves, wrench, wrench_frame
    units = length_unit, angle_unit, time_unit
    options = Options(
        body, *columns, *units, up, msg or (), quaternion, sheet, z, retime, keep_repeats
    )
    draw = None
    if picture:
        from bench.views.import_picture import check_picture_name, draw_import

        check_picture_name(picture)
        draw = partial(draw_import, picture, file.name)
    with terminal.working("Importing", quiet=json):
        account = import_file(file, out, options, draw)
    if picture:
        account["picture"] = picture
    if json:
        terminal.print_json(account)
        return
    terminal.print_table(["Quantity", f"In the {account['format']}"], account["read_as"].items())
    for note in account["notes"]:
        terminal.print_line(note, "yellow")
    terminal.print_line(f"{_kept_and_dropped(account)}\nLog: {out}")
    if picture:
        terminal.print_line(f"Picture: {picture}")
    terminal.print_line(f"To repeat it with nothing guessed:\n  {account['command']}")


def _kept_and_dropped(account: dict[str, Any]) -> str:
    commands = "no commands (see --valves and --wrench)"
    if account["commands"]:
        target = f"to {account['valves']} valves" if account["valves"] else "of force and torque"
        commands = f"{account['commands']:,} commands {target}"
    dropped = ", ".join(f"{count:,} ({reason})" for reason, count in account["dropped"].items())
    lines = [
        f"Kept {account['poses']:,} poses over {account['duration_s']:.1f} s, and {commands}.",
        f"Rows dropped: {dropped or 'none'}.",
    ]
    for gap in account["gaps"][:1]:
        lines.append(f"Longest gap: {gap['length_s']:.2f} s, at {gap['t_s']:.1f} s.")
    return "\n".join(lines)
