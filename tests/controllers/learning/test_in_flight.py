"""What the stack learns of a vehicle that is unlike its file, and what it must not learn."""

import html
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import airbed
from controllers.learning.actuators import Fitted
from controllers.learning.knowledge import ActuatorKnowledge
from rt_core.valves import Valves
from tests.stepping import Stepper
from tests.support import BRIEF, command_json, scenario, seeds

# The truth is 0.7 of the force, 0.7 / 1.3 of the turning, and twice the tracker's noise.
UNLIKE = {
    "vehicle": "stanford",
    "flight.duration_s": 40.0,
    "emulator.thrust_scale": 0.7,
    "emulator.inertia_scale": 1.3,
    "emulator.valve_dead_time_s": 0.004,
    "emulator.sensors.mocap.noise_scale": 2.0,
}


@pytest.fixture(scope="module")
def swayed(tmp_path_factory):
    return airbed.run("identify", UNLIKE, out=tmp_path_factory.mktemp("swayed"))


def history(stepper, name):
    found = (each.gauges.get(f"learnt_{name}") for each in stepper.decisions if each.gauges)
    return np.array([value for value in found if value is not None])


def last(run, name):
    column = run.arrays[f"learnt_{name}"]
    return column[np.isfinite(column)][-1]


def failures(stepper):
    return [event.detail for event in stepper.events if event.name == "thruster_failed"]


def test_the_gains_the_dead_time_and_the_noise_come_back(swayed):
    assert last(swayed, "force_gain") == pytest.approx(0.7, rel=0.07)
    assert last(swayed, "torque_gain") == pytest.approx(0.7 / 1.3, rel=0.07)
    assert last(swayed, "dead_time_s") == pytest.approx(0.004, abs=0.001)
    assert last(swayed, "mocap_position_noise_m") == pytest.approx(1e-3, rel=0.1)
    assert last(swayed, "mocap_heading_noise_rad") == pytest.approx(4e-3, rel=0.1)


def test_the_reports_lines_make_files_that_describe_the_true_vehicle(swayed):
    page = swayed.log.with_name("report.html").read_text()
    blocks = re.findall(r'<pre class="paste">(.*?)</pre>', page, re.DOTALL)
    of_vehicle, of_scenario = map(html.unescape, blocks)
    Path("learnt.toml").write_text(f'extends = "stanford"\n{of_vehicle}')
    Path("flight.toml").write_text(f'extends = "identify"\nvehicle = "learnt.toml"\n{of_scenario}')
    pasted = scenario("flight.toml")
    vehicle = pasted.vehicle
    assert [each.thrust_n for each in vehicle.thrusters] == pytest.approx([0.14] * 8, rel=0.07)
    assert vehicle.inertia_kg_m2 == pytest.approx(1.3 * 0.18, rel=0.07)
    assert vehicle.valves.dead_time_s == pytest.approx(0.004, abs=0.001)
    assert vehicle.sensors["mocap"].position_noise_m == pytest.approx(1e-3, rel=0.1)
    assert pasted.estimator != scenario("identify").estimator


def test_a_flight_that_learnt_replays_exactly(swayed):
    assert command_json("replay", swayed.log)["identical"]
    assert not command_json("replay", swayed.log, "--set=learning.enabled=false")["identical"]


def test_learning_can_be_turned_off_whole_or_in_part():
    def flown(key):
        weak = {"vehicle": "stanford", "emulator.thrust_scale": 0.5, "flight.duration_s": 10.0}
        return airbed.run(settings=BRIEF | weak | {f"learning.{key}": False})

    assert not [name for name in flown("enabled").arrays if name.startswith("learnt_")]
    assert last(flown("actuators"), "force_gain") == 1
    without_noise = flown("noise")
    assert last(without_noise, "force_gain") == pytest.approx(0.5, rel=0.25)
    assert not [key for key in without_noise.summary["learnt"] if "noise" in key]


@pytest.mark.parametrize("seed", seeds(5))
def test_holding_still_on_a_rough_slope_teaches_no_gain(seed):
    """The thrust only answers the floor here, and would seem to have no effect at all."""
    hold = {"seed": seed, "guidance": {"kind": "hold"}, "emulator.slope_rad": 1e-4}
    stepper = Stepper(hold, "nps-circle-lab").advance(90)
    assert history(stepper, "force_gain") == pytest.approx(1, abs=0.1)
    assert history(stepper, "torque_gain") == pytest.approx(1, abs=0.2)
    # 2e-4 m/s² with a time constant of 1.5 s has a density of 2e-4 √3 at low frequencies.
    assert 1e-4 < history(stepper, "acceleration_noise_mps2")[-1] < 5e-4


@pytest.mark.parametrize(
    ("estimate", "bounds"), [(-9.0, (-0.05, 0, 0.3, 0.3, 0.3)), (9.0, (-0.01, 0.35, 3, 3, 3))]
)
def test_every_value_that_the_drive_uses_is_bounded(estimate, bounds):
    stated = Valves(period_s=0.1, dead_time_s=-0.03, delay_s=0.1)
    used = ActuatorKnowledge(*[Fitted(estimate, 1e-6)] * 5).calibration(stated)
    assert used == pytest.approx(bounds)


def test_a_vehicle_with_almost_no_air_is_not_written_down_as_a_weak_one():
    far_out = {"vehicle": "atmos", "emulator.thrust_scale": 0.15, "flight.duration_s": 20.0}
    run = airbed.run("identify", far_out)
    assert last(run, "force_gain") >= 0.3
    assert not [key for key in run.summary["learnt"] if "thrust_n" in key or "inertia" in key]


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize("scale", [1.0, 0.6])
@pytest.mark.parametrize(("name", "start_s"), [("identify", 15.0), ("nps-circle", 0.0)])
def test_a_dead_nozzle_is_named_and_not_taken_for_a_weak_vehicle(name, start_s, scale, seed):
    """The circle begins on thrusters 5 and 8 alone, so the vehicle first seems half as strong."""
    number = 5 if name == "nps-circle" else 2
    dead = {"target": f"thruster.{number}", "kind": "dead", "start_s": start_s}
    settings = {"seed": seed, "vehicle": "stanford", "emulator.thrust_scale": scale}
    stepper = Stepper(settings | {"emulator.roughness": "lab", "faults": [dead]}, name).advance(35)
    assert failures(stepper) == [f"thruster {number} gives no thrust; flying on without it"]
    # Each sound nozzle is up to 15 % off. A gain that is still unknown stays at 1.
    assert 0.8 * scale < history(stepper, "force_gain")[-1] < 1.15
    assert stepper.mode == "flying"


def test_a_precise_tracker_with_jitter_is_believed_at_speed():
    """At 45 mm/s, 6 ms of jitter is eight times this tracker's noise."""
    fast = {
        "vehicle": "stanford",
        "vehicle.sensors.mocap.position_noise_m": 33e-6,
        "guidance.period_s": 70.0,
    }

    def rejected_share(settings):
        estimates = [
            each.estimate for each in Stepper(settings, "nps-circle-lab").advance(20).decisions
        ]
        return np.mean([bool(each.rejected) for each in estimates if each])

    assert rejected_share(fast) < 0.02
    unaware = {"vehicle.sensors.mocap.timing_jitter_s": 0.0, "learning.enabled": False}
    assert rejected_share(fast | unaware) > 0.1


@pytest.mark.parametrize("measured", [1.02, 1.2, 0.5])
def test_weak_evidence_is_averaged_with_the_stated_value_by_bayes_rule(measured):
    prior, noise = 0.35, 0.1
    share = prior**2 / (prior**2 + noise**2)
    fitted = Fitted(1 + share * (measured - 1), noise * math.sqrt(share))
    if_right, if_wrong = norm.pdf(measured, 1, [noise, math.hypot(noise, prior)])
    expected = (if_right + if_wrong * fitted.mean) / (if_right + if_wrong)
    assert fitted.or_stated(1.0, prior).mean == pytest.approx(expected)
