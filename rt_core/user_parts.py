"""The stages of a tick that run a user's own code."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from rt_core.messages import Event, Measurement
from rt_core.stages import Composite, UserPart

# A slow tick can end a flight in any of these ways.
_SIGNS_OF_DELAY = ("overruns", "board_disarmed", "stale_input", "pose_lost")


class UserParts:
    """Collects their gauges, with those of a user's sensors, and names them when ticks run late."""

    def __init__(self, stages: Iterable[object]) -> None:
        self._parts = list(_users_among(stages))
        self._sensed: dict[str, dict[str, float]] = {}

    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        for each in measurements:
            if each.gauges is not None:
                self._sensed[each.source] = each.gauges

    def read_gauges(self) -> dict[str, float] | None:
        """If two parts have a gauge of one name, the second gets the suffix `_2`, and so on."""
        merged: dict[str, float] = {}
        for gauges in (*(part.user_gauges() for part in self._parts), *self._sensed.values()):
            for name, value in gauges.items():
                free, count = name, 1
                while free in merged:
                    free = f"{name}_{(count := count + 1)}"
                merged[free] = value
        return merged or None

    def blame(self, events: tuple[Event, ...]) -> tuple[Event, ...]:
        """Add the user's methods to each trip that a slow one may have caused."""
        if not self._parts:
            return events
        places = " and ".join(part.place for part in self._parts)
        return tuple(
            replace(event, detail=f"{event.detail}; the late ticks ran {places}")
            if event.trip and event.name in _SIGNS_OF_DELAY
            else event
            for event in events
        )


def _users_among(stages: Iterable[object]) -> Iterator[UserPart]:
    for stage in stages:
        if isinstance(stage, UserPart):
            yield stage
        elif isinstance(stage, Composite):
            yield from _users_among(stage.parts)
