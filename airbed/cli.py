"""The `airbed` command. Exit status: 0 passed, 1 ran and failed, 2 bad input."""

import json
import os
import sys
from typing import Annotated, NoReturn

import typer

from airbed.commands import (
    benchmark,
    board,
    calibrate,
    campaign,
    check,
    console,
    export,
    firmware,
    identify,
    import_,
    init,
    list_,
    replay,
    report,
    run,
    settings,
    track,
)
from bench.files.streams import outlive_readers
from bench.rigs.blas import one_thread_variables
from rt_core.errors import InputError
from rt_core.secrets import redacted

# What typer returns for a Ctrl-C that no flight was there to catch.
_INTERRUPTED = 130

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("run")(run.run)
app.command("list")(list_.list_)
app.command("init")(init.init)
app.command("settings")(settings.settings)
app.command("check")(check.check)
app.command("replay")(replay.replay)
app.command("report")(report.report)
app.command("export")(export.export)
app.command("import")(import_.import_)
app.command("identify")(identify.identify)
app.command("console")(console.console)
app.command("campaign")(campaign.campaign)
app.command("firmware")(firmware.firmware)
app.command("board")(board.board)
app.add_typer(calibrate.app, name="calibrate")
app.command("track")(track.track)
app.command("benchmark")(benchmark.benchmark)


@app.callback(invoke_without_command=True)
def airbed(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Fly air-bearing spacecraft simulators. Start with `airbed run`."""
    if version:
        from importlib import metadata

        typer.echo(f"airbed {metadata.version('airbed')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main() -> NoReturn:
    os.environ.update(one_thread_variables())
    outlive_readers()
    try:
        status = app(prog_name="airbed", standalone_mode=False)
    except InputError as error:
        _fail(str(error), 2)
    except typer.TyperException as error:
        _fail(redacted(f"{error.format_message()} See --help."), 2)
    except MemoryError:
        _fail("the input needs more memory than this process may have", 2)
    if status == _INTERRUPTED:
        _fail("interrupted", 1)
    sys.exit(status)


def _fail(message: str, status: int) -> NoReturn:
    print(f"airbed: {message}", file=sys.stderr)
    if "--json" in sys.argv:
        print(json.dumps({"passed": False, "error": message}))
    sys.exit(status)
