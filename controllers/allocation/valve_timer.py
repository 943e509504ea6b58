"""The minimum on-time, maximum on-time and minimum off-time of a valve, across control periods.

The board times one command's pulse exactly, but commands arrive with jitter. So a rest is planned
longer than stated, and a pulse that spans several commands is planned shorter.
"""

from typing import NamedTuple

from rt_core.clock import MILLISECOND, nanoseconds
from rt_core.valves import Valves

# The allowance for a command that arrives early or late.
_JITTER_NS = 5 * MILLISECOND
_CYCLES = 60


class Opening(NamedTuple):
    """What a valve may do in one period: nothing, or a pulse of these widths after a wait.

    If it `continues` a pulse, the valve is open already, and `least_ns` is not optional.
    """

    wait_ns: int
    least_ns: int
    most_ns: int
    continues: bool = False


class ValveTimer:
    """Remembers one valve's last pulse, and says what the next may be. Widths are whole ms."""

    def __init__(self, valves: Valves) -> None:
        self._period_ns = period_ns = nanoseconds(valves.period_s)
        self.shortest_ns = max(MILLISECOND, _up_to_ms(nanoseconds(valves.shortest_pulse_s)))
        self.rest_ns = nanoseconds(valves.shortest_off_s) + _JITTER_NS
        self.longest_ns = 2**62
        if valves.longest_pulse_s:
            stated_ns = nanoseconds(valves.longest_pulse_s)
            # One allowance keeps the pulse within its limit. The other keeps the longer rest from
            # running into a further period.
            margin_ns = 2 * _JITTER_NS if stated_ns > period_ns else 0
            self.longest_ns = max(self.shortest_ns, _down_to_ms(stated_ns - margin_ns))
        self._opened_ns = self._closes_ns = -(2**62)
        self._open_until_ns = self._closes_ns

    def opening(self, now_ns: int, wait_ns: int = 0) -> Opening:
        """The limits on the period that starts now, if the pulse has to wait at least that long."""
        if self._opened_ns <= now_ns <= self._open_until_ns:
            open_ns = now_ns - self._opened_ns
            most_ns = min(self._period_ns, _down_to_ms(self.longest_ns - open_ns))
            least_ns = min(most_ns, max(0, _up_to_ms(self.shortest_ns - open_ns)))
            if most_ns > 0:
                return Opening(0, least_ns, least_ns if wait_ns else most_ns, continues=True)
        wait_ns = max(wait_ns, _up_to_ms(self._closes_ns + self.rest_ns - now_ns))
        most_ns = min(self._period_ns - wait_ns, self.longest_ns)
        return Opening(wait_ns, self.shortest_ns, most_ns if most_ns >= self.shortest_ns else 0)

    def record(self, now_ns: int, opening: Opening, width_ns: int) -> None:
        """Take note of the width that was chosen within `opening`."""
        if not width_ns:
            self.interrupt()
            return
        if not opening.continues:
            self._opened_ns = now_ns + opening.wait_ns
        self._closes_ns = self._open_until_ns = now_ns + opening.wait_ns + width_ns
        if opening.wait_ns + width_ns == self._period_ns:
            self._open_until_ns += _JITTER_NS

    def interrupt(self) -> None:
        """A command has closed the valve, so the next pulse needs a rest first."""
        self._open_until_ns = self._opened_ns - 1


def sustained_share(valves: Valves) -> float:
    """The largest duty that a valve can keep up: nearly longest / (longest + off).

    It is less by the allowances, and by the wait for a period in which the shortest pulse fits.
    """
    if not valves.longest_pulse_s:
        return 1.0
    timer, period_ns, start_ns = ValveTimer(valves), nanoseconds(valves.period_s), 0
    for _ in range(_CYCLES):
        last_period = (start_ns + timer.longest_ns - 1) // period_ns
        start_ns += timer.longest_ns + timer.rest_ns
        start_ns = max(start_ns, (last_period + 1) * period_ns)  # one pulse in each period
        if (left_ns := -start_ns % period_ns) < timer.shortest_ns:
            start_ns += left_ns
    return _CYCLES * timer.longest_ns / start_ns


def _up_to_ms(time_ns: int) -> int:
    return -_down_to_ms(-time_ns)


def _down_to_ms(time_ns: int) -> int:
    return time_ns // MILLISECOND * MILLISECOND
