"""Replays a log that Airbed flew, and compares the commands bit for bit."""

from collections.abc import Iterator, Sequence

import msgspec

from bench.scenarios.layers import Layer
from bench.scenarios.loading import scenario_from
from rt_core.clock import SECOND
from rt_core.log import Header, LogReader
from rt_core.messages import Command, Frame


class Difference(msgspec.Struct, frozen=True):
    """Ticks are counted from 0, as the rows of an export are after its heading."""

    tick: int
    t_s: float
    logged: Command | None
    replayed: Command | None


class FlownReplay:
    """The inputs stay as logged, so after a difference the vehicle no longer answers the law."""

    def __init__(self, log: LogReader, overrides: Sequence[Layer]) -> None:
        logged = log.header
        layer = Layer(str(log.path), log.path.parent, logged.scenario or {})
        self._scenario = scenario_from([layer, *overrides])
        self._log = log
        self._ticks = 0
        self.first_difference: Difference | None = None
        self.header = Header(
            name=logged.name,
            rig="replay",
            layout=self._scenario.layout(),
            seed=logged.seed,
            scenario=self._scenario.resolved(),
            real_time_priority=logged.real_time_priority,
        )

    def frames(self) -> Iterator[Frame]:
        tick = self._scenario.tick()
        for frame in self._log.frames():
            logged = frame.decision
            replayed = tick.step(logged.t_ns, frame.inbox)
            if replayed.command != logged.command and not self.first_difference:
                self.first_difference = Difference(
                    self._ticks, logged.t_ns / SECOND, logged.command, replayed.command
                )
            self._ticks += 1
            yield Frame(frame.inbox, replayed, frame.timing, frame.truth)

    def verdict(self) -> str:
        if difference := self.first_difference:
            where = f"tick {difference.tick}, {difference.t_s:.2f} s"
            return f"Different: commands first differ at {where}"
        short = "" if self._log.complete else " (the log was not closed, and ends there)"
        return f"Identical: the same commands on all {self._ticks:,} ticks{short}"
