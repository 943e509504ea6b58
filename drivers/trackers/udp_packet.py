"""A pose in a UDP packet of numbers, as a Simulink model or a short script sends it."""

import math
from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.sensor import Source
from drivers.trackers.named_numbers import NAMES, quantities_in, sample_of
from drivers.trackers.samples import SampledSensor, SampleReader
from drivers.transport.drops import Drops
from drivers.transport.numbers import MOST_NUMBERS, NumberPacket
from drivers.transport.sockets import UdpChannel, resolve
from drivers.transport.stream import Decoder, Stream
from rt_core.addresses import AddressWithPort
from rt_core.errors import choices
from rt_core.messages import Measurement
from rt_core.settings import Number

SKIP = "skip"
# No sensor resolves so little. Numbers read in the wrong byte order are often this small.
_TINY = 1e-30


class UdpPacket(SampledSensor, NumberPacket):
    """Any source that sends a row of numbers over UDP, such as a Simulink model."""

    kind: Literal["udp"] = "udp"
    listen: AddressWithPort
    """The address of this computer to which the packets are sent, as HOST:PORT."""
    values: Annotated[tuple[str | Number, ...], Field(min_length=1, max_length=MOST_NUMBERS)]
    """What each number in the packet is, in order: a name with its unit, such as `time_s`, `x_mm`,
    `heading_deg`, `qw` or `yaw_rate_radps`; `skip`; or a constant that the packet must have there.
    """

    def decoder(self, name: str) -> "UdpPacketDecoder":
        return UdpPacketDecoder(name, self)

    def open(self, name: str) -> Source:
        return Stream(UdpChannel(resolve(self.listen, 0)), self.decoder(name))

    @field_validator("values")
    @classmethod
    def _are_known(cls, values: tuple[str | float, ...]) -> tuple[str | float, ...]:
        values = tuple(each.lower() if isinstance(each, str) else each for each in values)
        names = [each for each in values if isinstance(each, str) and each != SKIP]
        for name in names:
            if name not in NAMES:
                raise ValueError(f"found {name!r}. {choices(name, [*NAMES, SKIP])}")
        for meaning, count in Counter(NAMES[name][0] for name in names).items():
            if count > 1:
                raise ValueError(f'{meaning} is named {count} times; write "skip" for the others')
        return values

    @model_validator(mode="after")
    def _packet_gives_what_is_stated(self) -> Self:
        names = [str(each) for each in self.values if each in NAMES]
        self.refuse_unless_given(quantities_in(names, self), "with these `axes`, `values`")
        return self


class UdpPacketDecoder(Decoder):
    """Takes one datagram at a time."""

    def __init__(self, name: str, settings: UdpPacket) -> None:
        self._settings = settings
        self._packing = settings.packing(len(settings.values))
        self._drops = Drops()
        self._reader = SampleReader(name, settings, self._drops)
        self._wrong_size: int | None = None

    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        if len(data) != self._packing.size:
            self._wrong_size = len(data)
            self._drops.add("short" if len(data) < self._packing.size else "long")
            return []
        pairs = list(zip(self._settings.values, self._packing.unpack(data), strict=True))
        numbers = {name: value for name, value in pairs if isinstance(name, str) and name != SKIP}
        constants = [(stated, value) for stated, value in pairs if not isinstance(stated, str)]
        if any(0 < abs(value) < _TINY for value in numbers.values()) or not all(
            math.isclose(*pair, rel_tol=1e-6) for pair in constants
        ):
            self._drops.add("malformed")
        elif sample := sample_of(numbers, self._settings):
            return self._reader.measurements(sample, arrived_ns)
        else:
            self._drops.add("NaN")
        return []

    def advice(self) -> str | None:
        if not self._drops:
            return None
        settings, size = self._settings, self._wrong_size
        dropped = f"packets came to {settings.listen} and were dropped ({self._drops})"
        if size is None or self._drops.counts.most_common(1)[0][0] not in ("short", "long"):
            return f"{dropped}. Check `values`, `byte_order`, and that the vehicle is tracked"
        each = self._packing.size // len(settings.values)
        return (
            f"{dropped}. They have {size} bytes, or {size / each:g} of {settings.number}, and "
            f"`values` lists {len(settings.values)}, or {self._packing.size} bytes. "
            "Check `values` and `number`"
        )

    def doubt(self) -> str | None:
        return self._reader.doubt()

    def drops(self) -> Drops:
        return self._drops
