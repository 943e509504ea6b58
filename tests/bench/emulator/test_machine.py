"""The emulator against closed forms and conservation laws."""

import cmath
import math

import numpy as np
import pytest

from bench.emulator.machine import Machine
from rt_core.clock import MILLISECOND
from rt_core.messages import Measurement
from tests.stepping import Stepper
from tests.support import scenario

IDEAL = {"slope_rad": 0.0, "drag_n_s_m": 0.0, "spin_drag_n_m_s": 0.0, "thrust_error": 0.0}


def machine_with(floating=True, seed=1, settings=None, **emulator):
    changes = {f"emulator.{key}": value for key, value in (IDEAL | emulator).items()}
    loaded = scenario(settings=changes | (settings or {}))
    machine = Machine(loaded.vehicle, loaded.emulator, seed)
    machine.set_bearings(floating)
    return wait(machine, 100)


def wait(machine, ms):
    for _ in range(ms):
        machine.step(machine.now_ns + MILLISECOND)
    return machine


def pulse(machine, valve, ms):
    machine.set_valve(valve, True)
    wait(machine, ms).set_valve(valve, False)
    return wait(machine, 100)


@pytest.mark.parametrize(("valve", "sign"), [(0, -1), (1, 1)])
def test_each_thruster_pushes_as_in_the_paper(valve, sign):
    machine, angle = machine_with(), 0.7
    machine.set_swivel(valve, angle)
    pulse(wait(machine, 200), valve, 50)
    impulse = 0.159 * 0.05
    assert machine.velocity == pytest.approx(sign * cmath.rect(impulse / 26, angle), rel=1e-3)
    assert machine.spin_radps == pytest.approx(-0.15 * impulse * math.sin(angle) / 0.4, rel=1e-3)


def test_thrust_turns_with_the_body():
    machine = pulse(machine_with(start=[1.0, 1.0, math.pi / 2]), 1, 50)
    assert cmath.phase(machine.velocity) == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(("driven_ms", "open_ms"), [(3, 0), (7, 10), (25, 25)])
def test_a_valve_has_a_shortest_pulse(driven_ms, open_ms):
    assert pulse(machine_with(), 0, driven_ms).impulse_n_s == pytest.approx(0.159e-3 * open_ms)


def test_a_valve_is_late_and_then_rises():
    machine = machine_with()
    machine.set_valve(0, True)
    assert wait(machine, 5).impulse_n_s == 0
    assert wait(machine, 2).impulse_n_s == pytest.approx(0.159 * 0.002 / math.e)


def test_the_cmg_conserves_angular_momentum_and_gives_nothing_past_its_singularity():
    machine = machine_with()
    machine.set_gimbal_rate(1.0)
    assert 0.4 * wait(machine, 500).spin_radps == pytest.approx(-0.098 * math.sin(0.5))
    assert 0.4 * wait(machine, 2000).spin_radps == pytest.approx(-0.098)


def test_shut_bearings_hold_the_vehicle_against_thrust_and_slope():
    machine = pulse(machine_with(floating=False, slope_rad=1e-3), 0, 500)
    assert machine.truth().position == (2.5, 2.0, 0.0)


def test_slope_and_drag_give_the_closed_form_speed():
    machine = wait(machine_with(slope_rad=1e-3, slope_direction_rad=0.0, drag_n_s_m=26.0), 950)
    assert machine.velocity.real == pytest.approx(9.80665e-3 * (1 - math.exp(-1)), rel=2e-3)


def test_an_empty_tank_gives_no_thrust():
    machine = pulse(machine_with(settings={"vehicle.tank.impulse_n_s": 0.01}), 0, 500)
    assert machine.impulse_n_s == pytest.approx(0.01, abs=2e-4)


def test_each_seed_has_its_own_thrust_within_five_percent():
    machines = [machine_with(seed=seed, thrust_error=0.05) for seed in range(20)]
    errors = np.array([pulse(each, 0, 100).impulse_n_s / 0.0159 - 1 for each in machines])
    assert 0.03 < np.abs(errors).max() <= 0.05


def test_sensors_have_their_stated_rate_noise_and_latency():
    stepper, heard = Stepper({"flight.settle_s": 30.0}), []
    stepper.tamper = lambda inbox: heard.extend(inbox) or inbox
    stepper.advance(20)
    fixes = [each for each in heard if isinstance(each, Measurement) and each.source == "igps"]
    assert len(fixes) == pytest.approx(800, abs=10)
    assert np.std([each.value for each in fixes], axis=0) == pytest.approx([0.0036] * 2, rel=0.1)
    assert {each.arrived_ns - each.taken_ns for each in fixes} == {20 * MILLISECOND}
