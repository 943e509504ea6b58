"""Time is integer nanoseconds since the start of the run, on one monotonic clock."""

import time
from typing import Protocol

SECOND = 1_000_000_000
MILLISECOND = 1_000_000
# The busy wait is also bounded by a count, since a coarse clock may stand still through it.
_BUSY_WAIT_NS, _MOST_POLLS = 120_000, 5000


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def system_ns() -> int:
    """The system's monotonic clock, which every process shares.

    It is `perf_counter`, because `monotonic` steps by 15.6 ms on Windows before Python 3.13. On
    Linux and macOS the two are the same clock.
    """
    return time.perf_counter_ns()


class Clock(Protocol):
    """The loop's source of time, real or simulated."""

    def now_ns(self) -> int: ...

    def sleep_until(self, deadline_ns: int) -> None: ...


class SimulatedClock:
    """A clock that jumps to each deadline, so that a simulation runs as fast as it can."""

    def __init__(self) -> None:
        self._now_ns = 0

    def now_ns(self) -> int:
        return self._now_ns

    def sleep_until(self, deadline_ns: int) -> None:
        if deadline_ns > self._now_ns:
            self._now_ns = deadline_ns


class WallClock:
    """The system's monotonic clock. Processes that share `origin_ns` agree on the time.

    A sleep ends a little early, and the rest is a busy wait, which hides the latency of waking.
    """

    def __init__(self, origin_ns: int | None = None) -> None:
        self.origin_ns = system_ns() if origin_ns is None else origin_ns

    def now_ns(self) -> int:
        return system_ns() - self.origin_ns

    def sleep_until(self, deadline_ns: int) -> None:
        self._sleep_until(deadline_ns - _BUSY_WAIT_NS)
        for _ in range(_MOST_POLLS):
            if self.now_ns() >= deadline_ns:
                return
        self._sleep_until(deadline_ns)

    def _sleep_until(self, deadline_ns: int) -> None:
        while (remaining_ns := deadline_ns - self.now_ns()) > 0:
            time.sleep(remaining_ns / SECOND)


class Every:
    """A rate divider: it is due once in each period, on a fixed grid, and never catches up.

    A tick that wakes up to `early_ns` before a grid point counts as on time. Otherwise a grid that
    started on a late tick would delay every later period by one tick.
    """

    def __init__(self, period_ns: int, start_ns: int = 0, early_ns: int = 0) -> None:
        self._period_ns = period_ns
        self._next_ns = start_ns - early_ns

    def due(self, now_ns: int) -> bool:
        if now_ns < self._next_ns:
            return False
        self._next_ns += ((now_ns - self._next_ns) // self._period_ns + 1) * self._period_ns
        return True
