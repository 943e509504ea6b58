import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rt_core.messages import SAFE, Alarm, BoardStatus, Measurement, Request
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
    st.sampled_from([Request("arm"), Request("land"), Alarm("interrupted", "Ctrl-C")]),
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
