"""What the supervisor does when its inputs fall silent, jump, or contradict each other."""

import pytest

from rt_core.messages import Alarm, Measurement, Request
from rt_core.rigid_craft import TickedSensor
from rt_core.vehicle import Sensor
from tests.rt_core.safety.made_up import TRACKER, heading, position, reading, yaw_rate
from tests.rt_core.safety.watched import ALWAYS_ON, Watched

TWO = {"tracker": TRACKER, "spare": TRACKER}
COMPASS = Sensor(rate_hz=50.0, heading_noise_rad=0.01)
BEACON = Sensor(rate_hz=50.0, position_noise_m=0.01)


def without(watched, source, *times_s):
    return [watched.tick(t_s, silent=[source]) for t_s in times_s]


@pytest.mark.parametrize("source", ["beacon", "compass"])
def test_without_a_position_or_a_heading_it_coasts_and_then_lands(source):
    watched = Watched({"beacon": BEACON, "compass": COMPASS}).flying()
    assert without(watched, source, 3.3, 3.301) == ["flying", "coasting coasting"]
    assert f"{source} for 0.30 s" in watched.detail
    assert without(watched, source, 4, 4.001) == ["coasting", "stopped pose_lost!"]
    assert f"{source} for 1.00 s" in watched.detail


def test_without_a_star_tracker_it_coasts_too():
    stars = TickedSensor(rate_hz=100.0, measures={"quaternion": 1e-4})
    watched, silent = Watched({"tracker": TRACKER, "stars": stars}, table=False), ["stars"]
    seen = [Measurement("stars", "quaternion", (1, 0, 0, n / 1e6), n * 10**9, 0) for n in (1, 3)]
    assert watched.tick(1, Request("arm"), seen[0], silent=silent) == "settling armed"
    assert watched.tick(3, seen[1], silent=silent) == "flying lift_off"
    assert watched.tick(3.6, silent=silent) == "coasting coasting"


def test_a_slow_tracker_may_miss_three_readings_before_it_coasts_and_six_before_it_lands():
    watched = Watched({"tracker": TRACKER.model_copy(update={"rate_hz": 2.0})}).flying()
    modes = without(watched, "tracker", 4.5, 4.501, 6, 6.001)
    assert modes == ["flying", "coasting coasting", "coasting", "stopped pose_lost!"]


def test_thrust_resumes_when_the_pose_returns():
    watched = Watched().flying()
    without(watched, "tracker", 3.4)
    assert (watched.tick(3.5), watched.detail) == ("flying pose_regained", "thrust resumes")


def test_the_limits_hold_while_it_coasts():
    watched = Watched().flying()
    without(watched, "tracker", 3.4)
    assert watched.tick(3.5, silent=["tracker"], spin=3.0) == "stopped overspin!"


def test_it_may_be_set_to_fly_longer_without_a_pose_than_without_a_rate():
    watched = Watched(settings={"coast_after_s": 0.8}).flying()
    assert without(watched, "tracker", 3.6, 3.9) == ["flying source_lost", "coasting coasting"]
    assert without(Watched(settings={"coast_after_s": 0.8}).flying(), "gyro", 3.6) == [
        "stopped stale_input!"
    ]


@pytest.mark.parametrize("table", [True, False])
@pytest.mark.parametrize("source", ["gyro", "board"])
def test_it_lands_after_half_a_second_without_the_gyro_or_the_board(source, table):
    watched = Watched(table=table).flying()
    assert without(watched, source, 3.5, 3.501) == ["flying", "stopped stale_input!"]
    assert f"{source} for 0.50 s" in watched.detail


def test_a_vehicle_that_cannot_land_brakes_without_its_gyro_but_not_without_its_board():
    assert without(Watched(**ALWAYS_ON).flying(), "gyro", 3.6) == ["braking stale_input! braking"]
    assert without(Watched(**ALWAYS_ON).flying(), "board", 3.6) == ["stopped stale_input!"]


def test_it_flies_on_without_one_of_two_trackers_and_says_so_once_for_each_loss():
    watched = Watched(TWO).flying()
    assert without(watched, "spare", 3.5, 3.6) == ["flying", "flying source_lost"]
    assert "spare for 0.60 s" in watched.detail
    assert [*without(watched, "spare", 9), watched.tick(10)] == ["flying", "flying"]
    assert without(watched, "spare", 11) == ["flying source_lost"]


@pytest.mark.parametrize(
    ("table", "mode"), [(True, "stopped sources_disagree!"), (False, "flying source_lost")]
)
def test_on_a_table_it_does_not_fly_on_without_a_live_tracker_that_is_rejected(table, mode):
    watched = Watched(TWO, table).flying()
    modes = [watched.tick(t_s, rejected=("spare",)) for t_s in (3.1, 3.7)]
    assert modes == ["flying", mode]
    assert "spare" in watched.detail


@pytest.mark.parametrize(
    ("make", "within", "beyond"),
    [(position, 4.055 + 3j, 4.057 + 3j), (heading, 0.211, 0.213), (position, 4.01 + 3j, 7 + 3j)],
)
def test_two_trackers_that_disagree_for_half_a_second_land_it(make, within, beyond):
    for value, mode in ((within, "flying"), (beyond, "stopped sources_disagree!")):
        watched = Watched(TWO, settings={"stale_after_s": 9.0}).flying()
        for t_s in (3.2, 3.45, 3.7):
            found = watched.tick(t_s, make(value + 1e-6 * t_s, t_s, "spare"), silent=["spare"])
        assert found == mode
    assert "spare and tracker differ" in watched.detail


def test_a_tracker_is_held_against_its_own_gyro():
    watched = Watched({"tracker": TRACKER.model_copy(update={"yaw_rate_noise_radps": 0.01})})
    watched.flying()
    for t_s in (3.25, 3.5, 3.75, 4):
        readings = position(4 + 3j + t_s / 1000, t_s), heading(0.0, t_s)
        found = watched.tick(t_s, *readings, yaw_rate(2.0, t_s, "tracker"), silent=["tracker"])
    assert found == "stopped sources_disagree!"


def shove(watched, start, velocity, rejected=("tracker",), times_s=(3.05, 3.1, 3.15)):
    """The readings move, and the estimate stays where it was."""
    readings = [position(start + velocity * (t_s - 3), t_s) for t_s in times_s]
    return [
        watched.tick(t_s, each, silent=["tracker"], rejected=rejected)
        for t_s, each in zip(times_s, readings, strict=True)
    ]


@pytest.mark.parametrize(("speed", "rejected"), [(0.6, ("tracker",)), (3.0, ())])
def test_readings_that_are_rejected_or_jump_still_trip_a_limit_if_they_agree(speed, rejected):
    watched = Watched().flying()
    assert shove(watched, 4 + 3j, speed, rejected) == ["flying", "flying", "stopped overspeed!"]
    assert watched.detail.startswith(f"by the readings of tracker, {speed - 0.04:.2f} m/s")


def test_the_place_of_rejected_readings_is_believed_but_not_that_of_a_jump():
    beside = {"limits": {"fence_margin_m": 2.7}}
    assert shove(Watched(**beside).flying(), 4 + 3.04j, 0.02j)[-1] == "flying"
    assert shove(Watched(**beside).flying(), 4 + 3.045j, 0.04j)[-1] == "stopped fence!"
    assert shove(Watched(**beside).flying(), 4 + 5j, 0.04j)[-1] == "flying"


def test_a_reading_that_is_used_ends_a_run_of_rejected_ones():
    watched = Watched().flying()
    shove(watched, 4 + 3j, 0.6, times_s=(3.05, 3.1))
    shove(watched, 4 + 3j, 0.6, (), (3.12,))
    assert shove(watched, 4 + 3j, 0.6, times_s=(3.15,)) == ["flying"]


def test_on_the_floor_and_in_orbit_no_reading_is_a_jump_or_trips_a_limit():
    for watched in (Watched(flight={}).settling(), Watched(table=False).flying()):
        assert "!" not in "".join(shove(watched, 5 + 3j, 3.0))
        assert [each.source for each in watched.admitted] == ["gyro", "tracker"]


@pytest.mark.parametrize(
    ("make", "start", "noise", "limits", "flying", "braking"),
    [
        (position, 4 + 3j, 0.012, {}, 0.5, 2.0),
        (position, 4 + 3j, 0.012, {"speed_mps": 3.0}, 3.0, 3.0),
        (heading, 0.0, 0.024, {}, 2.0, 10.0),
    ],
)
def test_a_jump_is_beyond_the_limit_or_while_braking_a_shove(
    make, start, noise, limits, flying, braking
):
    for alarms, fastest in (([], flying), ([Alarm("fence", "")], braking)):
        for share in (0.99, 1.01):
            watched = Watched(limits=limits, **ALWAYS_ON)
            watched.flying().tick(4, *alarms)
            moved = make(start + share * (fastest * 0.12 + noise), 4.1)
            watched.tick(4.1, moved, silent=["tracker"])
            assert (moved in watched.admitted) == (share < 1)


def test_a_targets_readings_are_kept_apart_and_its_nan_is_no_trip():
    supervisor = Watched().supervisor
    assert supervisor.sightings == ()
    seen = reading("target_heading_rad", 0.4, 0), reading("target_heading_rad", 0.5, 0)
    lost = reading("target_heading_rad", float("nan"), 0)
    assert supervisor.admit(0, [*seen, lost]) == []
    assert (supervisor.sightings, supervisor.take_events()) == (seen, ())
