"""Flies a scenario on a rig, into a new folder."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from bench.analysis.digest import Digest
from bench.outputs import LOG, new_folder
from bench.results import Result
from bench.scenarios.scenario import Scenario
from rt_core.clock import nanoseconds
from rt_core.errors import InputError
from rt_core.log import Header, LogWriter
from rt_core.loop import Mailbox, Sink, fly
from rt_core.messages import Event, Request
from rt_core.realtime import (
    Background,
    Pacer,
    landing_on_signals,
    may_have_priority,
    real_time_priority,
)
from rt_core.watchdog import breaking_hangs

# At most this many ticks lie between two flushes of the log, and so are lost to `kill -9`.
_TICKS_PER_FLUSH = 50


def check_duration(duration_s: float | None) -> None:
    if duration_s is not None and not 0 < duration_s < math.inf:
        raise InputError(
            f"--duration: found {duration_s}; it should be a number of seconds above 0"
        )


def fly_scenario(
    scenario: Scenario,
    name: str,
    rig_name: str = "sim",
    duration_s: float | None = None,
    out: Path | None = None,
    watchers: Sequence[Sink] = (),
    show_console: Callable[[str], None] | None = None,
) -> Result:
    """`duration_s` cuts the run short, counting from its start. `watchers` see every frame.

    With `show_console`, a console is started and its link passed there.
    """
    check_duration(duration_s)
    cut_short = duration_s is not None and duration_s < scenario.duration_s
    tick, mailbox = scenario.tick(), Mailbox()
    real_time = rig_name != "sim"
    header = Header(
        name=name,
        rig=rig_name,
        layout=scenario.layout(),
        seed=scenario.seed,
        scenario=scenario.resolved(),
        real_time_priority=real_time and may_have_priority(),
    )

    with ExitStack() as stack:
        stack.enter_context(landing_on_signals(mailbox))
        stack.enter_context(breaking_hangs(tick))
        if real_time or show_console:
            from bench.console.launching import watchable  # a plain `sim` needs no ZeroMQ

            publisher = stack.enter_context(watchable(header, mailbox.post, show_console))
            watchers = [*watchers, publisher] if real_time else [*watchers, Pacer(), publisher]
        rig = stack.enter_context(scenario.rig(rig_name))  # last, since it starts the clock
        folder, digest = new_folder(out, name), Digest(header)
        flush_period_ns = _TICKS_PER_FLUSH * tick.loop_period_ns
        if real_time:
            flush_period_ns = min(flush_period_ns, nanoseconds(0.5))
        log = stack.enter_context(LogWriter(folder / LOG, header, mailbox.post, flush_period_ns))
        sinks: Sequence[Sink] = [log, digest, *watchers]
        if real_time:
            # Started first, so that its thread does not inherit the loop's priority.
            sinks = [stack.enter_context(closing(Background(sinks, mailbox)))]
            stack.enter_context(real_time_priority())
        if not (show_console and rig_name == "hardware"):  # which waits for the page's Arm
            mailbox.post(Request("arm"))
        land_at_ns = nanoseconds(duration_s) if duration_s and cut_short else None
        fly(tick, rig, mailbox, sinks, land_at_ns)

    if log.failure and not digest.tripped:  # too late to land the vehicle, but the log is short
        digest.note(Event(log.failure.name, log.failure.detail, trip=True))
    return Result(folder, digest.summary(), digest)
