"""Whole flights on the `hardware` rig, to a lab's emulated far end, that are ended by force."""

import json
import os
import signal
from contextlib import closing
from pathlib import Path

import pytest

from rt_core.clock import MILLISECOND, WallClock
from tests.drivers.lockstep import answering, served
from tests.support import (
    children_of,
    command,
    is_running,
    scenario,
    set_options,
    start_airbed,
    wait_for_line,
    wait_until,
)

pytestmark = pytest.mark.realtime

AWAY = {"flight.settle_s": 1.5, "guidance.heading_rad": 3.0}
ENDINGS = {
    "kill -9": lambda flight, keyboard: flight.kill(),
    "a closed terminal": lambda flight, keyboard: keyboard.close(),
    "a frozen flight": lambda flight, keyboard: flight.send_signal(signal.SIGSTOP),
    "a dead board": lambda flight, keyboard: os.kill(children_of(flight.pid)[0], signal.SIGKILL),
}


def stated(table):
    if not isinstance(table, dict):
        return table
    return {key: stated(value) for key, value in table.items() if value is not None}


@pytest.mark.parametrize(
    ("lab", "ending"),
    [
        pytest.param(
            lab,
            ending,
            marks=[pytest.mark.sweep] * (ending != "a closed terminal" or lab != "spot"),
        )
        for lab in ("stanford", "atmos", "spot")
        for ending in ENDINGS
    ],
)
def test_the_valves_are_ordered_shut_and_no_process_is_left(lab, ending):
    command("init", "--vehicle", lab)
    clock, orders = WallClock(), []
    with closing(served(scenario("scenario.toml", AWAY))) as far_end:
        wiring = stated(far_end.rewired())
        wiring = {
            f"vehicle.{key}": wiring[key] for key in ("output", "sensors", "ros2") if key in wiring
        }
        obey = far_end.testbed.electronics.obey

        def record(now_ns, order):
            orders.append((clock.now_ns(), any(order.thrusters)))
            obey(now_ns, order)

        def has_closed():
            """PX4 obeys no longer, and the others have been told again and again."""
            if hasattr(autopilot := far_end.receiver, "is_offboard"):
                return not (orders[-1][1] or (autopilot.is_armed and autopilot.is_offboard))
            return not any(is_open for _, is_open in orders[-10:])

        far_end.testbed.electronics.obey = record
        near, terminal = os.openpty()
        options = "--rig", "hardware", "--out", "run", *set_options(AWAY | wiring)
        with (
            os.fdopen(near, "wb", 0) as keyboard,
            answering(lambda _: far_end.serve(clock.now_ns())),
            start_airbed("run", "scenario.toml", *options, stdin=terminal) as flight,
        ):
            try:
                os.close(terminal)
                wait_for_line(flight.stderr, "Any key will stop it")
                keyboard.write(b"arm\n")
                wait_until(lambda: orders and orders[-1][1])
                boards, ended_ns = children_of(flight.pid), clock.now_ns()
                ENDINGS[ending](flight, keyboard)
                if ending == "a frozen flight":
                    wait_until(has_closed)
                else:
                    flight.wait(60)
            finally:
                flight.kill()
            wait_until(lambda: not any(map(is_running, boards)))
            assert has_closed()

    last_open = max(n for n, (_, is_open) in enumerate(orders) if is_open)
    print(f"{lab}, {ending}: {(orders[last_open + 1][0] - ended_ns) / MILLISECOND:.0f} ms")
    if trip := {"a closed terminal": "interrupted", "a dead board": "link_failed"}.get(ending):
        events = json.loads(Path("run/summary.json").read_text())["events"]
        assert trip in [event["name"] for event in events]
