"""`airbed run`."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from airbed.commands.options import Assignments, Duration, Folder, Json, ScenarioName


def run(
    scenario: ScenarioName = "nps-circle",
    rig: Annotated[
        str,
        typer.Option(
            metavar="sim|hil|hardware",
            help="Simulated time, real time against emulated devices, or the real vehicle.",
        ),
    ] = "sim",
    firmware: Annotated[
        str | None,
        typer.Option(metavar="python|avr", help="The emulated board: avr is the image, on simavr."),
    ] = None,
    assignments: Assignments = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The emulator's seed.")] = None,
    duration: Duration = None,
    console: Annotated[
        bool, typer.Option("--console", help="Serve a live page. `sim` slows to real time.")
    ] = False,
    out: Folder = None,
    json: Json = False,
) -> None:
    """Fly a scenario, and write its log, summary and report."""
    with _without_collection():
        from airbed import terminal
        from bench.files.settings.layers import assignment_layer, value_layer
        from bench.jobs.fly.flight import fly_scenario
        from bench.rigs.kinds import rig_kind
        from bench.worlds.loading import load_scenario
        from rt_core.loop import Mailbox
        from rt_core.realtime import landing_on_signals

    overrides = [assignment_layer(each) for each in assignments or ()]
    if seed is not None:
        overrides.append(value_layer(f"--seed {seed}", "seed", seed))
    if firmware is not None:
        origin = f"--firmware {firmware}"
        overrides.append(value_layer(origin, "emulator.firmware", firmware.lower()))
    with terminal.printing_aside(json):
        loaded, name = load_scenario(scenario, overrides), Path(scenario).stem
    total_s = min(loaded.duration_s, duration or loaded.duration_s)
    show = (lambda link: terminal.print_note(f"Console: {link}")) if console else None
    kind = rig_kind(rig)
    with landing_on_signals(Mailbox(), until_exit=True) as signals, ExitStack() as until_saved:
        with terminal.printing_aside(json), terminal.FlightProgress(name, total_s, json) as bar:
            result = fly_scenario(
                loaded, name, kind, duration, out, [bar], show, signals, until_saved
            )
        terminal.conclude(result, json)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Modules last until exit, so the garbage collector need not search them, now or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
