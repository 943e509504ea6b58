"""A VRPN server on TCP, which reports the vehicle's velocity too, as real ones may."""

import struct
from collections.abc import Sequence

from bench.emulator.devices.endpoints import TcpServer
from bench.emulator.devices.viewpoint import CLOCK_OFFSET_S, View, Viewpoint
from bench.emulator.table.sensors import Tracked
from drivers.trackers.vrpn import Vrpn
from rt_core.messages import Measurement

_COOKIE = b"vrpn: ver. 07.35  0\0\0\0\0\0"
_SENDER, _VELOCITY, _POSE = 1, 0, 1


class EmulatedVrpn(TcpServer):
    """It says no more than its cookie until it has one back."""

    def __init__(self, settings: Vrpn, machine: Tracked) -> None:
        super().__init__(_COOKIE)
        self._settings = settings
        self._viewpoint = Viewpoint(settings, machine)
        self._cookie = b""

    def serve(self, now_ns: int, readings: Sequence[Measurement]) -> None:
        if self.accept():
            self._cookie = b""
        if len(self._cookie) < len(_COOKIE):
            self._cookie += self.receive()
            if len(self._cookie) >= len(_COOKIE):
                self.send(self.names())
        elif readings and self._cookie.startswith(_COOKIE[:14]):
            self.send(b"".join(map(self.report, self._viewpoint.views(readings))))

    def names(self) -> bytes:
        named = [(-1, 0, "VRPN Control"), (-1, _SENDER, self._settings.body)]
        named += [(-2, _VELOCITY, "vrpn_Tracker Velocity"), (-2, _POSE, "vrpn_Tracker Pos_Quat")]
        return b"".join(
            _message(0, number, kind, struct.pack(">I", len(text)) + text)
            for kind, number, name in named
            for text in [name.encode() + b"\0"]
        )

    def report(self, view: View) -> bytes:
        time_us = round(CLOCK_OFFSET_S * 1e6) + view.taken_ns // 1000
        sensor = struct.pack(">ii", self._settings.sensor, 0)
        velocity = sensor + struct.pack(">8d", 0, 0, 0, 0, 0, 0, 1, 0.01)
        pose = sensor + struct.pack(">7d", *view.position_m, *view.quaternion)
        return b"".join(
            _message(time_us, _SENDER, kind, payload)
            for kind, payload in ((_VELOCITY, velocity), (_POSE, pose))
        )


def _message(time_us: int, sender: int, kind: int, payload: bytes) -> bytes:
    header = struct.pack(">IIIiiI", 24 + len(payload), *divmod(time_us, 10**6), sender, kind, 0)
    return header + payload + bytes(-len(payload) % 8)
