"""Ends a flight whose loop keeps missing its deadlines."""

from collections import deque

from rt_core.messages import Event

_WINDOW_TICKS = 200


class OverrunMonitor:
    """Trips on repeated deadline misses. A single long stall is left to the board's watchdog.

    It uses only the times of the ticks, so that a replay sees the same overruns.
    """

    def __init__(self, period_ns: int, allowed_share: float) -> None:
        self._period_ns = period_ns
        self._allowed = allowed_share * _WINDOW_TICKS
        self._last_ns = 0
        self._missed_ns: deque[int] = deque()

    def missed_lately(self) -> bool:
        """Whether a deadline was missed within the window."""
        window_ns = _WINDOW_TICKS * self._period_ns
        return bool(self._missed_ns) and self._missed_ns[-1] > self._last_ns - window_ns

    def judge(self, now_ns: int, counting: bool) -> Event | None:
        """Count the deadlines missed before this tick, and return a trip if there are too many."""
        missed = round((now_ns - self._last_ns) / self._period_ns) - 1
        self._last_ns = now_ns
        if missed <= 0 or not counting:
            return None
        self._missed_ns.extend([now_ns] * min(missed, _WINDOW_TICKS))
        while self._missed_ns[0] <= now_ns - _WINDOW_TICKS * self._period_ns:
            self._missed_ns.popleft()
        if (
            min(len(self._missed_ns), _WINDOW_TICKS) <= self._allowed
            or self._missed_ns[0] == now_ns
        ):
            return None
        detail = f"over {self._allowed:.0f} of the last {_WINDOW_TICKS} deadlines were missed"
        return Event("overruns", detail, trip=True)
