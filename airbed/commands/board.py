"""`airbed board`."""

import os
import sys
from contextlib import redirect_stdout, suppress
from typing import Annotated

import typer

from airbed.commands.options import Assignments, Json


def board(
    vehicle: Annotated[
        str, typer.Argument(metavar="VEHICLE", help="A vehicle file with an [output].")
    ],
    assignments: Assignments = None,
    json: Json = False,
) -> None:
    """Drive a lab's own valve electronics, for a flight that connects over UDP.

    It runs until Ctrl-C, and then closes the valves. `airbed run` starts a board by itself unless
    the vehicle's link is udp.
    """
    from airbed import terminal
    from bench.jobs.board import Serving, run_board

    output = sys.stdout

    def on_ready(serving: Serving) -> None:
        if json:
            with redirect_stdout(output):
                terminal.print_json(serving._asdict())
            output.flush()
        else:
            terminal.print_line(
                f"Listening on {serving.address} for a flight on {serving.host}. "
                f"Sending {serving.sends} to {serving.output}."
            )

    def say(line: str) -> None:
        # Unbuffered, so that a stalled terminal holds no lock that the exit would wait for.
        with suppress(OSError):
            os.write(2, f"{line}\n".encode())

    with terminal.printing_aside(json):
        run_board(vehicle, assignments or (), on_ready, say)
