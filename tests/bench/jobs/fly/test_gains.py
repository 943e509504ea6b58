"""The gains that a law derives, in the log, in Python and in the report."""

import re

import numpy as np
import pytest

import airbed
from controllers.dynamics.table import table_plant
from controllers.guidance.circle import CircleSettings
from controllers.laws import LawSettings
from controllers.laws.gains import logged_gains
from rt_core.settings import models_in
from tests.support import SAMPLES, command_json, scenario

LAWS = {model().kind: model for model in models_in(LawSettings)}


@pytest.fixture(scope="module")
def plant():
    return table_plant(scenario().vehicle)


def build(kind, plant, **settings):
    circle = CircleSettings(centre_m=(2, 2), radius_m=0.5, period_s=137).build(plant)
    return LAWS[kind](**settings).build(plant, circle)


def demand(law):
    error = np.array([0.002, -0.001, 0.004])
    estimate = airbed.Estimate(0, error + np.array([2.5, 2, 0]), error / 5, np.zeros(3))
    reference = airbed.Reference(np.array([2.5, 2, 0]), np.zeros(3), np.zeros(3))
    return np.array([law.acceleration(estimate, reference) for _ in range(3)])


@pytest.mark.parametrize("kind", [kind for kind in LAWS if kind != "none"])
def test_stating_the_shown_gains_gives_the_same_law(kind, plant):
    law, keys = build(kind, plant), LAWS[kind].model_fields
    stated = {}
    for name, values in logged_gains(law).items():
        known = [each for each in values if each is not None]
        assert len(values) == 3
        if name in keys and "tuple" in str(keys[name].annotation):
            stated[name] = known
        elif name in keys and len(set(known)) == 1:
            stated[name] = known[0]
    assert stated
    assert demand(build(kind, plant, **stated)) == pytest.approx(demand(law), rel=1e-6)


def test_the_logged_gains_explain_the_logged_demand(short_run):
    columns, gains = short_run.arrays, short_run.gains
    row = np.flatnonzero(columns["mode"] == "flying")[12 * 30]
    error, rate = (columns[f"est_{n}"][row] - columns[f"ref_{n}"][row] for n in ("y_m", "vy_mps"))
    centripetal = -((2 * np.pi / 137) ** 2) * (columns["ref_y_m"][row] - 2)
    expected = centripetal - columns["est_disturbance_y_mps2"][row]
    expected -= gains["kp_per_s2"][1] * error + gains["kd_per_s"][1] * rate
    assert columns["demand_y_mps2"][row : row + 12] == pytest.approx([expected] * 12)
    assert np.isnan(columns["demand_y_mps2"][columns["mode"] != "flying"]).all()
    assert np.isnan(gains["position_m"]).tolist() == [False, False, True]


def test_the_report_shows_the_gains_and_the_demand(short_run):
    page = short_run.log.with_name("report.html").read_text()
    row = re.search("<td>kp_per_s2</td>(.*)</tr>", page)[1]
    shown = [float(cell) for cell in re.findall(r">([^<]+)<", row)]
    assert shown == pytest.approx(short_run.gains["kp_per_s2"], rel=1e-3)
    assert "<h2>Demand and disturbance</h2>" in page


def test_a_replay_logs_the_gains_that_it_ran_with():
    law = "--set=controller.kind=pid", "--set=controller.kp_per_s2=0.5"
    assert not command_json("replay", SAMPLES / "flown-1.mcap", *law, "--out=pid")["identical"]
    assert airbed.load("pid").gains["kp_per_s2"].tolist() == [0.5] * 3


def test_each_vehicle_of_a_formation_has_its_own_and_a_wrapped_law_keeps_them():
    heavy = {"controller.kind": "lqr", "formation.members.2.vehicle.mass_kg": 200.0}
    run = airbed.run("table-formation", heavy, duration_s=0.05)
    assert run.gains_of("2")["kp_per_s2"][0] < run.gains["kp_per_s2"][0]
    assert "kp_per_s2" in logged_gains(scenario("table-hcw").tick().law)
