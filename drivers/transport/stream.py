"""A decoder on an open channel, whether that is a serial port or a socket."""

from collections import deque
from typing import Protocol

from drivers.transport.drops import Drops
from firmware_interface.framing import Channel
from rt_core.clock import SECOND
from rt_core.messages import Measurement

# This bounds the time that a flood of data can take. The rest is read on the next tick.
_MOST_READS = 64
_GREET_AGAIN_NS = SECOND // 2


class Decoder(Protocol):
    """A parser from a device's bytes to measurements. It does no I/O."""

    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        """The readings that these bytes complete. It never raises, whatever they are."""

    def advice(self) -> str | None:
        """Say why the bytes so far gave no reading, or return None if the cause is unknown."""
        return None

    def doubt(self) -> str | None:
        """Say why the readings so far may be wrong, or return None if nothing suggests so."""
        return None

    def drops(self) -> Drops | None:
        """The packets dropped so far, if the format has packets that can be counted."""
        return None


class Connection(Channel, Protocol):
    """A channel that a driver has opened, and so can diagnose and must close."""

    def advice(self) -> str:
        """Say what the user should try when no usable data has arrived."""

    def close(self) -> None: ...


class _Copy:
    """A connection that gives again what another has given."""

    def __init__(self, original: Connection) -> None:
        self.waiting: deque[bytes] = deque(maxlen=_MOST_READS)
        self._original = original

    def read(self) -> bytes:
        return self.waiting.popleft() if self.waiting else b""

    def write(self, data: bytes) -> None:
        self._original.write(data)

    def advice(self) -> str:
        return self._original.advice()

    def close(self) -> None:
        self.waiting.clear()


class Stream:
    """An open sensor that feeds a channel's bytes to a decoder.

    It sends `greeting` at first, and again while no reading comes, since a device that has lost
    power forgets it.
    """

    def __init__(self, channel: Connection, decoder: Decoder, greeting: bytes = b"") -> None:
        self._channel = channel
        self._decoder = decoder
        self._greeting = greeting
        self._quiet_since_ns: int | None = None
        self._copy: _Copy | None = None
        if greeting:
            channel.write(greeting)

    def read(self, now_ns: int) -> list[Measurement]:
        measurements = []
        for _ in range(_MOST_READS):
            if not (data := self._channel.read()):
                break
            measurements += self._decoder.feed(data, now_ns)
            if self._copy:
                self._copy.waiting.append(data)
        if measurements or self._quiet_since_ns is None:
            self._quiet_since_ns = now_ns
        elif self._greeting and now_ns - self._quiet_since_ns >= _GREET_AGAIN_NS:
            self._quiet_since_ns = now_ns
            self._channel.write(self._greeting)
        return measurements

    def branch(self, decoder: Decoder) -> "Stream":
        """A second sensor on the same channel. It must be read after this one."""
        self._copy = _Copy(self._channel)
        return Stream(self._copy, decoder)

    def advice(self) -> str:
        return self._decoder.advice() or self._channel.advice()

    def doubt(self) -> str | None:
        return self._decoder.doubt()

    def drops(self) -> Drops | None:
        return self._decoder.drops()

    def close(self) -> None:
        self._channel.close()
