"""The gauges of a user's own parts as columns. Their names are known only as the run goes."""

from collections.abc import Mapping, Sequence

import numpy as np

from rt_core.frames import Vector
from rt_core.messages import Decision, Event
from rt_core.user_code.classes import LONGEST_GAUGE_NAME

MOST_COLUMNS = 250
# The tick may have added a suffix such as `_2`. Only a forged log has a longer name.
_LONGEST_NAME = LONGEST_GAUGE_NAME + 10
TOO_MANY_GAUGES = Event(
    "too_many_gauges",
    f"only the first {MOST_COLUMNS} names of gauges, of up to {LONGEST_GAUGE_NAME} letters, become "
    "columns; the others are only in the log",
)


class UserGauges:
    """Each control tick logs all of them, and its values hold until the next.

    `full_ns` is the time at which a name was first left out, if one was.
    """

    def __init__(self) -> None:
        self.full_ns: int | None = None
        self._places: dict[str, int] = {}
        self._held: dict[int, float] = {}

    def columns(self, decisions: Sequence[Decision]) -> dict[str, Vector]:
        """A column for each name so far, in order of appearance, with NaN where it is absent."""
        if not (self._places or any(each.user_gauges for each in decisions)):
            return {}
        snapshots, standing = [self._held], []
        for each in decisions:
            if each.command is not None or each.user_gauges or each.mode == "logged":
                snapshots.append(self._placed(each.user_gauges or {}, each.t_ns))
            standing.append(len(snapshots) - 1)
        self._held = snapshots[-1]
        if not self._places:
            return {}
        table = np.full((len(snapshots), len(self._places)), np.nan)
        for row, snapshot in zip(table, snapshots, strict=True):
            row[list(snapshot)] = list(snapshot.values())
        return dict(zip(self._places, table[standing].T, strict=True))

    def _placed(self, gauges: Mapping[str, float], t_ns: int) -> dict[int, float]:
        places, placed = self._places, {}
        for name, value in gauges.items():
            if name in places or (len(places) < MOST_COLUMNS and len(name) <= _LONGEST_NAME):
                placed[places.setdefault(name, len(places))] = value
            elif self.full_ns is None:
                self.full_ns = t_ns
        return placed
