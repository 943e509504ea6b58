"""Dead, frozen and jumping readings, and the timeouts."""

import math

import pytest

from rt_core.clock import MILLISECOND, SECOND
from rt_core.messages import Measurement
from rt_core.rigid_craft import TickedSensor
from rt_core.sensor_monitor import SensorMonitor
from rt_core.vehicle import Sensor
from tests.rt_core.safety.made_up import GYRO, TRACKER, heading, position, yaw_rate


def monitor_of(tracker=TRACKER):
    return SensorMonitor(
        {"tracker": tracker, "gyro": GYRO}, {"position_m": 0.5, "heading_rad": 2.0}
    )


def validities(*readings, monitor=None, afloat=True):
    """Each reading has its own tick, and the estimator uses every valid one."""
    monitor, found = monitor or monitor_of(), []
    for each in readings:
        found.append(monitor.validity(each, afloat))
        monitor.hear(each)
        monitor.end_tick()
    return found


@pytest.mark.parametrize(("place", "why"), [(0j, "exactly zero"), (1j, "frozen")])
def test_a_position_of_zero_or_a_repeat_is_dead_unless_the_sensor_is_coarse(place, why):
    monitor, readings = monitor_of(), (position(1j, 1), position(place, 4))
    assert validities(*readings, monitor=monitor) == ["valid", "dead"]
    assert why in monitor.explain(4 * SECOND, "tracker")
    coarse = monitor_of(TRACKER.model_copy(update={"repeats": True}))
    assert validities(*readings, monitor=coarse) == ["valid", "valid"]


@pytest.mark.parametrize(
    ("second", "why"),
    [((0, 0, 0, 0), "it reads exactly zero"), ((1, 0, 0, 0), "its quaternion is frozen")],
)
def test_a_quaternion_of_zero_or_a_repeat_is_dead(second, why):
    monitor = SensorMonitor({"stars": TickedSensor(rate_hz=1.0, measures={"quaternion": 1e-4})}, {})
    readings = [
        Measurement("stars", "quaternion", q, t, t) for t, q in enumerate([(1, 0, 0, 0), second])
    ]
    assert validities(*readings, monitor=monitor) == ["valid", "dead"]
    assert monitor.explain(SECOND, "stars").endswith(f": {why}")


def test_a_heading_or_a_rate_may_be_zero_or_repeat_and_a_rate_may_jump():
    readings = heading(0.0, 1), heading(0.0, 2), yaw_rate(0.0, 1), yaw_rate(9.0, 1.02)
    assert validities(*readings) == ["valid"] * 4


def test_on_the_floor_it_may_stand_still_or_be_carried_but_not_read_zero():
    readings = position(1, 1), position(1, 1.02), position(3, 1.04), position(0, 1.06)
    assert validities(*readings, afloat=False) == ["valid", "valid", "valid", "dead"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("make", "sigmas", "possible"),
    [
        (position, (None, None), 0.5 * 0.12 + 12 * 0.001),
        (position, (0.01, None), 0.5 * 0.12 + 12 * 0.01),
        (position, (None, 0.01), 0.5 * 0.12 + 12 * 0.01),
        (heading, (None, None), 2.0 * 0.12 + 12 * 0.002),
    ],
)
def test_a_jump_is_more_than_the_limit_allows_in_the_time_and_a_period(
    sign, make, sigmas, possible
):
    for share, validity in ((0.99, "valid"), (1.01, "jumped")):
        moved = make(1 + sign * share * possible, 1.1, sigma=sigmas[1])
        assert validities(make(1.0, 1, sigma=sigmas[0]), moved) == ["valid", validity]


def test_a_quantity_that_a_sensor_is_not_used_for_has_no_noise_allowance():
    assert validities(position(1, 1, "gyro"), position(1.061, 1.1, "gyro"))[1] == "jumped"


def test_a_heading_does_not_jump_at_half_a_turn():
    assert validities(heading(math.pi - 0.01, 1), heading(0.01 - math.pi, 1.02))[1] == "valid"


@pytest.mark.parametrize(("share", "later"), [(1.99, "valid"), (2.01, "jumped")])
def test_after_a_clear_jump_the_new_place_is_refused_however_long_it_lasts(share, later):
    there = 1 + share * (0.5 * 0.12 + 0.012)
    readings = position(1, 1), position(there, 1.1), position(there, 5), position(there, 9.1)
    assert validities(*readings)[:3] == ["valid", "jumped", later]
    assert (validities(*readings)[3] == "jumped") == (later == "jumped")


def test_a_source_that_comes_halfway_back_from_a_jump_is_believed_again():
    readings = position(1, 1), position(2, 1.1), position(1.5, 5), position(1.9, 9)
    assert validities(*readings) == ["valid", "jumped", "valid", "valid"]


@pytest.mark.parametrize(("place", "validity"), [(0, "dead"), (3, "jumped")])
def test_the_rest_of_a_pose_goes_with_its_refused_part(place, validity):
    monitor = monitor_of()
    validities(position(1, 1), monitor=monitor)
    readings = position(place, 1.1), heading(0.0, 1.1), heading(0.0, 1.11), yaw_rate(0.0, 1.1)
    found = [monitor.validity(each, True) for each in readings]
    assert found == [validity, validity, "valid", "valid"]
    monitor.hear(readings[1])
    assert monitor.heard_ns == {"tracker": SECOND}


def test_a_silence_is_explained_by_the_last_fault_until_a_reading_is_used():
    monitor = monitor_of()
    assert monitor.explain(0, "tracker") == "nothing usable has come from tracker"
    validities(position(1, 1), position(3, 1.1), monitor=monitor)
    why = "nothing usable from tracker for 0.50 s: its position jumped 2.00 m"
    assert monitor.explain(1500 * MILLISECOND, "tracker") == why
    validities(position(1.01, 2), monitor=monitor)
    assert monitor.explain(3 * SECOND, "tracker") == "nothing usable from tracker for 1.00 s"


def test_a_source_is_contradicted_while_it_is_live_and_unused():
    monitor = monitor_of()
    assert not monitor.is_contradicted("tracker", 0)
    validities(position(1, 1), position(3, 2), position(3, 2.5), position(0, 3), monitor=monitor)
    assert monitor.is_contradicted("tracker", SECOND // 2 - 1)
    assert not monitor.is_contradicted("tracker", SECOND // 2)
    validities(position(1.01, 4), monitor=monitor)
    assert not monitor.is_contradicted("tracker", 0)


def test_a_slow_sensor_is_allowed_three_periods_and_its_latency():
    monitor = monitor_of(Sensor(rate_hz=4.0, position_noise_m=0.01, latency_s=0.1))
    assert monitor.limits_ns(0.3) == {"tracker": 850 * MILLISECOND, "gyro": 300 * MILLISECOND}


def test_a_source_is_late_if_it_was_never_heard_or_its_limit_is_over():
    monitor, limits_ns = monitor_of(), {"tracker": SECOND, "gyro": SECOND}
    validities(position(1, 1), monitor=monitor)
    assert monitor.late(2 * SECOND, limits_ns) == ["gyro"]
    assert monitor.late(2 * SECOND + 1, limits_ns) == ["tracker", "gyro"]
    assert monitor.unmeasured(["tracker"]) == ["position_m", "heading_rad"]


@pytest.mark.parametrize(("times", "validity"), [(1, "valid"), (2, "jumped")])
def test_exactly_what_is_possible_is_no_jump_and_twice_that_is_no_clear_one(times, validity):
    monitor = monitor_of(Sensor(rate_hz=4.0, position_noise_m=1 / 64))
    there = 1 + times * (0.5 * (0.25 + 0.25) + 12 / 64)
    readings = position(1, 1), position(there, 1.25), position(there + 0.001, 9)
    assert validities(*readings, monitor=monitor) == ["valid", validity, "valid"]
