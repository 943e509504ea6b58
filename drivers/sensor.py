"""What every serial sensor has in common: a port, a decoder, and a word to start it."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Protocol, Self

from pydantic import Field, model_validator

from drivers.serial_channel import SerialChannel
from rt_core.messages import Alarm, Input, Measurement, Quantity
from rt_core.vehicle import Sensor

Baud = Annotated[int, Field(strict=True, ge=1200, le=4_000_000)]


class Decoder(Protocol):
    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        """The readings that these bytes complete. It never raises, whatever they are."""


class SerialSensor(Sensor):
    gives: ClassVar[tuple[Quantity, ...]]
    greeting: ClassVar[bytes] = b""

    port: str | None = None
    baud: Baud = 38400

    @abstractmethod
    def decoder(self, name: str) -> Decoder: ...

    @model_validator(mode="after")
    def _device_gives_what_is_stated(self) -> Self:
        for quantity in self.noise:
            if quantity not in self.gives:
                raise ValueError(f"this kind gives {' and '.join(self.gives)}, not {quantity}")
        return self


class SensorPort:
    """A decoder on an open port."""

    def __init__(self, name: str, sensor: SerialSensor, port: str) -> None:
        self._name = name
        self._decoder = sensor.decoder(name)
        self._wanted = sensor.noise.keys()
        self._channel = SerialChannel(port, sensor.baud)
        if sensor.greeting:
            self._channel.write(sensor.greeting)

    def read(self, now_ns: int) -> list[Input]:
        try:
            data = self._channel.read()
        except OSError as error:
            return [Alarm("sensor_failed", f"the port of {self._name} failed: {error}")]
        return [each for each in self._decoder.feed(data, now_ns) if each.quantity in self._wanted]

    def close(self) -> None:
        self._channel.close()
