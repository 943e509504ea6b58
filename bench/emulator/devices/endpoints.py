"""The device's end of each kind of wire. Like a real wire, each drops what nobody reads."""

import os
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

from rt_core.messages import Measurement

LOOPBACK = "127.0.0.1"


class Device(Protocol):
    """An emulated sensor, with the endpoint at which its driver finds it."""

    @property
    def address(self) -> dict[str, Any]:
        """The settings to change so that the driver opens this, and nothing of the lab's."""

    def serve(self, now_ns: int, readings: Sequence[Measurement]) -> None:
        """Answer the driver, and send the readings that are due. Called every 2 ms or sooner."""

    def close(self) -> None: ...


class DeviceProtocol(Protocol):
    """A device's protocol, independent of its transport."""

    def exchange(self, now_ns: int, received: bytes, readings: Sequence[Measurement]) -> bytes:
        """The bytes to send, given those received and the readings that are now due."""


class Terminal:
    """A pseudo-terminal."""

    def __init__(self) -> None:
        import tty  # absent on Windows, where the rest of this package still works

        # Holding the far end open keeps the terminal alive until the driver opens it.
        self._fd, self._far_fd = os.openpty()
        tty.setraw(self._far_fd)
        os.set_blocking(self._fd, False)
        self.port = os.ttyname(self._far_fd)

    def fileno(self) -> int:
        return self._fd

    def read(self) -> bytes:
        try:
            return os.read(self._fd, 4096)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        offer(self._fd, data)

    def close(self) -> None:
        os.close(self._fd)
        os.close(self._far_fd)


class OnSerial:
    def __init__(self, protocol: DeviceProtocol) -> None:
        self._protocol = protocol
        self._terminal = Terminal()
        self.address: dict[str, Any] = {"port": self._terminal.port}

    def serve(self, now_ns: int, readings: Sequence[Measurement]) -> None:
        if (received := self._terminal.read()) or readings:
            self._terminal.write(self._protocol.exchange(now_ns, received, readings))

    def close(self) -> None:
        self._terminal.close()


class OnDatagrams:
    """Sends each frame as a UDP datagram to a free loopback port, for the driver to open."""

    def __init__(self, protocol: DeviceProtocol) -> None:
        self._protocol = protocol
        self._socket = bound_socket(socket.SOCK_DGRAM)
        with bound_socket(socket.SOCK_DGRAM) as free:
            self._driver = free.getsockname()
            self.address: dict[str, Any] = {"listen": address_of(free)}

    def serve(self, now_ns: int, readings: Sequence[Measurement]) -> None:
        for frame in frames_of(readings):
            with suppress(OSError):
                self._socket.sendto(self._protocol.exchange(now_ns, b"", frame), self._driver)

    def close(self) -> None:
        self._socket.close()


def frames_of(readings: Sequence[Measurement]) -> list[list[Measurement]]:
    """The readings that a sensor took together. A yaw rate is stamped earlier than its pose."""
    frames: list[list[Measurement]] = []
    for reading in readings:
        last = frames[-1] if frames else []
        is_new = reading.quantity in [each.quantity for each in last]
        if last and not is_new and reading.arrived_ns == last[0].arrived_ns:
            last.append(reading)
        else:
            frames.append([reading])
    return frames


class TcpServer:
    """Listens on a free loopback port. It greets each connection, and serves only the newest."""

    def __init__(self, greeting: bytes) -> None:
        self._greeting = greeting
        self._listener = bound_socket(socket.SOCK_STREAM)
        self._listener.listen()
        self._client: socket.socket | None = None
        self.address: dict[str, Any] = {"server": address_of(self._listener)}

    def accept(self) -> bool:
        """Whether a new client has replaced the last."""
        try:
            client, _ = self._listener.accept()
        except BlockingIOError:
            return False
        if self._client:
            self._client.close()
        self._client = client
        client.setblocking(False)
        with suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send(self._greeting)
        return True

    def receive(self) -> bytes:
        with suppress(OSError):
            if self._client:
                return self._client.recv(4096)
        return b""

    def send(self, data: bytes) -> None:
        with suppress(OSError):
            if self._client and data:
                self._client.send(data)

    def close(self) -> None:
        self._listener.close()
        if self._client:
            self._client.close()


def bound_socket(kind: socket.SocketKind) -> socket.socket:
    """On a free loopback port. It never blocks."""
    endpoint = socket.socket(type=kind)
    endpoint.bind((LOOPBACK, 0))
    endpoint.setblocking(False)
    return endpoint


def address_of(endpoint: socket.socket) -> str:
    return "{}:{}".format(*endpoint.getsockname())


def offer(fd: int, data: bytes) -> None:
    if data:
        with suppress(BlockingIOError):
            os.write(fd, data)
