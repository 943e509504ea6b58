"""A page that draws a scenario's vehicle, to hold against the real one before it flies."""

from pathlib import Path

from bench.files.outputs import write_report
from bench.views.report.templates import render
from bench.worlds.scenario import Scenario
from bench.worlds.table.scenario import TableScenario
from rt_core.errors import InputError
from rt_core.secrets import redacted


def draw_vehicle(scenario: Scenario, name: str, out: Path) -> None:
    if not isinstance(scenario, TableScenario):
        raise InputError(f"--draw needs a vehicle on a table, and {name} has none")
    page = render(
        Path(__file__).with_suffix(".html"),
        name=name,
        description=redacted(scenario.vehicle.description),
        vehicle=scenario.vehicle,
    )
    write_report(out, page)
