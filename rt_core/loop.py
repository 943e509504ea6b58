"""The fixed-rate loop, and its two interfaces: a rig for the devices, and sinks for the frames."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from time import perf_counter_ns
from typing import Protocol

from rt_core.clock import SECOND, Clock
from rt_core.messages import SAFE, Alarm, Command, Frame, Input, Request, Timing, Truth
from rt_core.tick import Tick
from rt_core.user_code.tracebacks import describe

# The loop runs on after a stop, to repeat the safe command and to log the landing.
_LANDING_TICKS = 50
_LONGEST_LANDING_NS = 5 * SECOND


class Rig(Protocol):
    """The devices around a tick. No method may block."""

    @property
    def clock(self) -> Clock: ...

    def read(self, now_ns: int) -> list[Input]:
        """Everything that has arrived since the last call."""

    def write(self, now_ns: int, command: Command | None) -> None:
        """Called on every tick, with None when the last command still stands."""

    def truth(self) -> Truth | None:
        """The latest ground truth, on a rig that knows it."""


class Sink(Protocol):
    """A consumer of every frame, such as the log, the scorer or the progress bar."""

    def write(self, frame: Frame) -> None: ...


def deadlines(clock: Clock, period_ns: int) -> Iterator[tuple[int, int, int]]:
    """Wake on a fixed grid, giving (now, lateness, deadlines skipped since the last wake).

    Deadlines that passed during an overrun are dropped, so a stall is not followed by a burst.
    """
    deadline_ns, skipped = clock.now_ns(), 0
    while True:
        clock.sleep_until(deadline_ns)
        now_ns = clock.now_ns()
        yield now_ns, now_ns - deadline_ns, skipped
        skipped = (clock.now_ns() - deadline_ns) // period_ns
        deadline_ns += (skipped + 1) * period_ns


class Mailbox:
    """Carries requests and alarms into the next tick, from any thread or a signal handler."""

    def __init__(self) -> None:
        self._waiting: deque[Input] = deque()

    def post(self, message: Input) -> None:
        self._waiting.append(message)

    def drain_into(self, inbox: list[Input]) -> None:
        while self._waiting:
            inbox.append(self._waiting.popleft())


def fly(
    tick: Tick, rig: Rig, mailbox: Mailbox, sinks: Sequence[Sink], land_at_ns: int | None = None
) -> None:
    """Run until the supervisor stops. However this ends, the last command closes the valves."""
    with closing(turns(tick, rig, mailbox, land_at_ns)) as frames:
        for frame in frames:
            for sink in sinks:
                sink.write(frame)


def turns(
    tick: Tick, rig: Rig, mailbox: Mailbox, land_at_ns: int | None = None, body: str = ""
) -> Generator[Frame, None, None]:
    """Run the loop one iteration at a time, so that several vehicles can share a simulation."""
    landing_ticks = max(1, min(_LANDING_TICKS, _LONGEST_LANDING_NS // tick.loop_period_ns))
    try:
        for now_ns, lateness_ns, skipped in deadlines(rig.clock, tick.loop_period_ns):
            began_ns = perf_counter_ns()
            try:
                inbox = rig.read(now_ns)
            except Exception as error:
                inbox = [Alarm("exception", describe(error))]
            if land_at_ns is not None and now_ns >= land_at_ns:
                inbox.append(Request("land"))
                land_at_ns = None
            mailbox.drain_into(inbox)

            decision = tick.step(now_ns, inbox)
            try:
                rig.write(now_ns, decision.command)
            except Exception as error:
                mailbox.post(Alarm("exception", describe(error)))

            timing = Timing(lateness_ns, perf_counter_ns() - began_ns, skipped)
            yield Frame(inbox, decision, timing, rig.truth(), body)
            if decision.mode == "stopped" and (landing_ticks := landing_ticks - 1) == 0:
                return
    finally:
        rig.write(rig.clock.now_ns(), SAFE)
