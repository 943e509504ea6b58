"""The supervisor's modes: arming, lift-off, the endings, and braking where it cannot land."""

import math

import pytest
from msgspec.structs import replace

from rt_core.clock import SECOND
from rt_core.input_health import SupervisorSettings
from rt_core.messages import Alarm, BoardStatus, Command, Event, Request
from rt_core.stages import Actuation
from rt_core.supervisor import Flight
from tests.rt_core.safety.made_up import position, state
from tests.rt_core.safety.watched import ALWAYS_ON, Watched

TRUSTED = """fence keep_out overspeed overspin low_air overruns valve_stuck thruster_reversed
stale_input sensor_failed gimbal_failed disk_full log_stalled console_lost neighbour_stopped
neighbour_lost not_ready"""


def test_it_idles_until_it_is_armed_and_ignores_the_board_meanwhile():
    watched = Watched()
    assert watched.supervisor.board == BoardStatus(0, armed=False)
    ticks = (
        watched.tick(0, armed=False),
        watched.tick(20, velocity=9),
        watched.tick(21, armed=False),
    )
    assert ticks == ("idle",) * 3


@pytest.mark.parametrize(
    ("options", "detail"),
    [({}, "air bearings open"), (ALWAYS_ON, "in control"), ({"table": False}, "in control")],
)
def test_it_lifts_off_when_it_has_settled(options, detail):
    watched = Watched(**options).settling()
    assert watched.detail == "settling"
    assert [watched.tick(2.999), watched.tick(3)] == ["settling", "flying lift_off"]
    assert watched.detail == detail


def test_it_settles_for_ten_seconds_by_default_and_flies_for_its_duration():
    watched = Watched(flight={}).settling()
    assert [watched.tick(t_s) for t_s in (10.999, 11, 110.999, 111)] == [
        "settling",
        "flying lift_off",
        "flying",
        "stopped completed",
    ]
    assert "its end" in watched.detail


def test_arming_again_does_not_restart_the_flight():
    assert Watched().flying().tick(4, Request("arm")) == "flying"


@pytest.mark.parametrize(
    ("lacking", "said"),
    [
        ({"armed": False}, "the board did not arm: link silent"),
        ({"silent": ["gyro"], "armed": False}, "from gyro"),
        ({"silent": ["board"]}, "from board"),
        ({"estimate": False}, "no pose"),
    ],
)
def test_it_does_not_lift_off_without_everything_and_gives_up_after_five_seconds(lacking, said):
    watched = Watched().settling(**lacking)
    assert [watched.tick(t_s, **lacking) for t_s in (6, 6.001)] == [
        "settling",
        "stopped not_ready!",
    ]
    assert said in watched.detail


def test_a_sensor_that_falls_silent_while_it_settles_holds_the_lift_off():
    watched = Watched().settling()
    assert watched.tick(3, silent=["gyro"]) == "settling"
    assert watched.tick(7, silent=["gyro"]) == "stopped not_ready!"
    assert "gyro for 6.00 s" in watched.detail


def test_it_waits_for_its_formation():
    watched = Watched().settling()
    watched.supervisor.clear_to_lift = lambda now_ns: now_ns >= 4 * SECOND
    assert [watched.tick(3), watched.tick(4)] == ["settling", "flying lift_off"]


def test_on_the_floor_the_limits_count_only_at_lift_off():
    watched = Watched().settling()
    assert [watched.tick(t_s, place=0j) for t_s in (2.9, 3)] == ["settling", "stopped fence!"]


def test_a_floating_vehicle_is_guarded_once_it_has_been_estimated_for_a_second_and_a_half():
    watched = Watched(flight={"settle_s": 9.0}, **ALWAYS_ON).settling(estimate=False)
    modes = [watched.tick(t_s, velocity=0.6) for t_s in (2, 3.499, 3.5)]
    assert modes == ["settling", "settling", "braking overspeed! braking"]


def test_a_floating_vehicle_does_not_lift_off_before_its_velocity_is_known():
    watched = Watched(flight={"settle_s": 0.0}, **ALWAYS_ON).settling()
    assert [watched.tick(2.499), watched.tick(2.5)] == ["settling", "flying lift_off"]


@pytest.mark.parametrize("options", [{}, ALWAYS_ON, {"table": False}])
@pytest.mark.parametrize(
    ("messages", "changes", "name", "said"),
    [
        ([Request("stop")], {}, "stop", "operator"),
        ([Alarm("interrupted", "Ctrl-C")], {}, "interrupted", "Ctrl-C"),
        ([position(complex(1, math.nan), 4)], {}, "non_finite", "tracker gave position_m"),
        ([BoardStatus(4 * SECOND, True, "", math.inf)], {}, "non_finite", "gimbal"),
        ([], {"armed": False}, "board_disarmed", "link silent"),
        ([], {"estimate": False}, "pose_lost", "no estimate"),
        ([], {"heading": math.nan}, "non_finite", "estimate"),
        ([], {"spin": math.nan}, "non_finite", "estimate"),
    ],
)
def test_what_cannot_be_trusted_stops_it_for_good(options, messages, changes, name, said):
    watched = Watched(**options).flying()
    assert watched.tick(4, *messages, **changes) == f"stopped {name}!"
    assert said in watched.detail
    assert watched.tick(5, Request("arm"), Request("stop"), Request("land")) == "stopped"


def test_a_disturbance_that_is_not_finite_stops_it():
    supervisor = Watched().flying().supervisor
    estimate = replace(state(), disturbance=state(spin=math.nan).velocity)
    assert supervisor.judge(3 * SECOND, [], estimate) == "stopped"


def test_a_vehicle_that_can_land_does_so_at_a_limit_or_on_request():
    assert Watched().flying().tick(4, velocity=0.6) == "stopped overspeed!"
    watched = Watched().flying()
    assert (watched.tick(4, Request("land")), watched.detail) == ("stopped landed", "on request")


def test_a_recorded_event_ends_the_flight_only_if_it_is_a_trip_and_shows_no_password():
    watched = Watched().flying()
    watched.supervisor.record(Event("note", "rtsp://me:secret@camera/"))
    assert watched.tick(4) == "flying note"
    assert "secret" not in watched.detail
    watched.supervisor.record(Event("overruns", "", trip=True))
    assert watched.tick(5) == "stopped overruns!"


def test_a_goal_is_taken_only_in_flight_and_inside_the_fence():
    watched = Watched().settling()
    assert watched.tick(2, Request("goal", (1.0, 2.0))) == "settling goal_refused"
    assert "not flying" in watched.detail
    watched.tick(3)
    for t_s, goal in enumerate([None, (1.0, 5.8), (math.nan, 2.0)], start=4):
        assert watched.tick(t_s, Request("goal", goal)) == "flying goal_refused"
        assert "geofence" in watched.detail
    assert watched.supervisor.goal is None
    assert watched.tick(9, Request("goal", (1.0, 2.0))) == "flying"
    assert watched.supervisor.goal == Request("goal", (1.0, 2.0))


@pytest.mark.parametrize("position_m", [None, (1.0, 2.0)])
def test_a_goal_may_have_a_finite_heading(position_m):
    watched = Watched().flying()
    for t_s, heading_rad in enumerate([math.nan, math.inf], start=4):
        assert watched.tick(t_s, Request("goal", position_m, heading_rad)) == "flying goal_refused"
        assert watched.detail == "its heading is NaN or ∞"
    assert watched.tick(6, Request("goal", (1.0, 5.8), 1.0)) == "flying goal_refused"
    assert watched.supervisor.goal is None
    assert watched.tick(7, Request("goal", position_m, 0.0)) == "flying"
    assert watched.supervisor.goal == Request("goal", position_m, 0.0)


def test_in_orbit_there_are_no_goals_and_no_gauges():
    watched = Watched(table=False).flying()
    assert watched.tick(4, Request("goal", (1.0, 2.0))) == "flying goal_refused"
    assert watched.tick(5, Request("goal", heading_rad=1.0)) == "flying goal_refused"
    assert watched.supervisor.gauges == {}


def test_it_counts_the_air_that_its_commands_use():
    tank = {"impulse_n_s": 1.0, "specific_impulse_s": 60.0, "bearing_air_s": 4.0}
    supervisor = Watched(tank=tank).supervisor
    supervisor.expect(0, Actuation(Command(True, True, SECOND)))
    assert supervisor.gauges == {"air_left_share": 0.75}


@pytest.mark.parametrize("name", TRUSTED.split())
def test_a_vehicle_that_cannot_land_brakes_while_it_can_be_trusted(name):
    watched = Watched(**ALWAYS_ON).flying()
    assert not watched.supervisor.may_brake
    assert watched.tick(4, Alarm(name, "")) == f"braking {name}! braking"
    assert watched.supervisor.may_brake


def test_it_brakes_at_the_end_of_the_flight_until_it_is_at_rest():
    watched = Watched(**ALWAYS_ON).flying()
    assert watched.tick(103) == "braking completed braking"
    assert "cannot land" in watched.events[1].detail
    assert [watched.tick(104), watched.tick(105.5)] == ["braking", "stopped at_rest"]


def test_the_time_allowed_for_braking_follows_from_the_thrust():
    watched, longest_s = Watched(**ALWAYS_ON).braking(), 30 + 3 * 0.15 / 0.075
    modes = [watched.tick(4 + t_s, velocity=0.15) for t_s in (1, longest_s - 0.1, longest_s + 0.1)]
    assert modes == ["braking", "braking", "stopped adrift"]


def test_it_does_not_brake_without_a_brake_an_armed_board_a_velocity_or_a_pose():
    full = Alarm("disk_full", "")
    brakeless = Watched(**ALWAYS_ON).flying()
    brakeless.supervisor.can_brake = False
    assert brakeless.tick(4, full) == "stopped disk_full!"
    unarmed = Watched(**ALWAYS_ON).settling(armed=False)
    assert unarmed.tick(3, full, armed=False) == "stopped disk_full!"
    assert Watched(**ALWAYS_ON).settling().tick(1.1, full) == "stopped disk_full!"
    assert Watched(**ALWAYS_ON).tick(9, full) == "stopped disk_full!"
    blind = Watched(**ALWAYS_ON).flying()
    assert blind.tick(4.1, full, silent=["tracker"]) == "stopped disk_full!"


def test_the_operators_stop_ends_the_braking():
    watched = Watched(**ALWAYS_ON).braking()
    assert watched.tick(4.1, Request("stop")) == "stopped stop!"
    assert not watched.supervisor.may_brake


def test_while_it_brakes_only_the_faults_of_its_actuators_are_news():
    watched = Watched(**ALWAYS_ON).braking()
    assert watched.tick(4.1, Alarm("fence", ""), velocity=0.6) == "braking"
    assert watched.tick(4.2, Alarm("thruster_reversed", "")) == "braking thruster_reversed!"
    assert watched.tick(4.3, Alarm("valve_stuck", "")) == "braking valve_stuck!"
    assert [watched.tick(64.2), watched.tick(64.3)] == ["braking", "stopped adrift"]


def test_it_brakes_only_on_a_fresh_pose_and_stops_when_that_is_lost():
    watched = Watched(**ALWAYS_ON).braking()
    assert watched.tick(4.4, silent=["tracker"]) == "braking"
    assert not watched.supervisor.may_brake
    assert watched.tick(5.1, Alarm("fence", ""), silent=["tracker"]) == "stopped pose_lost!"
    assert Watched(**ALWAYS_ON).braking().tick(4.1, estimate=False) == "stopped pose_lost!"


def test_the_checks_that_other_parts_make_are_strict_by_default():
    settings, flight = SupervisorSettings(), Flight(duration_s=1.0)
    assert (settings.check_motion, settings.overrun_share, settings.hung_after_s) == (True, 0.3, 3)
    assert (flight.score_after_s, flight.arrive_within_m) == (0, 0.1)
