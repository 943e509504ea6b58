"""`airbed replay`."""

from airbed.commands.options import Assignments, Folder, Json, Log


def replay(
    log: Log, assignments: Assignments = None, out: Folder = None, json: Json = False
) -> None:
    """Run a log's inputs through the controller again, and compare the commands."""
    from airbed import terminal
    from bench.replay import replay_log
    from bench.scenarios.layers import assignment_layer

    result = replay_log(log, [assignment_layer(each) for each in assignments or ()], out)
    terminal.conclude(result, json)
