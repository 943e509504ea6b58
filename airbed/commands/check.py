"""`airbed check`."""

import typer

from airbed.commands.options import Assignments, Json, ScenarioName


def check(
    scenario: ScenarioName = "nps-circle", assignments: Assignments = None, json: Json = False
) -> None:
    """Check a scenario and its vehicle before anything moves."""
    from airbed import terminal
    from bench.scenarios.layers import assignment_layer
    from bench.scenarios.loading import load_scenario

    loaded = load_scenario(scenario, [assignment_layer(each) for each in assignments or ()])
    findings = loaded.findings()
    passed = all(finding.status != "failed" for finding in findings)
    if json:
        terminal.print_json({"passed": passed, "findings": findings})
    else:
        rows = [(each.subject, each.status, each.detail) for each in findings]
        terminal.print_table([scenario, "", ""], rows)
    raise typer.Exit(0 if passed else 1)
