"""The filter on its own, and between a reckless law and the emulator."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from controllers.dynamics.plant import Plant
from controllers.qp import QuadraticProgram, SolverError
from controllers.safety_filter import SafetySettings
from rt_core.envelope import Disc, Surroundings
from rt_core.frames import TABLE_AXES, table_to_body
from rt_core.messages import Event
from tests.controllers.laws.ideal import TABLE, estimate
from tests.rt_core.safety.made_up import TABLE_M, state, vehicle
from tests.stepping import Stepper
from tests.support import scenario

CORNER_M = 0.3 / math.sqrt(2)
PILLAR = {"centre_m": (2.0, 2.0), "radius_m": 0.3}


@pytest.fixture(scope="module")
def make_filter():
    nps = scenario().vehicle

    def make(moving=lambda t_ns: (), **chosen):
        safety = SafetySettings(**chosen)
        surroundings = Surroundings((4.0, 4.0), 0.0, safety.zones())
        surroundings.moving = moving
        return safety.build(TABLE, nps, surroundings)

    return make


def fly(guard, demand, start, steps, heading_rad=0.0):
    """The actuators give the least that they may: the demand scaled into the octahedron."""
    position, velocity, path = np.array([*start, heading_rad]), np.zeros(3), []
    for step in range(steps):
        given = guard.limit(np.array(demand), estimate(position, velocity, step * 120_000_000))
        load = np.abs(table_to_body(given, position[2]) / TABLE.authority).sum()
        velocity = velocity + 0.12 * given / max(1.0, load) * [1, 1, 0]
        position = position + 0.12 * velocity
        path.append(position[:2] @ [1, 1j])
    return np.array(path)


def test_a_safe_command_passes_untouched_however_large(make_filter):
    guard, demand = make_filter(keep_out=[PILLAR]), np.array([1e3, -1e3, 50.0])
    assert guard.limit(demand, estimate([1.0, 1.0, 0.0])) is demand
    assert guard.events == []


def test_only_the_part_towards_the_wall_is_changed(make_filter):
    at_the_margin = estimate([4.0 - CORNER_M - 0.05, 2.0, 0.7])
    given = make_filter().limit(np.array([0.001, 0.002, 0.01]), at_the_margin)
    assert given == pytest.approx([0.0, 0.002, 0.01], abs=1e-8)


@pytest.mark.slow
@settings(max_examples=10)
@given(
    st.floats(-math.pi, math.pi), st.floats(-math.pi, math.pi), st.floats(-3, 3), st.floats(-1, 1)
)
def test_no_steady_demand_reaches_an_edge_or_a_zone(make_filter, way, heading, size, twist):
    demand = 10**size * np.array([math.cos(way), math.sin(way), 20 * twist])
    start = 2 + 2j - 1.2 * np.exp(1j * (way + 0.2))
    path = fly(make_filter(keep_out=[PILLAR]), demand, (start.real, start.imag), 700, heading)
    assert np.abs([path.real - 2, path.imag - 2]).max() < 2 - CORNER_M - 0.045
    assert np.abs(path - (2 + 2j)).min() > 0.3 + CORNER_M + 0.045


@pytest.mark.slow
def test_it_gets_out_of_the_way_of_a_moving_disc(make_filter):
    guard = make_filter(lambda t_ns: [Disc("bravo", (0.5 + 2e-11 * t_ns, 2.1), 0.2, (0.02, 0.0))])
    path = fly(guard, [0.0, 0.0, 0.0], (1.5, 2.0), 600)
    other = 0.5 + 2.1j + 0.02 * 0.12 * np.arange(1, 601)
    assert np.abs(path - other).min() > 0.2 + CORNER_M + 0.04
    assert guard.events[0].detail == "keeping clear of bravo"


def charge(vehicle, demand, enabled=True):
    chosen = {"vehicle": vehicle, "guidance": {"kind": "hold"}, "safety.enabled": enabled}
    flight = Stepper(chosen | {"emulator.start": [4.2, 3.6, 0.8]})
    flight.tick.law.acceleration = lambda *_: np.array(demand)
    gaps_m = []
    while flight.advance(0.1).mode != "stopped" and flight.now_ns < 35e9:
        place = flight.machine.position
        gaps_m.append(min(4.9 - place.real, 4.3 - place.imag))
    return flight, min(gaps_m) - flight.scenario.vehicle.width_m / math.sqrt(2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("vehicle", "demand"),
    [
        ("nps", [1e3, 0.0, 0.0]),
        ("atmos", [1.0, 1.0, 0.0]),
        pytest.param("stanford", [1.0, 0.3, 0.5], marks=pytest.mark.sweep),
        pytest.param("kentucky", [1.0, 1.0, 0.0], marks=pytest.mark.sweep),
    ],
)
def test_full_thrust_at_the_wall_stops_at_the_margin_and_keeps_flying(vehicle, demand):
    flight, gap_m = charge(vehicle, demand)
    assert flight.mode == "flying"
    assert gap_m == pytest.approx(0.05, abs=0.003)
    assert "safety_filter" in [event.name for event in flight.events]


@pytest.mark.sweep
def test_valves_that_must_rest_stop_it_at_the_margin_too():
    flight, gap_m = charge("reacsa", [1.0, 0.3, 0.5])
    assert flight.mode == "flying"
    assert gap_m == pytest.approx(0.05, abs=0.005)


@pytest.mark.slow
def test_without_the_filter_the_fence_ends_the_flight():
    assert charge("atmos", [1.0, 0.0, 0.0], enabled=False)[0].trips == ["fence"]


# A plant with round numbers. Its bandwidth is 0.5 rad/s, and it brakes with 0.35 of its authority.
AUTHORITY, BANDWIDTH, BRAKING = 0.04, 0.5, 0.014
PLANT = Plant(TABLE_AXES, 0.1, np.ones(3), np.array([AUTHORITY, AUTHORITY, 0.5]), None, 0.16)
# Each direction, the nearest that the centre may come to that edge, and the edge's name.
EDGES = [(1, 7.6 + 3j, "+x"), (-1, 0.4 + 3j, "−x"), (1j, 4 + 5.6j, "+y"), (-1j, 4 + 0.4j, "−y")]
WAYS = [(way, edge) for way, edge, _ in EDGES]
EDGE = 7.6 + 3j


def guard_of(moving=lambda t_ns: (), thrust_share=1.0, **chosen):
    safety = SafetySettings(**chosen)
    surroundings = Surroundings(TABLE_M, 0.1, safety.zones())
    surroundings.moving, surroundings.thrust_share = moving, lambda: thrust_share
    return safety.build(PLANT, vehicle(), surroundings)


def limited(demand, at, guard=None, torque=0.0):
    x, y, _ = (guard or guard_of()).limit(np.array([demand.real, demand.imag, torque]), at)
    return pytest.approx(complex(x, y), abs=1e-6)


def room_for(speed, braking=BRAKING):
    """The gap at which the braking curve has this speed."""
    return speed**2 / (2 * braking) + speed / BANDWIDTH


@pytest.mark.parametrize(("way", "edge", "name"), EDGES)
def test_on_the_braking_curve_it_brakes_just_enough_to_stay_on_it(way, edge, name):
    guard, speed = guard_of(), 0.084
    at = state(edge - way * (room_for(speed) + 0.3 * speed), way * speed)
    # Along the curve, the deceleration is BRAKING · v / (v + BRAKING / BANDWIDTH).
    assert limited(0j, at, guard) == -way * 0.75 * BRAKING
    assert guard.events == [Event("safety_filter", f"keeping clear of the table's {name} edge")]


def test_with_half_of_the_thrust_it_plans_to_brake_half_as_hard():
    at = state(EDGE - room_for(0.042, BRAKING / 2) - 0.3 * 0.042, 0.042)
    assert limited(0j, at, guard_of(thrust_share=0.5)) == -0.75 * BRAKING / 2


@pytest.mark.parametrize(("way", "edge"), WAYS)
def test_from_rest_it_may_gain_the_safe_speed_at_three_times_the_bandwidth(way, edge):
    at, guard = state(edge - way * room_for(0.01)), guard_of()
    assert limited(way * (0.0149 + 0.02j), at, guard) == way * (0.0149 + 0.02j)
    assert guard.events == []
    assert limited(way * 0.0151, at) == way * 0.015
    assert limited(way * (0.02 + 0.01j), at) == way * (0.015 + 0.01j)


def test_a_vehicle_that_is_leaving_the_margin_may_slow_down():
    assert limited(0.03, state(EDGE, -0.005)) == 4 * BANDWIDTH * 0.005


@pytest.mark.parametrize(("way", "edge"), WAYS)
def test_a_slope_towards_the_edge_is_opposed(way, edge):
    slope = way * (0.003 + 0.007j)
    at = replace(state(edge), disturbance=np.array([slope.real, slope.imag, 0.1]))
    assert limited(0j, at) == -way * 0.003


def test_a_command_along_the_margin_is_left_alone():
    guard = guard_of(lambda t_ns: [Disc("bravo", (5.0, 3.0), 0.75)], margin_m=0.0)
    assert limited(0.5j, state(), guard) == 0.5j
    assert guard.events == []


def test_a_large_command_passes_only_if_all_the_thrusters_together_would_be_safe():
    """They give 3 N to 20 kg, which the barrier allows where the safe speed is 0.1 m/s."""
    assert limited(9.0, state(EDGE - room_for(0.101))) == 9.0
    assert limited(9.0, state(EDGE - room_for(0.099))) == AUTHORITY
    assert limited(0.1, state(EDGE - room_for(0.05))) == AUTHORITY


def test_braking_is_not_left_to_be_scaled_down_with_a_large_torque():
    at = replace(state(EDGE), disturbance=np.array([0.01, 0.0, 0.0]))
    assert limited(-0.02, at, torque=0.6) == -0.02
    given = guard_of().limit(np.array([-0.02, 0.0, -2.0]), at)
    assert given == pytest.approx([-0.01, 0.0, -0.5 * 0.75], abs=1e-6)


@pytest.mark.parametrize(("way", "edge"), WAYS)
@pytest.mark.parametrize(("heading", "share"), [(0.0, 1.0), (math.pi / 4, math.sqrt(0.5))])
def test_too_fast_to_stop_it_brakes_with_all_that_it_has_at_that_heading(way, edge, heading, share):
    assert limited(way * 0.01, state(edge, way * 0.3, heading)) == -way * share * AUTHORITY


def test_one_hopeless_edge_does_not_take_all_the_thrust_from_another():
    """A need counts as twice the authority at most. Here the other is 1.5 times it."""
    at = replace(state(7.6 + 5.6j), disturbance=np.array([10, 1.5, 0]) * AUTHORITY)
    assert limited(0j, at) == -(0.75 + 0.25j) * AUTHORITY


def test_the_slack_lets_through_a_millionth_of_an_unsafe_command():
    given = guard_of().limit(np.array([0.03, 0.0, 0.0]), state(EDGE))
    assert given[0] == pytest.approx(0.03e-6, rel=0.01)


@pytest.mark.parametrize("way", [0.6 + 0.8j, -0.8 + 0.6j])
def test_a_moving_disc_is_met_on_the_braking_curve_of_the_relative_speed(way):
    def moving(t_ns):
        return [Disc("bravo", (t_ns / 1e9, 3.0), 0.2, (0.01, -0.02))]

    place = 4 + 3j - way * (0.5 + room_for(0.084) + 0.3 * 0.084)
    at = state(place, way * 0.084 + 0.01 - 0.02j, t_s=4.0)
    assert limited(0j, at, guard_of(moving)) == -way * 0.75 * BRAKING


def test_it_may_circle_a_zone_and_is_pushed_out_of_one():
    far = {"centre_m": (1.0, 1.0), "radius_m": 0.1}
    guard = guard_of(keep_out=[far, {"centre_m": (4.0, 3.0), "radius_m": 0.2}])
    centripetal = 0.1**2 / 0.5
    assert limited(0.03, state(3.5 + 3j, 0.1j), guard) == centripetal
    inside = state(3.5 + 3j + room_for(0.01), 0.1j)
    assert limited(0.03, inside, guard) == centripetal - 3 * BANDWIDTH * 0.01
    assert limited(0j, state(4 + 3j), guard) == -AUTHORITY
    assert [event.detail for event in guard.events] == ["keeping clear of keep-out zone 2"]


def test_each_barrier_is_reported_again_only_after_five_seconds_of_rest():
    guard, counts = guard_of(), []
    for t_s, (way, edge) in zip([1, 5.9, 10.8, 15.8, 16], [WAYS[0]] * 4 + [WAYS[1]], strict=True):
        limited(way * 0.01, state(edge, t_s=t_s), guard)
        counts.append(len(guard.events))
    assert counts == [1, 1, 1, 2, 3]


def test_if_the_solver_fails_it_brakes_and_says_so(monkeypatch):
    def fail(*_):
        raise SolverError("no progress")

    monkeypatch.setattr(QuadraticProgram, "solve", fail)
    guard = guard_of()
    assert limited(0j, state(EDGE, 0.02 + 0.01j), guard) == -3 * BANDWIDTH * (0.02 + 0.01j)
    assert "the solver failed (no progress)" in guard.events[-1].detail


def test_it_can_be_turned_off():
    assert guard_of(enabled=False) is None
