import math

import pytest

from bench.worlds.table.authority_findings import authority_findings
from rt_core.vehicle import Fan
from tests.support import command_json, scenario


def figures_of(vehicle):
    return {key: v for each in authority_findings(vehicle) for key, v in each.figures.items()}


def ring(failed=(), fan=None, **valves):
    """REACSA's four opposed pairs on a rim of 0.35 m, at 2 N, on valves that need no rest."""
    vehicle = scenario(settings={"vehicle": "reacsa"}).vehicle
    thrusters = [
        each.model_copy(update={"thrust_n": 2.0, "failed": number in failed, "fan": fan})
        for number, each in enumerate(vehicle.thrusters, start=1)
    ]
    valves = type(vehicle.valves)(period_s=0.1, shortest_pulse_s=0.02, **valves)
    return vehicle.model_copy(update={"thrusters": thrusters, "valves": valves})


def test_a_ring_of_fixed_nozzles():
    assert figures_of(ring()) == pytest.approx(
        dict.fromkeys(("forward_n", "backward_n", "left_n", "right_n", "every_way_n"), 2 * 2.0)
        | dict.fromkeys(("anticlockwise_n_m", "clockwise_n_m"), 4 * 2.0 * 0.35)
        | {"rotor_n_m": 1.44, "pulse_s": 0.02, "speed_mps": 2.0 * 0.02 / 202.8}
        | {"yaw_rate_radps": 2.0 * 0.35 * 0.02 / 12.22},
        rel=1e-3,
    )


def test_a_failed_thruster_weakens_only_its_own_senses():
    found = figures_of(ring(failed=[1]))
    assert (found["anticlockwise_n_m"], found["clockwise_n_m"]) == pytest.approx((1.4, 2.8), 1e-3)
    assert (found["left_n"], found["right_n"]) == pytest.approx((2.0, 4.0), 1e-3)
    assert "+1.4 N m or −2.8 N m" in authority_findings(ring(failed=[1]))[1].detail


def test_droop_and_a_late_valve_are_counted():
    found = figures_of(ring(droop=0.1, dead_time_s=-0.005))
    assert found["forward_n"] == pytest.approx(2 * 2.0 / 1.1, 1e-3)
    assert found["clockwise_n_m"] == pytest.approx(4 * 2.0 * 0.35 / 1.3, 1e-3)
    assert found["speed_mps"] == pytest.approx(2.0 * 0.025 / 202.8)


def test_proportional_fans_have_no_smallest_step():
    step = authority_findings(ring(fan=Fan(spin_up_s=0.1, proportional=True)))[2]
    assert (step.figures, "none" in step.detail) == ({}, True)


def test_check_gives_the_authority_of_swivels_before_the_lie_algebra():
    found = {each["subject"]: each for each in command_json("check")["findings"]}
    assert list(found)[2:6] == [
        "largest force",
        "largest torque",
        "smallest step",
        "controllability",
    ]
    force, torque = found["largest force"]["figures"], found["largest torque"]["figures"]
    assert (force["forward_n"], force["left_n"]) == pytest.approx((0.159, 2 * 0.159), 1e-3)
    assert torque["clockwise_n_m"] == pytest.approx(2 * 0.159 * 0.15, 1e-3)
    assert f"±{math.degrees(2 * 0.159 * 0.15 / 0.4):.3g} °/s²" in found["largest torque"]["detail"]
    step = {"pulse_s": 0.01, "speed_mps": 0.159 * 0.01 / 26}
    assert found["smallest step"]["figures"] == pytest.approx(step)
