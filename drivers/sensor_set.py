"""All of a vehicle's sensors, open and read together."""

from collections.abc import Mapping

from drivers.sensor import SensorDriver, Source
from drivers.trackers.lever_arms import LeverArms
from drivers.transport.drops import Drops
from rt_core.messages import Alarm, Input, Measurement


class SensorSet:
    """Reads every open sensor, corrects for lever arms, and reports ports that fail."""

    def __init__(self, sensors: Mapping[str, SensorDriver], sources: Mapping[str, Source]) -> None:
        self._wanted = {name: set(sensor.noise) for name, sensor in sensors.items()}
        self._working = dict(sources)
        self._lever_arms = LeverArms(sensors)
        self._failures: dict[str, str] = {}

    def read(self, now_ns: int) -> list[Input]:
        readings: list[Measurement] = []
        alarms: list[Alarm] = []
        for name, source in tuple(self._working.items()):
            try:
                readings += [m for m in source.read(now_ns) if m.quantity in self._wanted[name]]
            except OSError as error:
                alarms += self._drop_failed(name, error)
        return [*self._lever_arms.centred(readings), *alarms]

    def advice(self, name: str) -> str:
        return self._failures.get(name) or self._working[name].advice()

    def doubts(self) -> dict[str, str]:
        """Why each sensor's readings may be wrong, for those whose drivers have a reason."""
        return {name: doubt for name, each in self._working.items() if (doubt := each.doubt())}

    def drops(self) -> dict[str, Drops]:
        """The packets dropped so far, for each sensor that has dropped any."""
        return {name: drops for name, each in self._working.items() if (drops := each.drops())}

    def _drop_failed(self, name: str, error: OSError) -> list[Alarm]:
        """Stop reading a sensor. It raises an alarm only if no other sensor can replace it."""
        del self._working[name]
        self._failures[name] = f"the port of {name} failed: {error}"
        covered = {quantity for other in self._working for quantity in self._wanted[other]}
        if self._wanted[name] <= covered:
            return []
        return [Alarm("sensor_failed", self._failures[name])]
