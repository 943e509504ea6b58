"""A TCP client that connects again when its connection closes or falls silent."""

from collections.abc import Callable
from typing import Protocol

from drivers.transport.drops import Drops
from drivers.transport.sockets import Peer, TcpChannel
from drivers.transport.stream import Decoder, Stream
from rt_core.clock import SECOND, nanoseconds
from rt_core.messages import Measurement

_RETRY_NS = SECOND // 10
# A server whose computer has restarted never closes its old connection, and is only silent.
_SILENT_S, _SILENT_READINGS = 3.0, 6


class Dialogue(Decoder, Protocol):
    """The decoder of one connection, which also decides what to ask of the server."""

    def requests(self, now_ns: int) -> bytes:
        """The bytes to send now. Each request is returned once."""


class ReconnectingClient:
    """An open sensor that begins a new dialogue on each new connection.

    Only the first connection is waited for, so that a wrong address is reported before a flight.
    """

    def __init__(self, server: Peer, rate_hz: float, new_dialogue: Callable[[], Dialogue]) -> None:
        self._server, self._new_dialogue = server, new_dialogue
        self._silent_ns = nanoseconds(max(_SILENT_S, _SILENT_READINGS / rate_hz))
        self._earlier_drops = Drops()
        self._earlier_advice: str | None = None
        self._is_broken = False
        self._reconnect_at_ns: int | None = None
        self._connect(wait=True)

    def read(self, now_ns: int) -> list[Measurement]:
        if self._reconnect_at_ns is not None and now_ns >= self._reconnect_at_ns:
            self._reconnect()
        if self._is_broken:
            return []
        try:
            measurements = self._stream.read(now_ns)
            if requests := self._dialogue.requests(now_ns):
                self._channel.write(requests)
        except OSError:
            self._is_broken, self._reconnect_at_ns = True, now_ns + _RETRY_NS
            return []
        if measurements or self._reconnect_at_ns is None:
            self._reconnect_at_ns = now_ns + self._silent_ns
        return measurements

    def advice(self) -> str:
        return self._dialogue.advice() or self._earlier_advice or self._channel.advice()

    def doubt(self) -> str | None:
        return self._dialogue.doubt()

    def drops(self) -> Drops | None:
        """The packets dropped on every connection so far."""
        if (latest := self._dialogue.drops()) is None:
            return None
        total = Drops()
        total.counts = self._earlier_drops.counts + latest.counts
        return total

    def close(self) -> None:
        self._stream.close()

    def _reconnect(self) -> None:
        self._earlier_drops = self.drops() or self._earlier_drops
        # A new dialogue knows nothing at first, and the reason for no readings probably remains.
        self._earlier_advice = self._dialogue.advice()
        self._stream.close()
        self._connect(wait=False)
        self._is_broken, self._reconnect_at_ns = False, None

    def _connect(self, wait: bool) -> None:
        self._channel = TcpChannel(self._server, wait)
        self._dialogue = self._new_dialogue()
        self._stream = Stream(self._channel, self._dialogue)
