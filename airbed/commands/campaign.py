"""`airbed campaign`."""

from typing import Annotated, Any

import typer

from airbed.commands.options import Assignments, Duration, Folder, Json, ScenarioName

_MOST_TABLES = 12


def _varied(metavar: str, purpose: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{purpose} May be repeated.")


def _print_spreads(summary: dict[str, Any]) -> None:
    from airbed import terminal
    from bench.worlds.campaign_plan import point_label

    points = summary["points"]
    if len(points) > _MOST_TABLES:
        terminal.print_line(f"All {len(points):,} points pooled. summary.json has each.", "bold")
        terminal.print_spreads(summary["metrics"])
        return
    for each in points:
        if each["point"]:
            terminal.print_line(f"{point_label(each['point'])}: {each['verdict']}", "bold")
        terminal.print_spreads(each["metrics"])


def campaign(
    scenario: ScenarioName = "nps-circle",
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds at each grid point. Default: 10.")
    ] = None,
    grid: Annotated[list[str] | None, _varied("KEY=A,B,...", "Try each value.")] = None,
    uniform: Annotated[
        list[str] | None, _varied("KEY=LOW,HIGH", "Draw it from a uniform distribution.")
    ] = None,
    normal: Annotated[
        list[str] | None, _varied("KEY=MEAN,SIGMA", "Draw it from a normal distribution.")
    ] = None,
    assignments: Assignments = None,
    duration: Duration = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")
    ] = None,
    out: Folder = None,
    json: Json = False,
) -> None:
    """Run a Monte Carlo campaign over seeds and settings. Give the same --out again to resume."""
    from airbed import terminal
    from bench.files.outputs import REPORT
    from bench.files.settings.layers import value_layer
    from bench.jobs.campaign.pools import dask_pool, local_pool
    from bench.jobs.campaign.running import Campaign, option_layer

    options = {"grid": grid, "uniform": uniform, "normal": normal}
    layers = [option_layer(name, each) for name, given in options.items() for each in given or ()]
    if seeds is not None:
        layers.append(value_layer(f"--seeds {seeds}", "campaign.seeds", seeds))
    planned = Campaign(scenario, assignments or (), layers, duration)
    with dask_pool(scheduler) if scheduler else local_pool(workers) as pool:
        journal = planned.journal(out)
        left = [case for case in planned.cases if case.number not in journal.outcomes]
        if not json:
            terminal.print_note(
                f"{len(left):,} cases to fly. To resume, add --out {journal.folder}"
            )
        for outcome in terminal.counted(planned.fly(left, pool), len(left), quiet=json):
            journal.add(outcome)

    from bench.jobs.campaign.saving import save

    summary = save(planned, journal)
    if json:
        terminal.print_json(summary)
    else:
        _print_spreads(summary)
        terminal.print_line(summary["verdict"], "bold green" if summary["passed"] else "bold red")
        terminal.print_line(f"Report: {journal.folder / REPORT}")
    raise typer.Exit(0 if summary["passed"] else 1)
