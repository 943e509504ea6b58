"""The verdict, on made-up metrics and events."""

import math

import pytest

from bench.scoring.logged_scenario import logged_scenario
from bench.scoring.metrics import Metric
from bench.scoring.requirements import Limit, Requirement, judge
from bench.scoring.summary import TimedEvent
from bench.scoring.verdict import verdict_of
from controllers.formation.graph import Graph

HEADER = {
    "description": "",
    "flight": {"score_after_s": 5.0},
    "loop": {"period_s": 0.01},
    "require": {},
    "emulator": {},
    "faults": [],
    "guidance": {},
    "vehicle": {"mass_kg": 1.0, "width_m": 0.25 * math.sqrt(2), "thrusters": []},
    "table": {"size_m": (4.0, 4.0)},
}
LIFT_OFF = TimedEvent(1.0, "lift_off", "", False)
COMPLETED = TimedEvent(9.0, "completed", "", False)
LANDED = TimedEvent(9.0, "landed", "", False)
FENCE = TimedEvent(8.0, "fence", "too near", True)
SCORED = {Metric.MAX_ERROR_M: 0.02}


def verdict(metrics=None, events=(LIFT_OFF, COMPLETED), vehicles=None, scored=SCORED, **header):
    metrics = scored | (metrics or {})
    scenario = logged_scenario(HEADER | header)
    return verdict_of(scenario, metrics, vehicles or {"": metrics}, events, 10.0)


def test_an_imported_log_is_not_judged():
    passed, outcome, text, requirements, judged = verdict_of(None, {}, {}, [FENCE], 1.0)
    assert (passed, outcome, requirements, judged) == (True, "logged", [], False)
    assert "no limits" in text


def test_a_whole_flight_within_its_limits_passes():
    met = Requirement("max_error_m", None, 0.02, 0.02, "passed")
    assert verdict(require={"max_error_m": 0.02}) == (True, "completed", "Passed", [met], True)


def test_a_vehicle_that_drifts_on_after_a_whole_flight_passes_with_its_speed():
    found = verdict({Metric.END_SPEED_MPS: 0.02})
    assert found[:3] == (True, "completed", "Passed. It was still moving at 0.02 m/s at the end")


def test_a_broken_limit_fails_and_is_named():
    broken = Requirement("max_error_m", 0.0, 0.01, 0.02, "failed")
    found = verdict(require={"max_error_m": {"min": 0.0, "max": 0.01}})
    assert found == (False, "completed", "Failed: largest position error", [broken], True)


def test_a_landing_on_request_is_cut_short_and_need_not_arrive():
    found = verdict({Metric.END_ERROR_M: 2.0}, [LIFT_OFF, LANDED], require={"end_error_m": 0.1})
    assert found[:3] == (True, "cut short", "Cut short, with no limit broken")


@pytest.mark.parametrize("events", [[FENCE], [FENCE, COMPLETED], [COMPLETED, FENCE]])
def test_a_trip_fails_whatever_else_happened(events):
    found = verdict(events=[LIFT_OFF, *events], require={"max_error_m": 1.0})
    assert found[:3] == (False, "stopped", "Stopped for safety at 8.00 s (fence): too near")
    assert [each.status for each in found.requirements] == ["skipped"]


def test_a_log_without_an_ending_fails():
    found = verdict(events=[LIFT_OFF])
    assert found[:2] == (False, "unfinished")
    assert "ends at 10.00 s" in found.text


@pytest.mark.parametrize(
    ("events", "said"), [([LANDED], "before lift-off"), ([LIFT_OFF, LANDED], "from 5.00 s after")]
)
def test_a_run_that_is_too_short_says_that_nothing_was_judged(events, said):
    found = verdict(events=events, scored={})
    assert (found.passed, found.judged) == (True, False)
    assert said in found.text


@pytest.mark.parametrize("ending", [COMPLETED, LANDED])
@pytest.mark.parametrize(
    ("metric", "said"),
    [
        (Metric.TABLE_CLEARANCE_M, "left the table"),
        (Metric.KEEP_OUT_CLEARANCE_M, "entered a keep-out zone"),
    ],
)
def test_going_where_it_must_not_fails_with_no_limit_set(metric, said, ending):
    assert verdict({metric: 0.0}, [ending]).passed
    found = verdict({metric: -0.001}, [ending])
    assert (found.passed, found.text) == (False, f"Failed: the vehicle {said}, by 1 mm")


def test_every_failure_is_listed_and_then_the_speed_at_the_end():
    vehicles = {"a": {}, "b": {Metric.TABLE_CLEARANCE_M: -2.0}}
    metrics = {Metric.END_SPEED_MPS: 0.011, Metric.END_ERROR_M: 3.0}
    faults = [{"target": "thruster.2", "kind": "stuck", "start_s": 0.0}]
    assert verdict(metrics, vehicles=vehicles, faults=faults, require={"overruns": 0.0}).text == (
        "Failed: vehicle b left the table, by 2 m; a valve was stuck open (thruster.2); "
        "it did not arrive (it ended 3 m from its goal); deadlines skipped. "
        "It was still moving at 0.01 m/s at the end"
    )


def test_a_run_that_ends_away_from_the_true_port_has_not_arrived():
    assert verdict({Metric.DOCKING_ERROR_M: 0.1}).passed
    said = "Failed: it did not arrive (it ended 2 m from the port)"
    assert verdict({Metric.DOCKING_ERROR_M: 2.0}).text == said


def test_a_stopped_run_also_says_where_it_went():
    text = verdict({Metric.TABLE_CLEARANCE_M: -2.0, Metric.END_SPEED_MPS: 0.01}, [FENCE]).text
    assert text.endswith("too near. The vehicle left the table, by 2 m")


def test_two_vehicles_nearer_than_the_two_smallest_radii_have_touched():
    wide = {"tolerance_m": 0.1, "members": {"a": {"vehicle": {"width_m": 1.0}}}}
    formation = Graph(count=3).model_dump() | wide
    three = {"vehicles": {"a": {}, "b": {}, "c": {}}, "formation": formation}
    assert verdict({Metric.LEAST_SEPARATION_M: 0.5}, **three).passed
    text = verdict({Metric.LEAST_SEPARATION_M: 0.499}, **three).text
    assert text == "Failed: two vehicles touched, with their centres 499 mm apart"


@pytest.mark.parametrize(
    ("target", "kind", "share", "said"),
    [
        ("thruster.1", "stuck", None, "stuck open (thruster.1)"),
        ("thruster.1", "stuck", 1.0, "stuck open (thruster.1)"),
        ("thruster.1", "stuck", 0.0, "Passed"),
        ("thruster.1", "dead", None, "Passed"),
        ("thrusters", "dead", None, "lost their air"),
        ("thrusters", "stuck", 0.0, "lost their air"),
        ("thrusters", "weak", 0.0, "lost their air"),
        ("thrusters", "weak", 0.5, "Passed"),
        ("gimbal", "stuck", None, "Passed"),
    ],
)
def test_an_emulated_stuck_valve_or_loss_of_air_fails_even_if_unnoticed(target, kind, share, said):
    fault = {"target": target, "kind": kind, "share": share, "start_s": 9.9}
    assert said in verdict(faults=[fault]).text


def test_a_fault_after_the_end_or_in_orbit_does_not_fail():
    fault = {"target": "thrusters", "kind": "dead"}
    assert verdict(faults=[fault | {"start_s": 10.0}]).passed
    assert verdict(faults=[fault | {"start_s": 1.0}], table=None).passed


def test_a_flight_must_end_near_its_destination_with_its_plan_done():
    assert verdict({Metric.END_ERROR_M: 0.1}).passed
    assert not verdict({Metric.END_ERROR_M: 0.101}).passed
    short = TimedEvent(9.0, "not_arrived", "1 m to go", False)
    assert verdict(events=[COMPLETED, short]).text == "Failed: it did not arrive (1 m to go)"


def test_in_orbit_nothing_lifts_off():
    assert verdict(events=[LIFT_OFF, LANDED], scored={}, table=None).text == (
        "Too short: errors count from 5.00 s after control began, so nothing but safety was judged"
    )


def test_a_craft_must_keep_to_its_corridor_and_reach_its_attitude():
    assert verdict({Metric.CORRIDOR_CLEARANCE_M: 0.0, Metric.END_ERROR_RAD: 0.1}).passed
    assert verdict({Metric.CORRIDOR_CLEARANCE_M: -0.002, Metric.END_ERROR_RAD: 0.11}).text == (
        "Failed: the vehicle left the approach corridor, by 2 mm; "
        "it did not arrive (it ended 6.3° from its attitude)"
    )


def test_a_move_along_the_track_must_have_a_time_of_arrival():
    move = {"kind": "along-track", "along_track_m": 100.0}
    assert "did not arrive" in verdict(guidance=move).text
    assert verdict({Metric.ARRIVAL_S: 5.0}, guidance=move).passed
    assert verdict(guidance=move | {"along_track_m": 0.0}).passed


@pytest.mark.parametrize(
    ("metric", "value", "whole", "part"),
    [
        (Metric.MAX_ERROR_M, 1.0, "passed", "skipped"),
        (Metric.MAX_ERROR_M, 2.0, "passed", "skipped"),
        (Metric.MAX_ERROR_M, 2.1, "failed", "failed"),
        (Metric.MAX_ERROR_M, 0.9, "failed", "skipped"),
        (Metric.LEAST_THRUST_N, 2.1, "failed", "skipped"),
        (Metric.LEAST_THRUST_N, 0.9, "failed", "failed"),
        (Metric.MAX_ERROR_M, None, "failed", "skipped"),
    ],
)
def test_a_range_holds_its_ends_and_fails_early_only_if_that_is_final(metric, value, whole, part):
    limits, metrics = {metric.key: Limit(min=1.0, max=2.0)}, {metric: value} if value else {}
    assert [judge(limits, metrics, each)[0].status for each in (True, False)] == [whole, part]


def test_a_limit_needs_an_end_and_its_ends_in_order():
    assert Limit(min=1.0, max=1.0).min == Limit(min=1.0).min == Limit.model_validate(1.0).max
    with pytest.raises(ValueError, match="give a min"):
        Limit()
    with pytest.raises(ValueError, match=r"min, 2\.0, is above max, 1\.0"):
        Limit(min=2.0, max=1.0)


def test_a_limit_is_shown_with_its_signs_and_units():
    assert Requirement("max_error_m", 0.002, 3.0, None, "failed").show_limit() == "≥ 2 mm, ≤ 3 m"
    assert Requirement("max_error_m", None, 3.0, None, "failed").show_limit() == "≤ 3 m"


def test_a_judged_requirement_cannot_be_changed():
    with pytest.raises(AttributeError):
        verdict(require={"max_error_m": 0.01}).requirements[0].status = "passed"
