"""From a sample of pose and angular velocity to measurements, for formats that may give either."""

import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from drivers.trackers.tracker import Tracker, is_rotation
from drivers.transport.clock_sync import ClockSync
from drivers.transport.drops import Drops
from rt_core.messages import Measurement, Quantity

_FASTEST_RADPS = 1000.0


class Sample(NamedTuple):
    """In SI and the sensor's own frame. A quaternion is x, y, z, w."""

    stamp_ns: int | None
    position_m: Sequence[float] | None = None
    quaternion: Sequence[float] | None = None
    angular_velocity: Sequence[float] | None = None


class SampledSensor(Tracker):
    """A sensor whose format decides which of position, heading and yaw rate it gives."""

    gives: ClassVar[tuple[Quantity, ...]] = ("position_m", "heading_rad", "yaw_rate_radps")

    def refuse_unless_given(self, given: Sequence[Quantity], by: str) -> None:
        for quantity in self.noise:
            if quantity not in given:
                raise ValueError(f"{by} gives {' and '.join(given) or 'nothing'}, not {quantity}")


class SampleReader:
    """Drops and counts the samples that cannot be used. It ignores what the file does not use."""

    def __init__(self, name: str, settings: SampledSensor, drops: Drops) -> None:
        self._name = name
        self._settings = settings
        self._wanted = set(settings.noise)
        self._drops = drops
        self._clock = ClockSync()
        self._turn: Sequence[float] | None = None

    def measurements(self, sample: Sample, arrived_ns: int) -> list[Measurement]:
        settings, wanted = self._settings, self._wanted
        position = sample.position_m if "position_m" in wanted else None
        turn = sample.quaternion if "heading_rad" in wanted else None
        rates = sample.angular_velocity if "yaw_rate_radps" in wanted else None
        if not all(math.isfinite(each) for part in (position, turn, rates) for each in part or ()):
            self._drops.add("NaN")
            return []
        found = settings.readings(self._name, position, None, 0, 0) if position else []
        is_wild = rates and max(map(abs, rates)) > _FASTEST_RADPS
        if (position and not found) or (turn and not is_rotation(turn)) or is_wild:
            self._drops.add("malformed")
            return []
        # Even a stale sample, so that the clock's offset is found afresh if it has stepped back.
        taken_ns = self._clock.taken_ns(sample.stamp_ns, 0.0, arrived_ns)
        if sample.stamp_ns is not None and not self._drops.is_fresh(sample.stamp_ns, arrived_ns):
            return []
        values = {each.quantity: each.value for each in found}
        if turn:
            self._turn, values["heading_rad"] = turn, (settings.heading_rad(turn),)
        if rates:
            values["yaw_rate_radps"] = (settings.yaw_rate_radps(rates),)
        return [Measurement(self._name, *each, taken_ns, arrived_ns) for each in values.items()]

    def doubt(self) -> str | None:
        return self._settings.tilt_doubt(self._turn)
