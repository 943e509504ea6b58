"""Work that is spread over ticks gives what it would have given at once."""

import numpy as np
import pytest

from controllers.allocation.failure_search import FailureSearch
from controllers.allocation.thrust_fit import ThrustFit
from rt_core.chores import Chores
from tests.stepping import Stepper


def counting(name, done):
    for part in range(2):
        done.append(f"{name}{part}")
        yield
    done.append(name)


def test_chores_are_done_in_order_a_slice_at_a_time():
    chores, done = Chores(), []
    chores.add(counting("a", done))
    chores.add(counting("b", done))
    chores.do_a_slice()
    assert done == ["a0"]
    chores.finish()
    assert done == ["a0", "a1", "a", "b0", "b1", "b"]


def test_a_queue_that_nothing_serves_stays_short():
    chores, done = Chores(), []
    for _ in range(100):
        chores.add(counting("a", done))
        assert len(chores.waiting) <= 16
    chores.finish()
    assert len(done) == 300


def test_a_chore_that_fails_stops_the_flight_like_any_other_stage():
    flight = Stepper().advance(2)
    flight.tick.learning.chores.add(1 / 0 for _ in "a")
    assert flight.advance(0.2).trips == ["exception"]


@pytest.mark.parametrize("vehicle", ["nps", "stanford"])
def test_spreading_the_work_changes_no_command(vehicle, monkeypatch):
    settings = {"vehicle": vehicle, "emulator.roughness": "lab"}
    settings["faults"] = [{"target": "thruster.2", "kind": "dead", "start_s": 3.0}]
    spread = Stepper(settings).advance(9)
    monkeypatch.setattr(Chores, "add", lambda self, chore: list(chore))
    monkeypatch.setattr(FailureSearch, "prepare", lambda *_: iter(()))
    at_once = Stepper(settings).advance(9)
    assert [each.command for each in spread.decisions] == [d.command for d in at_once.decisions]
    assert np.array_equal(spread.machine.truth().position, at_once.machine.truth().position)


def test_at_1_khz_the_search_for_a_failed_thruster_is_ready_before_the_law_runs(monkeypatch):
    flight, solve, times_ns = Stepper({"loop.period_s": 0.001}), ThrustFit.solve, set()
    monkeypatch.setattr(ThrustFit, "solve", lambda *a: times_ns.add(flight.now_ns) or solve(*a))
    commanded_ns = {each.t_ns for each in flight.advance(5).decisions if each.command}
    assert len(times_ns) >= 8
    assert len(times_ns & commanded_ns) <= len(times_ns) / 4
