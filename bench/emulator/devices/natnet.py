"""Motive's NatNet server, with a marker set and another body ahead of the vehicle."""

import socket
import struct
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bench.emulator.devices.endpoints import LOOPBACK, address_of, bound_socket
from bench.emulator.devices.viewpoint import CLOCK_OFFSET_S, View, Viewpoint
from bench.emulator.table.sensors import Tracked
from drivers.trackers.natnet import NatNet
from rt_core.clock import SECOND
from rt_core.messages import Measurement

_CONNECT, _SERVER_INFO, _REQUEST, _RESPONSE, _FRAME = 0, 1, 2, 3, 7
_TICKS_PER_S = 10_000_000
_FORGETS_AFTER_NS = 5 * SECOND
_MARKER = struct.pack("<3f", 0.1, 0.2, 0.3)


class EmulatedNatNet:
    """It sends to the client that last connected, for as long as that keeps writing.

    With `multicast` set to a group and port, it sends there instead, on the loopback interface.
    """

    def __init__(
        self, settings: NatNet, machine: Tracked, version: tuple[int, int] = (4, 1)
    ) -> None:
        self._settings = settings
        self._version = version
        self._viewpoint = Viewpoint(settings, machine)
        self._socket = bound_socket(socket.SOCK_DGRAM)
        self._client: tuple[str, int] | None = None
        self._heard_ns = 0
        self._socket.setsockopt(
            socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(LOOPBACK)
        )
        self.multicast: tuple[str, int] | None = None
        self.in_edit_mode = False
        self.address: dict[str, Any] = {
            "server": address_of(self._socket),
            "multicast_group": None,
            "data_port": None,
        }

    def serve(self, now_ns: int, readings: Sequence[Measurement]) -> None:
        with suppress(OSError):  # which ends the loop when no request is left
            while True:
                self._answer(*self._socket.recvfrom(2048))
                self._heard_ns = now_ns
        client = self._client if now_ns - self._heard_ns < _FORGETS_AFTER_NS else None
        if target := self.multicast or client:
            for view in self._viewpoint.views(readings):
                with suppress(OSError):
                    self._socket.sendto(self.frame(now_ns, view), target)

    def server_info(self) -> bytes:
        info = b"Motive".ljust(256, b"\0") + bytes([3, 1, 0, 0, *self._version, 0, 0])
        if self._version >= (3, 0):
            group, port = self.multicast or ("239.255.42.99", 1511)
            info += struct.pack("<QH?", _TICKS_PER_S, port, bool(self.multicast))
            info += socket.inet_aton(group)
        return _packet(_SERVER_INFO, info)

    def frame(self, now_ns: int, view: View, tracked: bool = True) -> bytes:
        version, number = self._version, self._settings.body
        taken_s, sent_s = (CLOCK_OFFSET_S + t_ns / SECOND for t_ns in (view.taken_ns, now_ns))
        bodies = [
            self._body(number + 1, (0.9, 0.02, -0.4, 0, 0, 0, 1), True),
            self._body(number, view.position_m + view.quaternion, tracked),
        ]
        sections = [[b"all\0" + struct.pack("<i", 1) + _MARKER], [_MARKER], bodies]
        # Skeletons, labelled markers, force plates, devices and assets.
        sections += [[] for since in ((2, 1), (2, 3), (2, 9), (2, 11), (4, 1)) if version >= since]
        payload = struct.pack("<i", round(taken_s * self._settings.rate_hz))
        for items in sections:
            size = struct.pack("<i", sum(map(len, items))) if version >= (4, 1) else b""
            payload += struct.pack("<i", len(items)) + size + b"".join(items)

        payload += bytes(12 if version < (3, 0) else 8)  # latency, then the timecode
        if version >= (2, 6):
            payload += struct.pack("<d" if version >= (2, 7) else "<f", taken_s)
        if version >= (3, 0):
            payload += struct.pack(
                "<3Q", *(int(s * _TICKS_PER_S) for s in (taken_s, sent_s, sent_s))
            )
        payload += bytes(8 * (version >= (4, 1)))  # the precision time
        if version >= (2, 6):
            payload += struct.pack("<H", self.in_edit_mode << 2)
        return _packet(_FRAME, payload + bytes(4))

    def close(self) -> None:
        self._socket.close()

    def _answer(self, request: bytes, sender: tuple[str, int]) -> None:
        kind = int.from_bytes(request[:2], "little")
        if kind == _CONNECT:
            self._client = sender
            self._socket.sendto(self.server_info(), sender)
        elif kind == _REQUEST and request[4:] == b"UpAxis\0":
            self._socket.sendto(_packet(_RESPONSE, struct.pack("<i", self._viewpoint.up)), sender)

    def _body(self, number: int, pose: Sequence[float], tracked: bool) -> bytes:
        body = struct.pack("<i7f", number, *pose)
        if self._version < (3, 0):
            body += struct.pack("<i", 1) + _MARKER + struct.pack("<if", 1, 0.014)
        body += struct.pack("<f", 0.0002)
        return body + (struct.pack("<H", tracked) if self._version >= (2, 6) else b"")


def _packet(kind: int, payload: bytes) -> bytes:
    return struct.pack("<HH", kind, len(payload)) + payload
