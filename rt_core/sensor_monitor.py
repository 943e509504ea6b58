"""Validity and timeout checks on each sensor's readings, independent of the estimator."""

import math
from collections.abc import Iterable, Mapping
from typing import Literal

from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import wrap
from rt_core.messages import Measurement, Quantity
from rt_core.vehicle import Sensor

# A `dead` reading says nothing. One that `jumped` comes from a live source, but is not believed.
Validity = Literal["valid", "dead", "jumped"]

# A slow sensor is not late until it has missed this many readings.
_MISSED_READINGS = 3
# Two valid readings of one pose differ by less than this many standard deviations.
_JUMP_SIGMAS = 12
# After a jump of this many times what is possible, readings that stay at the new place are refused.
_CLEAR_JUMP = 2.0


class SensorMonitor:
    """Rejects implausible poses, and tracks how long each sensor has been silent.

    A position or a quaternion is rejected if it is exactly zero or is frozen. A position or a
    heading is rejected if it has jumped further than the rate in `fastest` allows. The rest of its
    pose goes with it.
    `heard_ns` is when each source last gave a reading that was used.
    """

    def __init__(self, sensors: Mapping[str, Sensor], fastest: Mapping[Quantity, float]) -> None:
        self.heard_ns: dict[str, int] = {}
        self._unheard_ns: dict[str, tuple[int, int]] = {}
        self._sensors = sensors
        self._noises = {name: sensor.noise for name, sensor in sensors.items()}
        self.fastest = fastest
        self._last: dict[tuple[str, Quantity], Measurement] = {}
        self._used: dict[tuple[str, Quantity], Measurement] = {}
        self._astray: dict[tuple[str, Quantity], Measurement] = {}
        self._faults: dict[str, str] = {}
        self._refused: dict[tuple[str, int], Validity] = {}
        self.sources_of: dict[Quantity, list[str]] = {}
        for name, noise in self._noises.items():
            for quantity in noise:
                self.sources_of.setdefault(quantity, []).append(name)

    def end_tick(self) -> None:
        """The parts of one pose arrive in the same tick, so its refusals can be forgotten."""
        self._refused.clear()

    def validity(self, reading: Measurement, afloat: bool) -> Validity:
        """Only a valid reading is passed to the estimator."""
        source, validity = reading.source, self._refusal(reading)
        if validity == "valid" and (fault := self._fault_in(reading, afloat)):
            validity, self._faults[source] = fault
            self._refused[source, reading.taken_ns] = validity
        if validity == "valid":
            self._last[source, reading.quantity] = reading
        if validity != "dead":
            first_ns, _ = self._unheard_ns.get(source, (reading.taken_ns, 0))
            self._unheard_ns[source] = first_ns, reading.taken_ns
        return validity

    def hear(self, reading: Measurement) -> None:
        """Take note that the estimator used a reading."""
        if self._refusal(reading) == "valid":
            self.heard_ns[reading.source] = reading.taken_ns
            self._used[reading.source, reading.quantity] = reading
            self._faults.pop(reading.source, None)
            self._unheard_ns.pop(reading.source, None)

    def is_contradicted(self, source: str, limit_ns: int) -> bool:
        """Whether a source has given live readings for that long, and none of them was used."""
        first_ns, last_ns = self._unheard_ns.get(source, (0, 0))
        return last_ns - first_ns > limit_ns

    def limits_ns(self, seconds: float, missed: int = _MISSED_READINGS) -> dict[str, int]:
        """Each sensor's timeout: `seconds`, or `missed` periods plus latency if that is longer."""
        return {
            name: nanoseconds(max(seconds, missed / sensor.rate_hz + sensor.latency_s))
            for name, sensor in self._sensors.items()
        }

    def late(self, now_ns: int, limits_ns: Mapping[str, int]) -> list[str]:
        """The sources that have given nothing usable for longer than their timeouts."""
        heard_ns = self.heard_ns
        return [
            source
            for source, limit_ns in limits_ns.items()
            if source not in heard_ns or now_ns - heard_ns[source] > limit_ns
        ]

    def unmeasured(self, late: Iterable[str]) -> list[Quantity]:
        """The quantities whose sources are all in `late`."""
        silent = set(late)
        return [quantity for quantity, names in self.sources_of.items() if silent >= set(names)]

    def explain(self, now_ns: int, source: str) -> str:
        """Say for how long a source has given no valid reading, and why."""
        why = f": {self._faults[source]}" if source in self._faults else ""
        if source not in self.heard_ns:
            return f"nothing usable has come from {source}{why}"
        silence_s = (now_ns - self.heard_ns[source]) / SECOND
        return f"nothing usable from {source} for {silence_s:.2f} s{why}"

    def _refusal(self, reading: Measurement) -> Validity:
        """Why another part of the same pose was refused, if one was."""
        return self._refused.get((reading.source, reading.taken_ns), "valid")

    def _fault_in(self, reading: Measurement, afloat: bool) -> tuple[Validity, str] | None:
        channel = reading.source, reading.quantity
        # On the floor it may stand quite still, or be carried.
        last, used = (self._last.get(channel), self._used.get(channel)) if afloat else (None, None)
        what, _, unit = reading.quantity.partition("_")
        if what in ("position", "quaternion") and not self._sensors[reading.source].repeats:
            if not any(reading.value):
                return "dead", "it reads exactly zero"
            if last and reading.value == last.value:
                return "dead", f"its {what} is frozen"
        if used and reading.quantity in self.fastest and self._has_jumped(reading, used):
            return "jumped", f"its {what} jumped {_distance(reading, used):.2f} {unit}"
        return None

    def _has_jumped(self, reading: Measurement, last: Measurement) -> bool:
        source, quantity = channel = reading.source, reading.quantity
        stated = self._noises[source].get(quantity, 0.0)
        sigma = max(stated, reading.sigma or 0.0, last.sigma or 0.0)
        interval_s = abs(reading.taken_ns - last.taken_ns) / SECOND
        interval_s += 1 / self._sensors[source].rate_hz
        possible = self.fastest[quantity] * interval_s + _JUMP_SIGMAS * sigma
        distance, astray = _distance(reading, last), self._astray.pop(channel, None)
        # Waiting would make any jump look possible, but the source has shown that it was one.
        if distance > _CLEAR_JUMP * possible or (astray and _distance(reading, astray) < distance):
            self._astray[channel] = reading
            return True
        return distance > possible


def _distance(one: Measurement, other: Measurement) -> float:
    if one.quantity == "heading_rad":
        return abs(wrap(one.value[0] - other.value[0]))
    return math.dist(one.value, other.value)
