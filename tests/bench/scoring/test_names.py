"""The names that pages give to a run's vehicle and law."""

from pathlib import Path

import pytest

from bench.scoring.logged_scenario import logged_scenario
from rt_core.log import LogReader
from tests.support import scenario

RELEASED = Path(__file__).parents[2] / "samples" / "0.1.0"


@pytest.mark.parametrize(
    ("name", "settings", "vehicle", "law"),
    [
        ("nps-circle", {"vehicle": "spot", "controller.kind": "pid"}, "Carleton SPOT", "PID"),
        ("nps-circle", {"vehicle.description": ""}, "26 kg vehicle", "LQR"),
        ("l2-sail", {}, "1 kg craft with a sail", "SDRE"),
        ("l2-vectoring", {}, "1 kg craft with a swivelling thruster", "SDRE"),
        ("leo-docking", {}, "100 kg craft", "LQR"),
    ],
)
def test_the_names_follow_the_settings(name, settings, vehicle, law):
    logged = logged_scenario(scenario(name, settings).resolved())
    assert (logged.vehicle_name, logged.law_name) == (vehicle, law)


def test_a_users_law_is_named_by_its_class():
    law = {"kind": "custom", "file": "mine.py", "name": "Backstepping"}
    assert logged_scenario(scenario().resolved() | {"controller": law}).law_name == "Backstepping"


def test_a_released_log_has_the_names():
    logged = logged_scenario(LogReader(RELEASED / "table.mcap").header.scenario)
    assert (logged.vehicle_name, logged.law_name) == ("Naval Postgraduate School simulator", "LQR")
