"""Control allocation on six axes, against scipy's linear programming."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from controllers.allocation.least_air import LeastAirSettings
from controllers.allocation.rigid_drive import RigidAllocator, RigidDrive
from controllers.dynamics.rigid_body import rigid_plant
from rt_core.messages import BoardStatus, Estimate
from tests.support import scenario

CRAFT = scenario("leo-docking").craft
COLUMNS = np.array(
    [[*t.direction, *np.cross(t.position_m, t.direction)] for t in CRAFT.thrusters]
).T
WRENCHES = st.tuples(*[st.integers(-100, 100)] * 6).map(lambda each: np.array(each) / 100)


@given(WRENCHES, st.sampled_from([0.2, 30.0]))
def test_it_keeps_the_direction_and_uses_the_least_fuel(wrench, size):
    wrench, idle = size * wrench, np.zeros(3)
    burns, _, share = RigidAllocator(CRAFT).allocate(wrench, idle, idle)
    duties = np.array([burn.duty for burn in burns])
    assert COLUMNS @ duties == pytest.approx(share * wrench, abs=1e-4)
    most = linprog([0] * 16 + [-1], A_eq=np.c_[COLUMNS, -wrench], b_eq=np.zeros(6), bounds=(0, 1))
    assert share == pytest.approx(-most.fun, abs=2e-3)
    least = linprog(np.ones(16), A_eq=COLUMNS, b_eq=COLUMNS @ duties, bounds=(0, 1 + 1e-6))
    assert duties.sum() == pytest.approx(least.fun, abs=1e-3)


@pytest.mark.parametrize("failed", range(16))
def test_the_built_in_craft_controls_all_six_axes_without_any_one_thruster(failed):
    thrusters = [
        t.model_copy(update={"failed": n == failed}) for n, t in enumerate(CRAFT.thrusters)
    ]
    assert (rigid_plant(CRAFT.model_copy(update={"thrusters": thrusters})).authority > 0.004).all()


def mean_wrench(demand, shares, attitude=(0.0, 0.0, 0.0)):
    """That of the thrusters, and the wheels' torque, over many periods."""
    drive, duties, torques = (
        RigidDrive(CRAFT, LeastAirSettings(detect_failures=False), np.zeros(3)),
        [],
        [],
    )
    for period in range(400):
        estimate = Estimate(
            period * 250_000_000, np.r_[0, 0, 0, attitude], np.zeros(6), np.zeros(6)
        )
        command = drive.actuate(demand, estimate, BoardStatus(0, True, wheel_shares=shares)).command
        assert all(p.width_ns == 0 or 10e6 <= p.width_ns <= 250e6 for p in command.pulses)
        duties.append([pulse.width_ns / command.hold_ns for pulse in command.pulses])
        torques.append(command.wheel_torques_n_m)
    return COLUMNS @ np.mean(duties, axis=0), np.mean(torques, axis=0)


def test_a_demand_below_the_shortest_pulse_is_given_on_average():
    demand, attitude = np.array([1e-4, -2e-4, 0.0, 1e-3, 0.0, -2e-3]), (0.3, -1.0, 2.0)
    thrust, wheels = mean_wrench(demand, (0.0, 0.0, 0.0), attitude)
    assert Rotation.from_rotvec(attitude).apply(thrust[:3]) == pytest.approx(
        100 * demand[:3], abs=1e-3
    )
    assert thrust[3:] + wheels == pytest.approx(CRAFT.inertia_kg_m2 @ demand[3:], abs=1e-4)


def test_a_small_turn_is_left_to_the_wheels():
    thrust, wheels = mean_wrench(np.array([0, 0, 0, 1e-3, 0, -2e-3]), (0.0, 0.0, 0.0))
    assert not thrust.any()
    assert wheels == pytest.approx(CRAFT.inertia_kg_m2 @ np.array([1e-3, 0, -2e-3]))


def test_the_thrusters_unload_a_fast_wheel_without_turning_the_craft():
    thrust, wheels = mean_wrench(np.zeros(6), (0.9, 0.0, -0.9))
    assert min(wheels[0], -wheels[2]) > 0.009
    assert thrust + np.r_[0, 0, 0, wheels] == pytest.approx(np.zeros(6), abs=5e-4)
