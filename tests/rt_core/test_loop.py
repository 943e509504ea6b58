from itertools import islice

import pytest

from rt_core.clock import MILLISECOND, Every, SimulatedClock
from rt_core.loop import Mailbox, deadlines, fly
from rt_core.messages import SAFE, Request
from rt_core.realtime import Background
from tests.stepping import Stepper
from tests.support import wait_until

PERIOD = 10 * MILLISECOND


def wakes(work_ms):
    clock = SimulatedClock()
    for ms, wake in zip(work_ms, deadlines(clock, PERIOD), strict=False):
        yield wake
        clock.sleep_until(clock.now_ns() + ms * MILLISECOND)


def test_work_does_not_shift_the_grid():
    assert [now for now, _, _ in wakes([3, 9, 1, 7])] == [0, PERIOD, 2 * PERIOD, 3 * PERIOD]


def test_an_overrun_is_counted_and_followed_by_no_burst():
    seen = [(now // MILLISECOND, skipped) for now, _, skipped in wakes([1, 35, 1, 1])]
    assert seen == [(0, 0), (10, 0), (50, 3), (60, 0)]


def test_lateness_is_measured_from_the_deadline():
    class Drowsy(SimulatedClock):
        def sleep_until(self, deadline_ns):
            super().sleep_until(deadline_ns + 123)

    assert [late for _, late, _ in islice(deadlines(Drowsy(), PERIOD), 3)] == [123] * 3


def test_a_slower_rate_keeps_its_grid_and_does_not_catch_up():
    every = Every(120)
    assert [t for t in (0, 60, 120, 130, 500, 510, 590, 600) if every.due(t)] == [0, 120, 500, 600]


class Collect(list):
    write = list.append


def flown(stepper, sinks):
    mailbox = Mailbox()
    mailbox.post(Request("arm"))
    fly(stepper.tick, stepper.rig, mailbox, sinks)


def test_a_rig_that_raises_lands_the_vehicle():
    stepper, frames = Stepper(), Collect()
    read = stepper.rig.read
    stepper.rig.read = lambda now_ns: read(now_ns) if now_ns != 200 * PERIOD else 1 / 0
    flown(stepper, [frames])
    assert frames[199].decision.mode == "flying"
    assert frames[200].decision.command == SAFE
    assert "ZeroDivisionError" in frames[200].decision.events[0].detail


def test_the_last_command_is_safe_even_when_the_loop_is_aborted():
    class Abort:
        def write(self, frame):
            if frame.decision.mode == "flying":
                raise KeyboardInterrupt

    stepper, sent = Stepper(), []
    write = stepper.rig.write
    stepper.rig.write = lambda now_ns, command: (sent.append(command), write(now_ns, command))
    with pytest.raises(KeyboardInterrupt):
        flown(stepper, [Abort()])
    assert sent[-2].floating
    assert sent[-1] == SAFE


def test_a_failing_background_sink_raises_an_alarm_and_spares_the_others():
    class Broken:
        def write(self, frame):
            raise RuntimeError("no ink")

    mailbox, frames, inbox = Mailbox(), Collect(), []
    background = Background([Broken(), frames], mailbox)
    background.write("one")
    background.write("two")
    wait_until(lambda: len(frames) == 2)
    background.close()
    mailbox.drain_into(inbox)
    assert [alarm.name for alarm in inbox] == ["exception"]
