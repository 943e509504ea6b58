"""Replays a log that Airbed flew, and compares the commands bit for bit."""

from collections import Counter
from collections.abc import Iterator, Sequence

import msgspec

from bench.files.settings.layers import Layer
from bench.jobs.replay.migration import migrated_scenario
from bench.worlds.loading import scenario_from
from controllers.laws.gains import logged_gains
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.log import Header, LogReader
from rt_core.messages import Command, Frame
from rt_core.secrets import redacted_values


class Difference(msgspec.Struct, frozen=True, omit_defaults=True):
    """Ticks are counted from 0, as the rows of an export are after its heading."""

    tick: int
    t_s: float
    logged: Command | None
    replayed: Command | None
    body: str = ""


class FlownReplay:
    """The replay is open loop: after a difference, the logged inputs do not respond to the law."""

    def __init__(self, log: LogReader, overrides: Sequence[Layer]) -> None:
        logged = log.header
        layer = Layer(str(log.path), log.path.parent, migrated_scenario(logged.scenario or {}))
        self._scenario = scenario_from([layer, *overrides])
        if self._scenario.bodies != logged.layout.bodies:
            raise InputError("a replay cannot change the number of vehicles, or their names")
        self._log = log
        self._controllers = {
            body: self._scenario.member(body).tick() for body in logged.layout.bodies or [""]
        }
        self._ticks = 0
        self.first_difference: Difference | None = None
        self.header = Header(
            name=logged.name,
            rig="replay",
            layout=self._scenario.layout(),
            seed=logged.seed,
            scenario=redacted_values(self._scenario.resolved()),
            real_time_priority=logged.real_time_priority,
            clock_starts_ns=logged.clock_starts_ns,
            gains={body: logged_gains(tick.law) for body, tick in self._controllers.items()},
        )

    def frames(self) -> Iterator[Frame]:
        counts = Counter[str]()
        for frame in self._log.frames():
            logged, body = frame.decision, frame.body
            replayed = self._controllers[body].step(logged.t_ns, frame.inbox)
            if replayed.command != logged.command and not self.first_difference:
                self.first_difference = Difference(
                    counts[body], logged.t_ns / SECOND, logged.command, replayed.command, body
                )
            counts[body] += 1
            self._ticks += 1
            yield Frame(frame.inbox, replayed, frame.timing, frame.truth, body)

    def verdict(self) -> str:
        if difference := self.first_difference:
            where = f"tick {difference.tick}, {difference.t_s:.2f} s"
            whose = f"vehicle {difference.body}'s " if difference.body else ""
            return f"Different: {whose}commands first differ at {where}{self._releases()}"
        short = "" if self._log.complete else " (the log was not closed, and ends there)"
        return f"Identical: the same commands on all {self._ticks:,} ticks{short}"

    def _releases(self) -> str:
        logged, running = self._log.header.package_version, self.header.package_version
        if logged == running:
            return ""
        return f". The log is from Airbed {logged}, and this is Airbed {running}"
