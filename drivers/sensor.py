"""The base of every sensor driver: it opens its own port or socket, and returns measurements."""

from abc import abstractmethod
from typing import Annotated, ClassVar, Protocol, Self

from pydantic import Field, model_validator

from drivers.transport.drops import Drops
from drivers.transport.serial_channel import SerialChannel
from drivers.transport.stream import Decoder, Stream
from rt_core.messages import Measurement, Quantity
from rt_core.vehicle import Sensor

Baud = Annotated[int, Field(strict=True, ge=1200, le=4_000_000)]


class Source(Protocol):
    """An open sensor."""

    def read(self, now_ns: int) -> list[Measurement]:
        """The measurements since the last call. It never blocks, and raises OSError on failure."""

    def advice(self) -> str:
        """Say why no reading has arrived, and what the user should try."""

    def doubt(self) -> str | None:
        """Say why the readings so far may be wrong, or return None if nothing suggests so."""

    def drops(self) -> Drops | None:
        """The packets dropped so far, if the format has packets that can be counted."""
        return None

    def close(self) -> None: ...


class SensorDriver(Sensor):
    """A sensor's settings, which can open the device. `gives` lists what it can measure.

    A driver that `counts_frames` takes a reading's time from its frame number and `rate_hz`.
    """

    gives: ClassVar[tuple[Quantity, ...]]
    counts_frames: ClassVar[bool] = False

    @abstractmethod
    def open(self, name: str) -> Source:
        """Open the device. If that fails, raise an InputError that says what to try."""

    @model_validator(mode="after")
    def _device_gives_what_is_stated(self) -> Self:
        for quantity in self.noise:
            if quantity not in self.gives:
                raise ValueError(f"this kind gives {' and '.join(self.gives)}, not {quantity}")
        return self


class SerialSensor(SensorDriver):
    """A sensor on a serial port. `greeting` is what starts the device."""

    greeting: ClassVar[bytes] = b""

    port: str | None = None
    """The sensor's serial port, such as /dev/ttyUSB0 or COM3. If it is left out, the port cannot be
    opened on the `hardware` rig; the other rigs do not use it.
    """
    baud: Baud = 38400
    """The baud rate of the serial port, which must match the device's own setting."""

    @abstractmethod
    def decoder(self, name: str) -> Decoder: ...

    def open(self, name: str) -> Source:
        return Stream(SerialChannel(self.port, self.baud), self.decoder(name), self.greeting)
