"""Counts the packets that a driver drops, by their cause."""

from collections import Counter
from typing import Literal

Cause = Literal["short", "long", "malformed", "NaN", "stale"]

# This many packets in a row that go forwards from an earlier time show that the clock was reset.
_RESET_AFTER = 3


class Drops:
    def __init__(self) -> None:
        self.counts = Counter[Cause]()
        self._newest_ns: int | None = None
        self._behind: list[int] = []

    def add(self, cause: Cause) -> None:
        self.counts[cause] += 1

    def is_fresh(self, stamp_ns: int) -> bool:
        """Whether a packet is newer than the last. A repeated or overtaken one counts as stale."""
        if self._newest_ns is not None and stamp_ns <= self._newest_ns:
            goes_on = self._behind and self._behind[-1] < stamp_ns < self._newest_ns
            self._behind = [*self._behind, stamp_ns] if goes_on else [stamp_ns]
            if len(self._behind) <= _RESET_AFTER:
                self.add("stale")
                return False
        self._newest_ns, self._behind = stamp_ns, []
        return True

    def __bool__(self) -> bool:
        return bool(self.counts)

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {cause}" for cause, count in self.counts.most_common())
