"""Valves with a shortest rest and a longest pulse, as the drive commands them."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.allocation.drive import Calibration
from controllers.allocation.least_air import LeastAirSettings
from controllers.allocation.schmitt import SchmittSettings
from controllers.dynamics.table import table_plant
from rt_core.clock import MILLISECOND, nanoseconds
from rt_core.errors import InputError
from rt_core.messages import SAFE, BoardStatus, Estimate
from rt_core.stages import Actuation
from rt_core.valves import Valves
from tests.actuators import fan_vehicle, pulses_and_rests_ms
from tests.support import scenario

PERIOD_NS = 100 * MILLISECOND
THRUST_MPS2 = 10.36 / 202.8
STILL = np.zeros(3)


@cache
def vehicle(name="reacsa"):
    return scenario(settings={"vehicle": name}).vehicle


def with_valves(name, **valves):
    return vehicle(name).model_copy(update={"valves": Valves(**valves)})


def drive_of(flown, **settings):
    return LeastAirSettings(detect_failures=False, **settings).build(flown)


def actuate(drive, t_ns, demand, gimbal_rad=0.0):
    board = BoardStatus(0, True, gimbal_rad=gimbal_rad)
    return drive.actuate(np.array(demand, dtype=float), Estimate(t_ns, STILL, STILL, STILL), board)


def commanded(drive, demands, period_ns=PERIOD_NS, gimbal_rad=0.0):
    return [
        (n * period_ns, actuate(drive, n * period_ns, demand, gimbal_rad).command)
        for n, demand in enumerate(demands)
    ]


def fired(command):
    return {number for number, pulse in enumerate(command.pulses, 1) if pulse.width_ns}


@given(
    kind=st.sampled_from(["reacsa", "atmos", "nps", "schmitt"]),
    period_ms=st.sampled_from([20, 100, 120]),
    shortest_share=st.sampled_from([0, 0.1, 0.5, 1]),
    spare_ms=st.integers(1, 400),
    off_ms=st.integers(10, 300),
    dead_ms=st.integers(-10, 10),
    late_ms=st.sampled_from([0, 4]),
    seed=st.integers(0, 1000),
)
def test_no_demand_breaks_the_limits(
    kind, period_ms, shortest_share, spare_ms, off_ms, dead_ms, late_ms, seed
):
    """Ticks may run late, which leaves gaps of that length in a pulse that spans periods."""
    shortest_ms = round(shortest_share * period_ms)
    flown = with_valves(
        "nps" if kind == "schmitt" else kind,
        period_s=period_ms / 1000,
        shortest_pulse_s=shortest_ms / 1000,
        longest_pulse_s=(shortest_ms + spare_ms) / 1000,
        shortest_off_s=off_ms / 1000,
    )
    drive = SchmittSettings().build(flown) if kind == "schmitt" else drive_of(flown)
    drive.calibrate(Calibration(dead_ms / 1000, 0.0))
    chance, commands = np.random.default_rng(seed), []
    full = 3 * flown.thrusters[0].thrust_n / flown.mass_kg * np.array([1, 1, 3])
    for n in range(40):
        if n % 8 == 0:
            demand = full * chance.uniform(-1, 1, 3) ** 3
        t_ns = n * period_ms * MILLISECOND + round(chance.uniform(0, late_ms) * MILLISECOND)
        commands.append((t_ns, actuate(drive, t_ns, demand).command))
    pulses, rests = pulses_and_rests_ms(commands, late_ms + 1 if late_ms else 0)
    assert all(shortest_ms - (late_ms > 0) <= each <= shortest_ms + spare_ms for each in pulses)
    assert all(each >= off_ms for each in rests)


def test_the_limits_hold_at_the_board_when_commands_arrive_with_jitter():
    """The drive cannot see these delays. A gap of their length does not end a pulse."""
    chance = np.random.default_rng(1)
    sent = commanded(drive_of(vehicle()), [[1, 0, 0]] * 100)
    arrived = [(t_ns + round(chance.uniform(0, 5) * MILLISECOND), each) for t_ns, each in sent]
    pulses, rests = pulses_and_rests_ms(arrived, bridged_ms=5)
    assert 280 < min(pulses) < max(pulses) <= 300
    assert 200 <= min(rests) < max(rests) < 220


@pytest.mark.parametrize(("longest_s", "off_s"), [(0.3, 0.2), (1.0, 0.5), (0.05, 0.15)])
def test_the_authority_is_the_force_that_the_drive_keeps_up(longest_s, off_s):
    limits = {"longest_pulse_s": longest_s, "shortest_off_s": off_s}
    flown = with_valves("reacsa", period_s=0.1, shortest_pulse_s=min(0.1, longest_s), **limits)
    commands = commanded(drive_of(flown), [[1, 0, 0]] * 300)
    open_ns = sum(pulse.width_ns for _, command in commands for pulse in command.pulses)
    authority = table_plant(flown).authority[0]
    assert THRUST_MPS2 * open_ns / (300 * PERIOD_NS) == pytest.approx(authority, rel=0.03)
    ideal = 2 * THRUST_MPS2 * longest_s / (longest_s + off_s)
    assert 0.88 * ideal < authority <= ideal


@pytest.mark.parametrize("share", [0.05, 0.5, 0.95])
def test_a_demand_within_the_authority_is_given_in_the_mean(share):
    demand = [share * table_plant(vehicle()).authority[0], 0, 0]
    drive = drive_of(vehicle())
    actuations = [actuate(drive, n * PERIOD_NS, demand) for n in range(300)]
    open_ns = sum(pulse.width_ns for each in actuations for pulse in each.command.pulses)
    assert THRUST_MPS2 * open_ns / (300 * PERIOD_NS) == pytest.approx(demand[0], rel=0.06)
    assert all(each.shortfall is None for each in actuations)


def test_an_impossible_demand_is_reported_and_is_not_owed_for_long():
    drive = drive_of(vehicle())
    assert all(actuate(drive, n * PERIOD_NS, [1, 0, 0]).shortfall[0] > 0.5 for n in range(50))
    after = [actuate(drive, n * PERIOD_NS, STILL).command for n in range(50, 70)]
    assert not any(map(fired, after[8:]))


@pytest.mark.parametrize(("wheel_share", "thruster"), [(0.5, 4), (-0.5, 7)])
def test_one_valve_of_a_pair_fires_and_unloads_the_wheel(wheel_share, thruster):
    """Thruster 4 turns the vehicle clockwise, so the wheel slows to hold the heading."""
    commands = commanded(drive_of(vehicle()), [[0.002, 0, 0]] * 30, gimbal_rad=wheel_share)
    assert [fired(command) for _, command in commands if fired(command)] == [{thruster}]


def test_while_one_valve_rests_its_partner_fires():
    demands = [[1.05 * THRUST_MPS2, 0, 0], STILL, [1.05 * THRUST_MPS2, 0, 0]]
    commands = commanded(drive_of(vehicle()), demands, gimbal_rad=0.3)
    assert [fired(command) for _, command in commands] == [{4}, set(), {7}]


def test_a_pulse_that_the_supervisor_cut_short_is_followed_by_a_rest():
    drive = drive_of(vehicle())
    assert fired(actuate(drive, 0, [1, 0, 0]).command) == {4, 7}
    drive.expect(nanoseconds(0.03), Actuation(SAFE))
    assert fired(actuate(drive, nanoseconds(0.06), [1, 0, 0]).command) == set()


def test_braking_that_begins_in_a_pulse_lets_it_reach_its_shortest():
    drive = drive_of(vehicle())
    actuate(drive, 0, [1, 0, 0])
    pulses = actuate(drive, nanoseconds(0.03), [-1, 0, 0]).command.pulses
    assert pulses[3].width_ns == pulses[6].width_ns == nanoseconds(0.07)


def test_a_smaller_length_scale_still_stiffens_the_loop():
    tight = vehicle().model_copy(update={"length_scale_m": 0.01})
    bit_mps = 0.1 * THRUST_MPS2
    assert table_plant(vehicle()).bandwidth == pytest.approx([bit_mps / 0.02] * 2 + [1])
    assert table_plant(tight).bandwidth[0] == pytest.approx(bit_mps / 0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicle.valves.shortest_off_s": 0.0}, "needs shortest_off_s"),
        ({"vehicle.valves.longest_pulse_s": 0.09}, "less than shortest_pulse_s"),
        ({"vehicle.valves.longest_pulse_s": 0.1, "vehicle.valves.dead_time_s": 0.1}, "never opens"),
        (fan_vehicle() | {"vehicle.valves.shortest_off_s": 0.2}, "only fans"),
    ],
)
def test_limits_that_disagree_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        scenario(settings={"vehicle": "reacsa"} | changes)
