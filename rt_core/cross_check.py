"""Cross-checks of redundant sensors: tracker against tracker, and gyro against heading.

Two sources show that one of them is wrong, but not which. So neither can be flown on.
"""

import math
from collections.abc import Mapping

from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import wrap
from rt_core.messages import Estimate, Measurement, Quantity
from rt_core.vehicle import Sensor

_NOISE_SIGMAS = 3.0
# The difference of two sources' latencies that their files may leave unstated.
_UNSTATED_LATENCY_S = 0.2
# A reading is compared with another source's newest, if that is no older than this.
_OLDEST_S = 0.5
_LASTING_NS = nanoseconds(0.5)
# A gyro's integral is drawn to the heading with this time constant: a complementary filter.
_GYRO_MEMORY_S = 2.0


class CrossCheck:
    """`tolerances` is how far two sound sources of each quantity may differ, besides noise."""

    def __init__(self, sensors: Mapping[str, Sensor], tolerances: Mapping[Quantity, float]) -> None:
        self._stated = {name: sensor.noise for name, sensor in sensors.items()}
        self._tolerances = tolerances
        self._newest: dict[Quantity, dict[str, Measurement]] = {
            quantity: {} for quantity in (*tolerances, "yaw_rate_radps")
        }
        self._integrals_rad: dict[tuple[str, str], float] = {}
        self._apart_since_ns: dict[tuple[str, ...], int] = {}

    def disagreement(self, reading: Measurement, estimate: Estimate) -> str | None:
        """Take a reading. If its source has disagreed with another for long, say how."""
        quantity, source = reading.quantity, reading.source
        if (newest := self._newest.get(quantity)) is None:
            return None
        last, newest[source] = newest.get(source), reading
        if quantity == "yaw_rate_radps":
            return self._against_headings(reading, last, estimate)
        found = None
        for other in newest.values():
            if other is not reading and _age_s(other, reading) <= _OLDEST_S:
                found = self._against(reading, other, estimate) or found
        return found

    def _against(self, reading: Measurement, other: Measurement, estimate: Estimate) -> str | None:
        vx, vy, spin = estimate.velocity.tolist()
        if reading.quantity == "heading_rad":
            gap, speed = abs(wrap(reading.value[0] - other.value[0])), abs(spin)
        else:
            gap, speed = math.dist(reading.value, other.value), math.hypot(vx, vy)
        names = sorted((reading.source, other.source))
        allowed = self._allowed(other, _age_s(other, reading), speed) + self._noise(reading)
        if not self._lasts((reading.quantity, *names), gap > allowed, reading.taken_ns):
            return None
        what, _, unit = reading.quantity.partition("_")
        return f"{' and '.join(names)} differ in {what} by {gap:.3f} {unit}"

    def _against_headings(
        self, rate: Measurement, last: Measurement | None, estimate: Estimate
    ) -> str | None:
        found = None
        for heading in self._newest["heading_rad"].values():
            pair, age_s = (rate.source, heading.source), _age_s(heading, rate)
            step_s = _age_s(last, rate) if last else math.inf
            if max(step_s, age_s) > _OLDEST_S or pair not in self._integrals_rad:
                self._integrals_rad[pair] = heading.value[0]
                continue
            integral_rad = self._integrals_rad[pair] + rate.value[0] * step_s
            gap_rad = wrap(heading.value[0] - integral_rad)
            self._integrals_rad[pair] = integral_rad + gap_rad * step_s / _GYRO_MEMORY_S
            allowed = self._allowed(heading, age_s, abs(float(estimate.velocity[2])))
            if self._lasts(pair, abs(gap_rad) > allowed, rate.taken_ns):
                found = (
                    f"the turn that {rate.source} measures differs from that of "
                    f"{heading.source} by {abs(gap_rad):.3f} rad"
                )
        return found

    def _allowed(self, older: Measurement, age_s: float, speed: float) -> float:
        moved = speed * (age_s + _UNSTATED_LATENCY_S)
        return self._tolerances[older.quantity] + self._noise(older) + moved

    def _noise(self, reading: Measurement) -> float:
        stated = self._stated[reading.source].get(reading.quantity, 0.0)
        return _NOISE_SIGMAS * max(stated, reading.sigma or 0.0)

    def _lasts(self, pair: tuple[str, ...], apart: bool, t_ns: int) -> bool:
        if not apart:
            self._apart_since_ns.pop(pair, None)
            return False
        return t_ns - self._apart_since_ns.setdefault(pair, t_ns) >= _LASTING_NS


def _age_s(older: Measurement, newer: Measurement) -> float:
    return abs(newer.taken_ns - older.taken_ns) / SECOND
