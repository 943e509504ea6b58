"""The recent duty of each of a vehicle's thrusters, and what is wrong with it."""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from rt_core.clock import SECOND
from rt_core.vehicle import Thruster

# One valve period is too short to read, and a page that polls would miss most pulses.
_MEAN_OVER_NS = SECOND
_FAULTS = {
    "thruster_failed": "failed",
    "valve_stuck": "stuck open",
    "thruster_reversed": "reversed",
}
_NUMBER = re.compile(r"thruster (\d+)")


class ThrusterStates:
    def __init__(self, thrusters: Sequence[Thruster]) -> None:
        self._thrusters = thrusters
        self._commands: deque[tuple[int, Sequence[float]]] = deque()
        self._faults: dict[int, str] = {}

    def hear_duties(self, now_ns: int, duties: Sequence[float]) -> None:
        """A command with no duties at all closes the valves, and that shows at once."""
        self._commands.append((now_ns, duties))
        while self._commands and (not duties or self._commands[0][0] <= now_ns - _MEAN_OVER_NS):
            self._commands.popleft()

    def hear_event(self, event: Mapping[str, Any]) -> None:
        if event["name"] in _FAULTS and (number := _NUMBER.search(event["detail"])):
            if event["name"] == "valve_stuck":  # the leak is what made others seem to have failed
                self._faults.clear()
            self._faults[int(number[1])] = _FAULTS[event["name"]]

    def show(self) -> list[dict[str, Any]]:
        """The duty of a fan that runs backwards is negative."""
        thrusters = self._thrusters
        columns = zip(*(duties for _, duties in self._commands), strict=False)
        means = (sum(column) / len(column) for column in columns)
        forwards = [next(means, 0.0) for _ in thrusters]
        return [
            {
                "number": number,
                "duty": duty - (next(means, 0.0) if thruster.is_reversible else 0.0),
                "fault": self._faults.get(number, "failed" if thruster.failed else None),
            }
            for number, (thruster, duty) in enumerate(zip(thrusters, forwards, strict=True), 1)
        ]
