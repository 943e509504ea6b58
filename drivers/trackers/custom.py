"""A user's own sensor: a class in a Python file, whose `read` may block until it has a reading."""

import threading
from collections import deque
from collections.abc import Mapping
from typing import Any

from msgspec.structs import replace

from drivers.sensor import Source
from drivers.trackers.named_numbers import NAMES, sample_of
from drivers.trackers.samples import SampledSensor, SampleReader
from drivers.transport.drops import Drops
from rt_core.clock import system_ns
from rt_core.errors import InputError, choices
from rt_core.messages import Measurement
from rt_core.user_code.classes import UserClass, gauges_of
from rt_core.user_code.tracebacks import describe, place_of

_MOST_WAITING = 256
# `read` is called at most this many times in each of the sensor's periods.
_CALLS_A_PERIOD = 8
_CLOSE_WITHIN_S = 0.5


class CustomSensor(SampledSensor, UserClass):
    """A sensor of your own: a class with a method `read`."""

    def open(self, name: str) -> Source:
        try:
            return CustomSource(name, self, self.instance(["read"]))
        except ValueError as error:
            raise InputError(error) from None


class CustomSource(Source):
    """Calls the user's `read` on a thread of its own, so that it cannot delay a tick."""

    def __init__(self, name: str, settings: CustomSensor, theirs: Any) -> None:
        self._settings = settings
        self._theirs = theirs
        self._drops = Drops()
        self._reader = SampleReader(name, settings, self._drops)
        self._waiting: deque[tuple[int, dict[str, float]]] = deque(maxlen=_MOST_WAITING)
        self._gauges: dict[str, float] = {}
        self._failure: str | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._poll, name=f"airbed-{name}", daemon=True)
        self._thread.start()

    def read(self, now_ns: int) -> list[Measurement]:
        if self._failure:
            raise OSError(self._failure)
        measurements, offset_ns = [], now_ns - system_ns()
        for _ in range(len(self._waiting)):
            arrived_ns, numbers = self._waiting.popleft()
            if sample := sample_of(numbers, self._settings):
                measurements += self._reader.measurements(
                    sample, min(now_ns, arrived_ns + offset_ns)
                )
            else:
                self._drops.add("NaN")
        if measurements and self._gauges:
            measurements[-1] = replace(measurements[-1], gauges=self._gauges)
        return measurements

    def advice(self) -> str:
        given = f"only readings that were dropped ({self._drops})" if self._drops else "no reading"
        return f"{self._settings.name}.read has given {given}"

    def doubt(self) -> str | None:
        return self._reader.doubt()

    def drops(self) -> Drops:
        return self._drops

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSE_WITHIN_S)
        self._settings.close(self._theirs)

    def _poll(self) -> None:
        while not self._closing.wait(1 / (_CALLS_A_PERIOD * self._settings.rate_hz)):
            try:
                reading = self._theirs.read()
                self._gauges = gauges_of(self._theirs)
            except (Exception, SystemExit) as error:
                self._failure = describe(error)
                return
            try:
                if reading is not None:
                    self._waiting.append((system_ns(), _numbers(reading)))
            except (TypeError, ValueError) as error:
                self._failure = f"{place_of(self._theirs, 'read')}: {error}"
                return


def _numbers(reading: object) -> dict[str, float]:
    if not isinstance(reading, Mapping):
        raise TypeError(f"it gave a {type(reading).__name__}, and should give a dict or None")
    for name in reading:
        if name not in NAMES:
            raise ValueError(f"it gave the key {name!r}. {choices(str(name), NAMES)}")
    return {name: float(value) for name, value in reading.items()}
