"""The two ends of an emulated UDP link: one for the flight, and one for `airbed board`."""

import socket
from contextlib import suppress

from bench.emulator.devices.endpoints import address_of, bound_socket

_NEVER = 2**63
_MOST_DATAGRAMS = 64


class Answering:
    """A loopback UDP socket that writes to whoever last wrote to it."""

    def __init__(self) -> None:
        self._socket = bound_socket(socket.SOCK_DGRAM)
        self._caller: tuple[str, int] | None = None
        self.local: tuple[str, int] = self._socket.getsockname()
        self.address = address_of(self._socket)

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> bytes:
        received = b""
        with suppress(OSError):
            for _ in range(_MOST_DATAGRAMS):
                data, self._caller = self._socket.recvfrom(2048)
                received += data
        return received

    def write(self, data: bytes) -> None:
        if data and self._caller:
            with suppress(OSError):
                self._socket.sendto(data, self._caller)

    def close(self) -> None:
        self._socket.close()


class OnboardBoard(Answering):
    """Stands in the emulator for an `airbed board` process, and passes its frames both ways."""

    next_ns = _NEVER

    def run(self, now_ns: int) -> None:
        """The process keeps its own time."""

    def receive(self, now_ns: int, data: bytes) -> None:
        self.write(data)

    def transmit(self) -> bytes:
        return self.read()
