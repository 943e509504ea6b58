"""The example mission: inspect a sensed target that drifts and turns, and then dock with it."""

import json
import math
import re

import numpy as np
import pytest

import airbed
from bench.jobs.replay import replay_log
from tests.support import ROOT, command_json, seeds

EXAMPLE = ROOT / "examples" / "inspect_then_dock.toml"
# From near the port, with no sweep, so that the docking begins at once.
NEAR = {
    "emulator.start": [1.5, 1.2, 1.1],
    "guidance.phases.1.sweep_rad": 0.0,
    "guidance.phases.2.approach_mps": 0.08,
}


def lost(start_s, **keys):
    return {"faults": [{"target": "target", "kind": "dropout", "start_s": start_s, **keys}]}


def stages(run):
    return [event.detail.partition(",")[0] for event in run.events if event.name == "docking"]


def true_range_m(columns):
    x, y = (columns[f"true_{axis}_m"] - columns[f"true_target_{axis}_m"] for axis in "xy")
    return np.hypot(x, y)


@pytest.mark.parametrize("seed", seeds(10))
def test_it_docks_within_10_mm_and_2_degrees_on_a_lab_floor(seed):
    run = airbed.run(EXAMPLE, seed=seed)
    assert run.passed, run.verdict
    assert run.metrics["docking_error_m"] < 0.010
    assert run.metrics["docking_error_rad"] < math.radians(2)
    assert stages(run) == ["lining up", "approaching", "docked"]


def test_it_backs_off_from_a_lost_target_and_docks_when_it_is_found_again(tmp_path):
    settings = NEAR | lost(12.0, end_s=12.7) | {"flight.duration_s": 20.0, "controller.kind": "mpc"}
    run = airbed.run(EXAMPLE, settings, out=tmp_path / "run")
    assert run.passed, run.verdict
    assert stages(run) == ["lining up", "approaching", "backing off", "approaching", "docked"]

    columns = run.arrays
    last = {name: values[columns["mode"] == "flying"][-1] for name, values in columns.items()}
    port = complex(last["true_target_x_m"], last["true_target_y_m"])
    port += 0.45 * np.exp(1j * last["true_target_psi_rad"])
    missed_m = abs(complex(last["true_x_m"], last["true_y_m"]) - port)
    assert run.metrics["docking_error_m"] == pytest.approx(missed_m)
    # The columns of readings hold the vehicle's own, and never the target's.
    assert np.nanmax(np.abs(columns["x_m"] - columns["true_x_m"])) < 0.01

    assert replay_log(run.log).findings["identical"]
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    zones = json.loads(re.search(r'id="scene"[^>]*>(.*?)</script>', page, re.DOTALL)[1])["zones"]
    assert [zone["kind"] for zone in zones] == ["zone", "cone", "target"]
    assert complex(*zones[0]["centres"][-1]) == pytest.approx(
        complex(last["true_target_x_m"], last["true_target_y_m"]), abs=0.005
    )


@pytest.mark.parametrize("seed", seeds(10))
def test_a_target_that_stays_lost_fails_the_run_with_the_vehicle_outside_the_zone(seed):
    run = airbed.run(EXAMPLE, NEAR | lost(13.0) | {"flight.duration_s": 24.0}, seed=seed)
    assert not run.passed
    assert "phase 2 of 2 (docking), it has not docked: the target was lost" in run.verdict
    assert stages(run)[-2:] == ["backing off", "waiting"]
    assert run.metrics["keep_out_clearance_m"] > 0
    ranges_m = true_range_m(run.arrays)
    assert ranges_m.min() < 0.8 < 0.9 < ranges_m[-1]


def test_check_times_the_plan_and_hears_the_target():
    found = command_json("check", EXAMPLE, "--rig", "sim", "--duration", "1")
    findings = {each["subject"]: each for each in found["findings"]}
    assert {each["status"] for each in findings.values()} == {"passed"}
    assert 40 < findings["plan"]["figures"]["needed_s"] < 55
    assert findings["target position"]["figures"]["x_m"] == pytest.approx(1.9, abs=0.01)


@pytest.mark.sweep
@pytest.mark.realtime
def test_it_docks_through_the_real_drivers():
    vicon = {"kind": "vicon", "body": "chaser", "rate_hz": 100.0}
    vicon |= {"position_noise_m": 0.0005, "heading_noise_rad": 0.002}
    tracker = {"vehicle.sensors.mocap": vicon, "vehicle.target.sensor.body": "target"}
    run = airbed.run(EXAMPLE, NEAR | tracker | {"flight.duration_s": 22.0}, rig="hil")
    assert run.passed, run.verdict
