"""Missed deadlines, and plans that outlast the flight."""

from types import SimpleNamespace

import numpy as np
import pytest

from rt_core.arrival import plan_warning, shortfall, unfinished
from rt_core.clock import MILLISECOND, SECOND
from rt_core.frames import TABLE_AXES
from rt_core.messages import Event, Reference
from rt_core.overruns import OverrunMonitor
from tests.rt_core.safety.made_up import state

OVERRUNS = Event("overruns", "over 50 of the last 200 deadlines were missed", trip=True)


def last_of(*ticks, share=0.25, counting=True):
    """What the last of these ticks gives. Their times are in periods."""
    monitor = OverrunMonitor(10 * MILLISECOND, share)
    return [monitor.judge(round(tick * 10 * MILLISECOND), counting) for tick in ticks][-1]


def test_it_trips_on_the_first_miss_beyond_the_share():
    assert last_of(*range(2, 101, 2)) is None
    assert last_of(*range(2, 103, 2)) == OVERRUNS


def test_a_tick_misses_a_deadline_only_if_it_is_over_half_a_period_late():
    assert last_of(100, 101.4) is None
    assert last_of(100, 101.6) == OVERRUNS


def test_a_stall_trips_only_together_with_another_miss():
    assert last_of(1, 10**12) is None
    assert last_of(2, 100) == OVERRUNS


def test_a_miss_is_forgotten_after_two_hundred_periods():
    assert last_of(51, *range(52, 249), 250) == OVERRUNS
    assert last_of(51, *range(52, 241), 242, *range(243, 250), 251) is None


def test_nothing_counts_on_the_floor_or_with_every_miss_allowed():
    assert last_of(100, 200, counting=False) is None
    assert last_of(190, 380, share=1.0) is None


@pytest.mark.parametrize(("last", "lately"), [(9, True), (208, True), (209, False)])
def test_the_latest_miss_counts_as_recent_for_two_hundred_periods(last, lately):
    monitor = OverrunMonitor(10 * MILLISECOND, 0.25)
    assert not monitor.missed_lately()
    for tick in 2, 4, 6, 7, *range(9, last + 1):
        monitor.judge(tick * 10 * MILLISECOND, counting=True)
    assert monitor.missed_lately() is lately


def plan(arrival_s):
    """It ends 0.5 m from the middle of the table, and turned."""

    def reference(t_ns):
        share = t_ns / (arrival_s * SECOND)
        return Reference(share * np.array([4.3, 2.6, 1.0]), np.zeros(3), np.zeros(3))

    return SimpleNamespace(arrival_ns=round(arrival_s * SECOND), reference=reference)


def test_a_plan_may_outlast_the_flight_by_a_second():
    assert plan_warning(plan(21), 5 * SECOND, 20 * SECOND) is None
    assert shortfall(plan(21), state(t_s=20), TABLE_AXES) is None


def test_a_longer_plan_is_warned_of_and_does_not_arrive():
    warning = Event("plan_too_long", "the plan needs 16.1 s, and the flight has 15.0")
    assert plan_warning(plan(21.1), 5 * SECOND, 20 * SECOND) == warning
    short = Event("not_arrived", "it is 0.50 m from its goal, and the plan needs 1.1 s more")
    assert shortfall(plan(21.1), state(t_s=20), TABLE_AXES) == short


@pytest.mark.parametrize("guidance", [object(), SimpleNamespace(arrival_ns=None)])
def test_a_guidance_without_a_destination_is_never_late(guidance):
    assert plan_warning(guidance, 0, 0) is None
    assert shortfall(guidance, state(), TABLE_AXES) is None


def test_a_plan_is_unfinished_until_its_arrival():
    assert unfinished(plan(2), 2 * SECOND - 1) == "its plan was not over"
    assert unfinished(plan(2), 2 * SECOND) is None
    assert unfinished(object(), 0) is None


def test_a_guidance_that_knows_why_it_is_unfinished_is_asked_with_a_second_to_spare():
    mission = SimpleNamespace(unfinished=lambda t_ns: "not docked" if t_ns < 21 * SECOND else None)
    assert unfinished(mission, 20 * SECOND) == "not docked"
    assert shortfall(mission, state(t_s=20), TABLE_AXES) is None
    assert shortfall(mission, state(t_s=19.9), TABLE_AXES) == Event("not_arrived", "not docked")


def test_a_plan_must_have_the_axes_of_its_world():
    with pytest.raises(ValueError, match="shorter"):
        shortfall(plan(30), state(t_s=20), TABLE_AXES[:2])
