"""Runs the control loops of a run: one vehicle's in this process, or a whole formation's."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager

from msgspec import UNSET, UnsetType

from bench.rigs.device_checks import CountsDrops
from rt_core.clock import WallClock
from rt_core.loop import Mailbox, Rig, Sink, fly
from rt_core.messages import Event
from rt_core.realtime import Background, real_time_priority
from rt_core.tick import Tick
from rt_core.watchdog import breaking_hangs


class Runner(ABC):
    """`clock_starts_ns` goes into the log's header, if the vehicles have clocks of their own."""

    clock_starts_ns: dict[str, int] | UnsetType = UNSET

    @abstractmethod
    def fly(self, mailbox: Mailbox, sinks: Sequence[Sink], land_at_ns: int | None) -> None:
        """Run until every vehicle has stopped. What is posted in `mailbox` reaches them all."""

    def remarks(self) -> list[Event]:
        """What the devices have to add to the report, once the flight is over."""
        return []


class SingleLoop(Runner):
    """One vehicle's loop. The sinks in `at_once` never block, so they need no queue."""

    def __init__(self, tick: Tick, rig: Rig, at_once: Sequence[Sink] = ()) -> None:
        self._tick = tick
        self._rig = rig
        self._at_once = at_once

    def fly(self, mailbox: Mailbox, sinks: Sequence[Sink], land_at_ns: int | None) -> None:
        with ExitStack() as stack:
            stack.enter_context(breaking_hangs(self._tick))
            if isinstance(self._rig.clock, WallClock):
                # Started first, so that its thread does not inherit the loop's priority.
                sinks = [stack.enter_context(closing(Background(sinks, mailbox)))]
                stack.enter_context(real_time_priority())
            fly(self._tick, self._rig, mailbox, [*self._at_once, *sinks], land_at_ns)

    def remarks(self) -> list[Event]:
        drops = self._rig.drops() if isinstance(self._rig, CountsDrops) else {}
        return [Event("packets_dropped", f"{name}: {each}") for name, each in drops.items()]


@contextmanager
def single_loop(tick: Tick, opening: AbstractContextManager[Rig]) -> Iterator[Runner]:
    with opening as rig:
        yield SingleLoop(tick, rig)
