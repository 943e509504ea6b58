"""What one vehicle knows of another, and whether it steers by it."""

import math
from collections.abc import Sequence

from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import Axis
from rt_core.messages import Broadcast, Event
from rt_core.settings import Positive, Settings, Switch


class TrustSettings(Settings):
    """A neighbour is dropped when it is silent, not flying, or off its station by the strays.

    On a table, everyone lands once any vehicle has been silent for `lost_after_s`.
    """

    silent_after_s: Positive = 0.5
    lost_after_s: Positive = 1.0
    join_within_s: Positive = 60.0
    drop_strays: Switch = True
    stray_m: Positive = 0.05
    stray_mps: Positive = 0.05
    rejoin_after_s: Positive = 2.0


class Yardstick:
    """Measures an error in strays: 1 is as far off station as a trusted neighbour may be."""

    def __init__(self, trust: TrustSettings, axes: Sequence[Axis]) -> None:
        self._trust = trust
        lengths = sum(not axis.angular for axis in axes)
        self._place, self._rate = slice(lengths), slice(len(axes), len(axes) + lengths)

    def sizes(self, error: Sequence[float]) -> tuple[float, float]:
        """In metres, and in metres a second."""
        return math.hypot(*error[self._place]), math.hypot(*error[self._rate])

    def strays(self, error: Sequence[float]) -> float:
        distance_m, speed_mps = self.sizes(error)
        return math.hypot(distance_m / self._trust.stray_m, speed_mps / self._trust.stray_mps)


class Neighbour:
    """`heard_ns` is on our clock. Its own clock serves only to put its messages in order."""

    def __init__(self, name: str, weight: float, trust: TrustSettings, yardstick: Yardstick):
        self.name = name
        self.weight = weight
        self.last = Broadcast(name, -1, "idle")
        self.heard_ns: int | None = None
        self.dropped = False
        self._yardstick = yardstick
        self._silent_ns = nanoseconds(trust.silent_after_s)
        self._rejoin_ns = nanoseconds(trust.rejoin_after_s)
        self._faulted_ns = 0

    def hear(self, now_ns: int, news: Broadcast) -> bool:
        """False for a message that a newer one overtook. After a silence any will do."""
        if news.sent_ns <= self.last.sent_ns and not self.is_silent(now_ns):
            return False
        self.last, self.heard_ns = news, now_ns
        return True

    def silence_ns(self, now_ns: int) -> int:
        return now_ns - (self.heard_ns or 0)

    def is_silent(self, now_ns: int) -> bool:
        return self.silence_ns(now_ns) > self._silent_ns

    def judge(self, now_ns: int, allowed_strays: float) -> Event | None:
        """Drop it at its first fault, and take it back once it has long been well within bounds."""
        if fault := self._fault(now_ns, allowed_strays - 0.5 * self.dropped):
            self._faulted_ns = now_ns
            if not self.dropped:
                self.dropped = True
                return Event("neighbour_dropped", f"{self.name} {fault}")
        elif self.dropped and now_ns - self._faulted_ns >= self._rejoin_ns:
            self.dropped = False
            return Event("neighbour_rejoined", f"{self.name} is trusted again")
        return None

    def _fault(self, now_ns: int, allowed_strays: float) -> str | None:
        news = self.last
        if self.is_silent(now_ns):
            return f"has been silent for {self.silence_ns(now_ns) / SECOND:.2f} s"
        if news.mode in ("coasting", "stopped"):
            return "has stopped" if news.mode == "stopped" else "is coasting"
        if news.error and self._yardstick.strays(news.error) > allowed_strays:
            distance_m, speed_mps = (float(f"{x:.3g}") for x in self._yardstick.sizes(news.error))
            return f"is {distance_m:g} m and {speed_mps:g} m/s off its station"
        return None
