"""Flies a scenario on a rig, into a new folder."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from msgspec.structs import replace

from bench.files.outputs import LOG, check_can_create, new_folder
from bench.jobs.fly.results import Result
from bench.rigs.blas import one_blas_thread
from bench.rigs.kinds import SIM, RigKind
from bench.scoring.evaluation import Evaluation
from bench.worlds.scenario import Scenario
from controllers.laws.gains import logged_gains
from drivers.ros2.rviz import PosePublisher
from rt_core.clock import nanoseconds
from rt_core.errors import InputError
from rt_core.log import Header, LogWriter
from rt_core.loop import Mailbox, Sink
from rt_core.messages import Event, Request
from rt_core.realtime import Pacer, Signals, landing_on_signals, may_have_priority
from rt_core.secrets import redacted_values
from rt_core.sizes import check_size

# At most this many ticks lie between two flushes of the log, and so are lost to `kill -9`.
_TICKS_PER_FLUSH = 50


def check_duration(duration_s: float | None) -> None:
    if duration_s is not None and not 0 < duration_s < math.inf:
        raise InputError(
            f"--duration: found {duration_s}; it should be a number of seconds above 0"
        )


def _gains_of(scenario: Scenario) -> dict[str, dict[str, list[float | None]]]:
    """They are logged, so that opening a log never has to build a controller."""
    if scenario.controller.kind == "custom":  # it shows none, and may be slow to build
        return {}
    return {body: logged_gains(scenario.member(body).law()) for body in scenario.bodies or [""]}


@one_blas_thread()
def fly_scenario(
    scenario: Scenario,
    name: str,
    rig: RigKind = SIM,
    duration_s: float | None = None,
    out: Path | None = None,
    watchers: Sequence[Sink] = (),
    show_console: Callable[[str], None] | None = None,
    signals: Signals | None = None,
    until_saved: ExitStack | None = None,
) -> Result:
    """`duration_s` cuts the run short, counting from its start. `watchers` see every frame.

    With `show_console`, a console is started and its link passed there. A caller that saves the
    result passes its own `signals`, so that none can end the process before it has. It may
    also pass `until_saved`, which keeps the console open to hand the report to its pages.
    """
    check_duration(duration_s)
    check_can_create(out)
    cut_short = duration_s is not None and duration_s < scenario.duration_s
    header = Header(
        name=name,
        rig=rig.name,
        layout=scenario.layout(),
        seed=scenario.seed,
        scenario=redacted_values(scenario.resolved()),
        real_time_priority=rig.real_time and may_have_priority(),
        gains=_gains_of(scenario),
    )
    check_size(header.scenario, name)  # with every layer merged, or its log could not be read
    # A real vehicle waits for the console's Arm button.
    armed_from_console = bool(show_console) and not rig.emulated

    with ExitStack() as stack:
        signals = signals or stack.enter_context(landing_on_signals(Mailbox()))
        mailbox = signals.mailbox
        if is_live := rig.real_time or show_console:
            from bench.views.console.launching import watchable  # a plain `sim` needs no ZeroMQ
            from bench.views.console.live import announce_folder

            watching = watchable(header, mailbox.post, show_console, armed_from_console)
            publisher = (until_saved or stack).enter_context(watching)
            watchers = [*watchers, publisher] if rig.real_time else [*watchers, Pacer(), publisher]
        if rig.real_time and (network := scenario.pose_network):
            network = network.on_loopback() if rig.emulated else network
            poses = stack.enter_context(closing(PosePublisher(network, scenario.bodies)))
            watchers = [*watchers, poses]
        runner = stack.enter_context(scenario.runner(rig))  # last, since it starts the clock
        header = replace(header, clock_starts_ns=runner.clock_starts_ns)
        evaluation, folder = Evaluation(header), new_folder(out, name)
        if is_live:
            announce_folder(folder)
        flush_period_ns = _TICKS_PER_FLUSH * nanoseconds(scenario.loop.period_s)
        if rig.real_time:
            flush_period_ns = min(flush_period_ns, nanoseconds(0.5))
        log = stack.enter_context(LogWriter(folder / LOG, header, mailbox.post, flush_period_ns))
        if not armed_from_console:
            mailbox.post(Request("arm"))
        land_at_ns = nanoseconds(duration_s) if duration_s and cut_short else None
        try:
            runner.fly(mailbox, [log, evaluation, *watchers], land_at_ns)
        except KeyboardInterrupt:
            if not evaluation.summary().ticks:  # there is nothing to save
                raise
            detail = "Ctrl-C again, because the landing did not end"
            evaluation.add_final_event(Event("interrupted", detail, trip=True))
        signals.has_landed = True
        for remark in runner.remarks():
            evaluation.add_final_event(remark)

    if log.failure and not evaluation.tripped:  # too late to land the vehicle, but the log is short
        evaluation.add_final_event(Event(log.failure.name, log.failure.detail, trip=True))
    return Result(folder / LOG, evaluation.summary(), evaluation)
