import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from rt_core.frames import wrap
from rt_core.messages import SAFE, Alarm, BoardStatus, Measurement, Request
from rt_core.stages import Actuation
from tests.stepping import Stepper


@pytest.fixture
def flying():
    stepper = Stepper().advance(2)
    assert stepper.mode == "flying"
    assert not stepper.is_landed_and_shut()
    return stepper


def without(source):
    return lambda inbox: [each for each in inbox if getattr(each, "source", "board") != source]


def test_modes_run_in_order_and_the_floor_holds_until_lift_off():
    stepper = Stepper({"flight.duration_s": 1.0}).advance(1)
    assert stepper.machine.truth().position == (2.5, 2.0, 0.0)
    modes = [decision.mode for decision in stepper.advance(2).decisions]
    assert list(dict.fromkeys(modes)) == ["settling", "flying", "stopped"]
    assert [event.name for event in stepper.events] == ["armed", "lift_off", "completed"]


def test_nothing_happens_until_it_is_armed():
    tick = Stepper().tick
    decision = tick.step(0, [])
    assert (decision.mode, decision.command) == ("idle", SAFE)


@pytest.mark.parametrize("source", ["igps", "gyro", "compass", "board"])
def test_a_stale_input_lands(flying, source):
    flying.tamper = without(source)
    flying.advance(3)
    assert len(flying.trips) == 1
    assert source in flying.events[-1].detail
    assert flying.is_landed_and_shut()


def test_a_sensor_that_never_speaks_prevents_lift_off():
    stepper = Stepper()
    stepper.tamper = without("compass")
    stepper.advance(6)
    assert stepper.trips == ["not_ready"]
    assert stepper.machine.impulse_n_s == 0


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_a_non_finite_reading_lands(flying, value):
    flying.post(Measurement("igps", "position_m", (value, 2.0), flying.now_ns, flying.now_ns))
    assert flying.advance(0.01).decisions[-1].command == SAFE
    assert flying.trips == ["non_finite"]
    assert flying.is_landed_and_shut()


@pytest.mark.parametrize(
    ("law", "trip"),
    [(lambda *_: np.full(3, np.nan), "non_finite"), (lambda *_: 1 / 0, "exception")],
)
def test_a_broken_law_lands(flying, law, trip):
    flying.tick.law.acceleration = law
    assert flying.advance(0.2).trips == [trip]
    assert flying.is_landed_and_shut()


def test_the_board_lands_the_vehicle_when_the_host_falls_silent(flying):
    flying.connected = False
    assert flying.advance(0.5).trips == ["board_disarmed"]
    flying.connected = True
    assert flying.is_landed_and_shut()


ANY_INPUT = st.one_of(
    st.sampled_from(
        [Request("arm"), Request("land"), Request("stop"), Alarm("interrupted", "Ctrl-C")]
    ),
    st.builds(BoardStatus, st.just(0), st.booleans()),
    st.builds(
        Measurement,
        st.sampled_from(["igps", "stranger"]),
        st.just("position_m"),
        st.tuples(st.floats(), st.floats()),
        st.integers(0, 10**10),
        st.integers(0, 10**10),
    ),
)


@settings(max_examples=30)
@given(st.lists(ANY_INPUT, max_size=8))
def test_whatever_arrives_a_tick_never_raises_and_never_thrusts_after_a_stop(messages):
    stepper = Stepper({"flight.settle_s": 0.2}).advance(0.4)
    for message in [*messages, Alarm("interrupted", "Ctrl-C"), *messages]:
        stepper.post(message)
        stepper.advance(0.03)
    modes = [decision.mode for decision in stepper.decisions]
    for decision in stepper.decisions[modes.index("stopped") :]:
        assert decision.mode == "stopped"
        assert decision.command in (None, SAFE)


# What makes a vehicle that cannot land brake, besides the inputs that would stop it anyway.
BRAKES_OR_STEERS = st.sampled_from(
    [Request("land"), Request("arm"), Request("goal", (2.4, 2.1))]
    + [Alarm(name, "") for name in ("fence", "valve_stuck", "stale_input")]
)
INBOX = st.lists(BRAKES_OR_STEERS, max_size=3) | st.lists(ANY_INPUT, max_size=3)


@settings(max_examples=20)
@given(st.sampled_from([0.1, 1.7]), INBOX, st.integers(1, 14), INBOX, INBOX)
@example(1.7, [], 1, [], [Request("arm")])
@example(1.7, [Alarm("valve_stuck", "")], 5, [Request("land")], [Alarm("valve_stuck", "")])
def test_whatever_arrives_the_stop_shuts_the_valves_of_a_vehicle_that_cannot_land(
    seconds, earlier, ticks, before, after
):
    stepper = Stepper({"vehicle.bearings": "always-on"}).advance(seconds)
    for message in earlier:
        stepper.post(message)
    was_stopped = stepper.advance(ticks * 0.01).mode == "stopped"
    for message in [*before, Request("stop"), *after]:
        stepper.post(message)
    stopping = len(stepper.decisions)
    assert stepper.advance(0.01).decisions[stopping].command == SAFE or was_stopped
    for message in [*earlier, *before, *after]:
        stepper.post(message)
    air_n_s = stepper.advance(0.1).machine.impulse_n_s
    assert stepper.advance(0.3).machine.impulse_n_s == air_n_s
    for decision in stepper.decisions[stopping:]:
        assert decision.mode == "stopped"
        assert decision.command in (None, SAFE)


def with_fault(**fault):
    return Stepper({"faults": [{"target": "igps", "start_s": 3.0, **fault}]})


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ({"kind": "dropout"}, "igps"),
        ({"kind": "zero"}, "exactly zero"),
        ({"kind": "frozen"}, "frozen"),
        ({"kind": "reversed"}, "jumped"),
        ({"kind": "jump", "position_m": [1.0, 0.0], "end_s": 99.0}, "jumped"),
        ({"kind": "jump", "position_m": [0.2, 0.0], "end_s": 99.0}, "igps"),
    ],
)
def test_a_lost_pose_coasts_and_then_lands(fault, said):
    stepper = with_fault(**fault).advance(4.1)
    assert [event.name for event in stepper.events[2:]] == ["coasting", "pose_lost"]
    assert said in stepper.events[-1].detail
    assert stepper.is_landed_and_shut()


def test_a_short_loss_is_coasted_through_with_the_valves_shut():
    stepper = with_fault(kind="dropout", end_s=3.8).advance(3.4)
    air_n_s, position = stepper.machine.impulse_n_s, stepper.machine.position
    assert stepper.advance(0.4).machine.impulse_n_s == pytest.approx(air_n_s)
    assert stepper.machine.position != position
    assert [event.name for event in stepper.advance(1).events[2:]] == ["coasting", "pose_regained"]
    assert stepper.machine.impulse_n_s > air_n_s
    assert stepper.decisions[-1].reference.position[1] == pytest.approx(2.086, abs=0.001)


def test_one_wild_reading_changes_nothing():
    stepper = with_fault(kind="jump", position_m=1.0).advance(5)
    assert stepper.events[2:] == []
    assert abs(stepper.machine.position - Stepper().advance(5).machine.position) < 0.001


def test_with_two_trackers_it_flies_on_when_one_dies():
    spare = {"kind": "pose-line", "rate_hz": 20.0, "position_noise_m": 0.005}
    fault = {"target": "igps", "kind": "dropout", "start_s": 2.0}
    stepper = Stepper({"vehicle.sensors.spare": spare, "faults": [fault]}).advance(5)
    assert [event.name for event in stepper.events[2:]] == ["source_lost"]


def test_a_stop_latches_and_arming_again_does_not_resume_thrust(flying):
    flying.post(Request("stop"))
    flying.advance(0.01).post(Request("arm"))
    assert flying.is_landed_and_shut()
    assert flying.trips == ["stop"]


def test_the_fence_trips_while_thrust_alone_could_still_stop_the_vehicle():
    stuck = {"target": "thruster.2", "kind": "stuck"}
    dead = {"target": "thruster.1", "kind": "dead"}
    stepper = Stepper({"table.size_m": [3.3, 4.0], "faults": [stuck, dead]})
    stepper.tick.law.acceleration = lambda *_: np.zeros(3)
    stepper.tick.drive.actuate = lambda *_: Actuation(
        replace(stepper.tick.drive.rest(), floating=True)
    )
    while stepper.advance(0.01).mode != "stopped":
        x, speed = stepper.machine.position.real, stepper.machine.velocity.real
    assert stepper.trips == ["fence"]
    corner_at_rest_m = x + speed**2 / (2 * 0.159 / 26) + 0.15 * math.sqrt(2)
    assert corner_at_rest_m == pytest.approx(3.3, abs=0.05)


def test_a_vehicle_outside_the_fence_does_not_lift_off():
    stepper = Stepper({"emulator.start": [0.1, 2.0, 0.0]}).advance(2)
    assert [event.name for event in stepper.events] == ["armed", "fence"]


@pytest.mark.parametrize(
    ("settings", "trip"),
    [
        ({"limits.speed_mps": 0.01}, "overspeed"),
        ({"limits.spin_radps": 0.05, "guidance.heading_rad": 1.0}, "overspin"),
        ({"vehicle.tank.impulse_n_s": 0.3}, "low_air"),
        ({"vehicle.tank.bearing_air_s": 20.0, "limits.air_at_start": 0.2}, "low_air"),
    ],
)
def test_a_limit_lands_the_vehicle(settings, trip):
    stepper = Stepper(settings).advance(5)
    assert stepper.trips == [trip]
    assert stepper.is_landed_and_shut()


def test_one_stall_is_survived_and_repeated_overruns_land(flying):
    flying.now_ns += 200_000_000
    assert flying.advance(3).trips == []
    for _ in range(70):
        flying.now_ns += 10_000_000
        flying.advance(0.01)
    assert flying.trips == ["overruns"]


def test_a_goal_takes_over_from_the_circle_and_one_off_the_table_is_refused(flying):
    flying.post(Request("goal", (9.0, 2.0)))
    flying.advance(0.1).post(Request("goal", (2.4, 2.1)))
    flying.advance(40)
    assert [event.name for event in flying.events[2:]] == ["goal_refused", "goal"]
    assert flying.machine.position == pytest.approx(2.4 + 2.1j, abs=0.003)
    flying.post(Request("goal", heading_rad=-0.5 + 2 * math.tau))
    pose = flying.advance(15).decisions[-1].estimate.position
    assert [*pose[:2], wrap(pose[2])] == pytest.approx([2.4, 2.1, -0.5], abs=0.02)
    assert flying.events[-1].detail == "heading -28.6°"
