"""Solenoid valves as mechanisms, and the scatter of their pulses, on a table or in orbit."""

import math
import random
from collections import deque

from rt_core.clock import MILLISECOND, SECOND, nanoseconds
from rt_core.valves import Valves

_SHUT = 1e-9
# A gap in the drive that is shorter than this does not end a pulse. It is assumed.
_RIDES_THROUGH_NS = 10 * MILLISECOND
_NEVER = 2**62


class Valve:
    """A solenoid that follows its drive after a delay, with a first-order rise and fall.

    A drive shorter than the delay never lifts the plunger. Once lifted, it stays open for at
    least the shortest pulse. A dead time then delays each opening further, or each closing if it
    is negative. `openings` counts the times that it has opened. While it `is_shut` nothing flows,
    and it need not be advanced.
    """

    def __init__(self, delay_ns: int, rise_s: float, shortest_ns: int, dead_ns: int = 0) -> None:
        self.openings = 0
        self.is_shut = False
        self._delay_ns = delay_ns
        self._late_opening_ns, self._late_closing_ns = max(0, dead_ns), max(0, -dead_ns)
        self._rise_s = rise_s
        self._shortest_ns = shortest_ns
        self._driven = False
        self._lift_ns = 0
        self._edges: deque[tuple[int, float]] = deque()
        self._open = 0.0
        self._flow = 0.0

    def drive(self, now_ns: int, on: bool) -> None:
        if on == self._driven:
            return
        self._driven, self.is_shut = on, False
        edge_ns = now_ns + self._delay_ns
        if on:
            if self._edges and self._edges[-1][0] >= edge_ns:
                self._edges.pop()  # it had not yet closed
            else:
                self._lift_ns = edge_ns
                self._edges.append((edge_ns + self._late_opening_ns, 1.0))
            return
        closing_ns = max(edge_ns, self._lift_ns + self._shortest_ns) + self._late_closing_ns
        too_brief = edge_ns - self._lift_ns < min(self._delay_ns, self._shortest_ns)
        if self._edges and (too_brief or closing_ns < self._edges[-1][0]):
            self._edges.pop()  # it never opens
        else:
            self._edges.append((closing_ns, 0.0))

    def flow_s(self, start_ns: int, end_ns: int) -> float:
        """Advance, giving the time at full flow that would pass as much air."""
        if not self._edges and self._flow == self._open:  # settled
            self.is_shut = not self._open
            return (end_ns - start_ns) / SECOND * self._open
        total_s = 0.0
        while self._edges and self._edges[0][0] < end_ns:
            edge_ns, level = self._edges.popleft()
            total_s += self._relax((edge_ns - start_ns) / SECOND)
            start_ns, self._open = edge_ns, level
            self.openings += bool(level)
        return total_s + self._relax((end_ns - start_ns) / SECOND)

    def _relax(self, dt: float) -> float:
        target = self._open
        gap = self._flow - target
        left = gap * math.exp(-dt / self._rise_s) if self._rise_s else 0.0
        if abs(left) < _SHUT:
            left = 0.0
        self._flow = target + left
        return target * dt + (gap - left) * self._rise_s


class RestingValve(Valve):
    """A valve behind an interlock, which cuts a long pulse short and holds off an early one.

    After a cut, the drive has to drop before the valve can open again. A brief gap in the drive
    interrupts the flow, but is neither a rest nor the start of a new pulse.
    """

    def __init__(
        self,
        delay_ns: int,
        rise_s: float,
        shortest_ns: int,
        dead_ns: int,
        off_ns: int,
        longest_ns: int | None,
    ) -> None:
        super().__init__(delay_ns, rise_s, shortest_ns, dead_ns)
        self._off_ns, self._longest_ns = off_ns, longest_ns or _NEVER
        self._asked = False
        self._began_ns = self._released_ns = self._rested_ns = -_NEVER
        # When the interlock next switches the coil by itself.
        self._switch_ns = _NEVER

    def drive(self, now_ns: int, on: bool) -> None:
        if on == self._asked:
            return
        self._run_interlock(now_ns)
        self._asked, self._switch_ns = on, _NEVER
        if not on:
            self._release(now_ns)
        elif self._is_same_pulse(now_ns):
            lift_ns = self._lift_ns
            self._energise(now_ns)
            self._lift_ns = lift_ns
        else:
            self._switch_ns = max(now_ns, self._rested_ns)

    def flow_s(self, start_ns: int, end_ns: int) -> float:
        self._run_interlock(end_ns)
        flow_s = super().flow_s(start_ns, end_ns)
        self.is_shut = False  # the interlock may open it
        return flow_s

    def _is_same_pulse(self, now_ns: int) -> bool:
        gap_ns = now_ns - self._released_ns
        is_brief = gap_ns < min(_RIDES_THROUGH_NS, self._off_ns)
        return is_brief and now_ns - self._began_ns < self._longest_ns

    def _run_interlock(self, until_ns: int) -> None:
        while (at_ns := self._switch_ns) < until_ns:
            if self._driven:
                self._release(at_ns)
            else:
                self._began_ns = at_ns
                self._energise(at_ns)

    def _energise(self, now_ns: int) -> None:
        super().drive(now_ns, True)
        self._switch_ns = self._began_ns + self._longest_ns

    def _release(self, now_ns: int) -> None:
        if self._driven:
            super().drive(now_ns, False)
            self._released_ns, self._switch_ns = now_ns, _NEVER
            self._rested_ns = max(now_ns, self._began_ns + self._shortest_ns) + self._off_ns


def solenoid(
    valves: Valves, delay_s: float, rise_s: float, dead_s: float, must_rest: bool = True
) -> Valve:
    """A valve with these true times, behind an interlock if the stated valves have to rest."""
    times = nanoseconds(delay_s), rise_s, nanoseconds(valves.shortest_pulse_s), nanoseconds(dead_s)
    if not (must_rest and valves.shortest_off_s):
        return Valve(*times)
    longest_ns = nanoseconds(valves.longest_pulse_s) if valves.longest_pulse_s else None
    return RestingValve(*times, nanoseconds(valves.shortest_off_s), longest_ns)


class Scatter:
    """A factor on one nozzle's thrust, which is drawn anew each time that its valve opens."""

    def __init__(self, share: float, chance: random.Random) -> None:
        self._share = share
        self._chance = chance
        self._opening, self._factor = 0, 1.0

    def factor(self, opening: int) -> float:
        if opening != self._opening:
            self._opening, self._factor = opening, max(0.0, self._chance.gauss(1.0, self._share))
        return self._factor
