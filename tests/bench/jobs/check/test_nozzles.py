"""The nozzle test, on emulated vehicles whose faults it is not told."""

from contextlib import nullcontext

import pytest

from bench.jobs.check.on_rig import pulse_nozzles
from bench.rigs.sim import SimRig
from tests.actuators import fan_vehicle
from tests.support import scenario, seeds


def verdicts(vehicle, faults=None, crossed=(), seed=1, **emulator):
    """By subject, the first word of what failed. `crossed` are thrusters on each other's pins."""
    settings = {"vehicle": vehicle, "seed": seed, "emulator": emulator}
    settings["faults"] = [{"target": name, "kind": kind} for name, kind in (faults or {}).items()]
    loaded = scenario(settings=settings)
    wired = list(loaded.vehicle.thrusters)
    for one, other in crossed:
        wired[one - 1], wired[other - 1] = wired[other - 1], wired[one - 1]
    real = loaded.vehicle.model_copy(update={"thrusters": tuple(wired)})
    rig = SimRig(real, loaded.emulator, seed, loaded.faults)
    findings = pulse_nozzles(loaded, nullcontext(rig))
    assert rig.truth().velocity == (0, 0, 0), "it ends on the floor"
    return {each.subject: each for each in findings if each.status != "passed"}


def words(found):
    return {subject: each.detail.split(":")[0] for subject, each in found.items()}


@pytest.mark.parametrize("seed", seeds(10))
def test_a_sound_vehicle_passes(seed):
    assert verdicts("nps", seed=seed, start=[2.0, 2.0, 3.1]) == {}


@pytest.mark.sweep
@pytest.mark.parametrize("vehicle", ["atmos", "stanford", "kentucky", "reacsa"])
@pytest.mark.parametrize("seed", range(1, 6))
def test_each_built_in_vehicle_passes(vehicle, seed):
    assert verdicts(vehicle, seed=seed, start=[2.0, 2.0, float(seed)]) == {}


@pytest.mark.parametrize("seed", seeds(10))
def test_swapped_reversed_dead_and_weak_nozzles_are_named_on_a_sloping_table(seed):
    faults = {"thruster.3": "reversed", "thruster.6": "dead", "thruster.8": "weak"}
    found = verdicts("stanford", faults, [(1, 2)], seed, slope_rad=2e-4, start=[2.0, 2.0, 1.0])
    weak = found.pop("thruster 8")
    assert (weak.status, weak.figures["share"]) == ("warning", pytest.approx(0.5, abs=0.05))
    assert words(found) == {
        "thruster 1": "swapped with thruster 2",
        "thruster 2": "swapped with thruster 1",
        "thruster 3": "reversed",
        "thruster 6": "dead",
    }


@pytest.mark.parametrize("seed", seeds(10))
def test_swivels_the_gimbal_and_the_gyro_are_tried_too(seed):
    faults = {"swivel.1": "reversed", "swivel.2": "dead", "gimbal": "reversed", "gyro": "reversed"}
    found = words(verdicts("nps", faults, seed=seed))
    assert found == {name.replace(".", " "): kind for name, kind in faults.items()}


@pytest.mark.parametrize("longest_s", [0.15, pytest.param(0.06, marks=pytest.mark.sweep)])
def test_a_push_is_no_longer_than_the_longest_pulse(longest_s):
    """The emulated valve would cut a longer one short, and the thruster would seem weak."""
    valves = {"longest_pulse_s": longest_s, "shortest_pulse_s": 0.05}
    assert verdicts({"extends": "reacsa", "valves": valves}) == {}


def test_a_fan_is_tried_in_both_directions():
    vehicle = {"extends": "atmos", "thrusters": fan_vehicle()["vehicle.thrusters"]}
    assert words(verdicts(vehicle, {"thruster.2": "dead", "thruster.3": "reversed"})) == {
        "thruster 2": "dead",
        "thruster 2 backwards": "dead",
        "thruster 3": "reversed",
        "thruster 3 backwards": "reversed",
    }


def test_a_valve_that_is_stuck_open_shows_with_every_valve_shut():
    assert "stuck open" in verdicts("atmos", {"thruster.2": "stuck"})["floating"].detail


def test_the_supervisor_stands_guard():
    found = verdicts("stanford", start=[0.1, 2.0, 0.0])
    assert list(found) == ["nozzles"]
    assert "fence" in found["nozzles"].detail


def test_sensors_too_noisy_to_see_a_push_do_not_call_it_dead():
    found = verdicts({"extends": "nps", "sensors": {"igps": {"position_noise_m": 0.02}}})
    assert {each.status for each in found.values()} == {"warning"}
    assert "too noisy" in found["thruster 1"].detail
