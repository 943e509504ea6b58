"""A heavy vehicle whose valves must rest, on default settings. `pytest -s` prints the figures."""

import pytest

import airbed
from rt_core.log import LogReader
from tests.actuators import pulses_and_rests_ms
from tests.support import seeds

HOLD = """
vehicle = "reacsa"
table.size_m = [9.0, 5.0]
flight.duration_s = 150.0
guidance = { kind = "hold", position_m = [2.0, 2.0] }
emulator = { start = [2.0, 2.0, 0.0], slope_rad = 5e-5 }
"""
GOAL = {"guidance.position_m": [2.4, 2.3], "flight.duration_s": 45.0}
sweep = pytest.mark.sweep


@pytest.fixture
def fly(tmp_path):
    (path := tmp_path / "hold.toml").write_text(HOLD)

    def flown(settings, seed=1):
        run = airbed.run(path, settings, seed=seed)
        decisions = [frame.decision for frame in LogReader(run.log).frames()]
        # A stop closes the valves at once, however short that leaves a pulse.
        commands = [(d.t_ns, d.command) for d in decisions if d.command and d.mode != "stopped"]
        pulses, rests = pulses_and_rests_ms(commands)
        assert 100 <= min(pulses) <= max(pulses) <= 300
        assert min(rests) >= 200
        return run

    return flown


def names(run):
    return {event.name for event in run.events} - {"armed", "lift_off", "completed"}


def check_holds(run):
    error_m, air_n = run.metrics["max_error_m"], run.metrics["impulse_n_s"] / 150
    print(f"\n{1000 * error_m:.1f} mm on {air_n:.3f} N s each second")
    assert run.passed
    assert names(run) == set()
    assert error_m <= 0.025
    assert air_n <= 0.5
    return air_n


@pytest.mark.parametrize("seed", seeds(20))
def test_it_holds_within_25_mm_on_little_air(fly, seed):
    against_the_slope_n = 202.8 * 9.81 * 5e-5
    assert check_holds(fly({}, seed)) > against_the_slope_n


@sweep
@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.parametrize(
    ("key", "value"),
    [("emulator.roughness", "lab"), ("controller.kind", "mpc"), ("controller.kind", "pid")],
)
def test_it_holds_on_a_rough_floor_and_under_other_laws(fly, key, value, seed):
    check_holds(fly({key: value}, seed))


@sweep
@pytest.mark.parametrize("seed", range(1, 6))
def test_it_reaches_a_goal_half_a_metre_away(fly, seed):
    run = fly(GOAL | {"emulator.roughness": "lab"}, seed)
    print(f"\n{1000 * run.metrics['max_error_m']:.1f} mm")
    assert run.passed
    assert names(run) == set()
    assert run.metrics["max_error_m"] <= 0.025


def test_it_brakes_within_the_fence_if_it_cannot_land(fly):
    dash = {"guidance.position_m": [-1.0, 2.0], "guidance.speed_mps": 0.2, "safety.enabled": False}
    run = fly(dash | {"vehicle.bearings": "always-on", "flight.settle_s": 2.0})
    assert names(run) == {"fence", "braking", "at_rest"}
    assert run.arrays["true_x_m"].min() > 0.7 / 2**0.5


@pytest.mark.parametrize(
    ("target", "event"), [("thruster.4", "thruster_failed"), ("thrusters", "no_thrust")]
)
def test_dead_thrusters_are_found(fly, target, event):
    faults = [{"target": target, "kind": "dead", "start_s": 2.0}]
    run = fly(GOAL | {"faults": faults, "flight.settle_s": 2.0, "flight.duration_s": 12.0})
    (found,) = [each for each in run.events if each.name == event]
    assert target == "thrusters" or found.detail.startswith("thruster 4 ")
