"""Counts the packets that a driver drops, by their cause."""

from collections import Counter
from typing import Literal

from rt_core.clock import SECOND

Cause = Literal["short", "long", "malformed", "NaN", "stale"]

# The sender's clock was reset if, for this long, its packets have gone on from an earlier time.
_RESET_AFTER_NS = SECOND // 10


class Drops:
    def __init__(self) -> None:
        self.counts = Counter[Cause]()
        self._newest_ns: int | None = None
        self._last_ns = 0
        self._behind_since_ns: int | None = None

    def add(self, cause: Cause) -> None:
        self.counts[cause] += 1

    def is_fresh(self, stamp_ns: int, arrived_ns: int) -> bool:
        """Whether a packet is newer than the last. A repeated or overtaken one counts as stale."""
        goes_on, self._last_ns = stamp_ns > self._last_ns, stamp_ns
        if self._newest_ns is not None and stamp_ns <= self._newest_ns:
            if self._behind_since_ns is None or not goes_on:
                self._behind_since_ns = arrived_ns
            if arrived_ns - self._behind_since_ns < _RESET_AFTER_NS:
                self.add("stale")
                return False
        self._newest_ns, self._behind_since_ns = stamp_ns, None
        return True

    def __bool__(self) -> bool:
        return bool(self.counts)

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {cause}" for cause, count in self.counts.most_common())
