"""`airbed check`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from airbed.commands.options import Assignments, Json, ScenarioName


def check(
    scenario: ScenarioName = "nps-circle",
    rig: Annotated[
        str | None,
        typer.Option(metavar="sim|hil|hardware", help="Also show each device's rate, age, noise."),
    ] = None,
    nozzles: Annotated[
        bool, typer.Option("--nozzles", help="Also float, and fire one actuator at a time.")
    ] = False,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="How long to listen. Default: 3.")
    ] = None,
    draw: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also draw the vehicle's numbered thrusters."),
    ] = None,
    assignments: Assignments = None,
    json: Json = False,
) -> None:
    """Check a scenario and its vehicle, and on a rig their devices.

    This runs any Python file that the scenario names, so check only a scenario that you trust.
    """
    from airbed import terminal
    from bench.files.settings.layers import assignment_layer
    from bench.jobs.check.on_rig import rig_findings
    from bench.rigs.kinds import rig_kind
    from bench.scoring.finding import Finding
    from bench.worlds.loading import load_scenario
    from rt_core.errors import InputError

    if rig is None and (nozzles or duration is not None):
        raise InputError("--nozzles and --duration need a rig: add --rig sim, hil or hardware")
    overrides, code = [assignment_layer(each) for each in assignments or ()], []

    def announce(file: Path) -> None:
        detail = f"this check runs the Python file {file}, which the scenario names"
        terminal.print_note(f"Note: {detail}.")
        code.append(Finding("code", "warning", detail))

    with terminal.printing_aside(json):
        loaded = load_scenario(scenario, overrides, announce)
        findings = loaded.findings() + code
        if draw is not None:
            from bench.jobs.check.vehicle_page import draw_vehicle

            draw_vehicle(loaded, Path(scenario).stem, draw)
        if rig is not None:
            progress = partial(terminal.FlightProgress, "nozzles", quiet=json)
            findings += rig_findings(loaded, rig_kind(rig), duration, nozzles, progress)
    failed = [finding.subject for finding in findings if finding.status == "failed"]
    if json:
        terminal.print_json({"passed": not failed, "findings": findings})
    else:
        rows = [(each.subject, each.status, each.detail) for each in findings]
        terminal.print_table([scenario, "", ""], rows)
        if draw is not None:
            terminal.print_line(f"Drawing: {draw}")
        verdict = f"Failed: {', '.join(failed)}." if failed else "Passed."
        terminal.print_line(verdict, "bold red" if failed else "bold green")
    raise typer.Exit(1 if failed else 0)
