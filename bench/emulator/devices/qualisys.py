"""The real-time server of Qualisys Track Manager (QTM), on its little-endian TCP port."""

import struct
from collections.abc import Sequence
from xml.sax.saxutils import escape

import numpy as np

from bench.emulator.devices.endpoints import TcpServer
from bench.emulator.devices.viewpoint import CLOCK_OFFSET_S, View, Viewpoint
from bench.emulator.table.sensors import Tracked
from drivers.trackers.qualisys import Qualisys
from rt_core.messages import Measurement

CONNECTED, CAPTURE_STARTED, CAPTURE_STOPPED, PLAYBACK_STARTED = 1, 3, 4, 8
_ERROR, _REPLY, _XML, _DATA, _NO_MORE_DATA, _EVENT = 0, 1, 2, 3, 4, 6


class EmulatedQualisys(TcpServer):
    """It lists another body before the vehicle's. Every other body is out of view."""

    _received: bytes

    def __init__(self, settings: Qualisys, machine: Tracked, newest_minor: int = 25) -> None:
        super().__init__(text_packet(_REPLY, "QTM RT Interface connected"))
        self.bodies = [f"not {settings.body}", settings.body]
        self.is_in_view = True
        self._body = settings.body
        self._viewpoint = Viewpoint(settings, machine)
        self._newest_minor = newest_minor
        self._state = CONNECTED
        self._zero_us = -round(CLOCK_OFFSET_S * 1e6)
        self._frames = 0
        self._forget_client()

    def serve(self, now_ns: int, readings: Sequence[Measurement]) -> None:
        if self.accept():
            self._forget_client()
        self.send(self.answer(self.receive()))
        if self._is_streaming and self._state != CAPTURE_STOPPED:
            self.send(b"".join(map(self.frame, self._viewpoint.views(readings))))

    def change_state(self, event: int, now_ns: int) -> None:
        """What an operator does in QTM. A capture's clock starts from zero."""
        self._state, self._zero_us, self._frames = event, now_ns // 1000, 0
        self.send(_packet(_EVENT, bytes([event])))
        if self._is_streaming and event == CAPTURE_STOPPED:
            self.send(_packet(_NO_MORE_DATA))

    def answer(self, received: bytes) -> bytes:
        self._received += received
        answers = b""
        while 8 <= (size := int.from_bytes(self._received[:4], "little")) <= len(self._received):
            command, self._received = self._received[8:size], self._received[size:]
            answers += self._obey(command.rstrip(b"\0").decode(errors="replace").lower().split())
        return answers

    def parameters(self) -> bytes:
        root = f"QTM_Parameters_Ver_{self._version}"
        bodies = "".join(
            f"<Body><Name>{escape(name)}</Name><Mesh><Name/></Mesh></Body>" for name in self.bodies
        )
        return text_packet(_XML, f"<{root}><The_6D>{bodies}</The_6D></{root}>")

    def frame(self, view: View) -> bytes:
        # Rodrigues' formula turns each of the body's axes, and those are the matrix's columns.
        up, cos, sin = np.array(view.up), np.cos(view.turn_rad), np.sin(view.turn_rad)
        axes = cos * np.eye(3) + sin * np.cross(up, np.eye(3)) + (1 - cos) * np.outer(up, up)
        seen = struct.pack("<12f", *(1000 * each for each in view.position_m), *axes.flat)
        lost = b"\xff" * len(seen)  # NaN
        poses = b"".join(
            seen if name == self._body and self.is_in_view else lost for name in self.bodies
        )
        self._frames += 1
        header = struct.pack("<qII", view.taken_ns // 1000 - self._zero_us, self._frames, 1)
        component = struct.pack("<IIihh", 16 + len(poses), 5, len(self.bodies), 0, 0)
        return _packet(_DATA, header + component + poses)

    def _forget_client(self) -> None:
        self._received, self._version, self._is_streaming = b"", "1.1", False

    def _obey(self, words: list[str]) -> bytes:
        match words:
            case ["version", version]:
                if version not in [f"1.{minor}" for minor in range(8, self._newest_minor + 1)]:
                    return text_packet(_ERROR, "Version NOT supported")
                self._version = version
                return text_packet(_REPLY, f"Version set to {version}")
            case _ if self._version == "1.1":
                pass  # its layouts are not emulated
            case ["getstate"]:
                return _packet(_EVENT, bytes([self._state]))
            case ["getparameters", "6d"]:
                return self.parameters()
            case ["streamframes", "allframes", "6d"]:
                self._is_streaming = True
                return _packet(_NO_MORE_DATA) if self._state == CAPTURE_STOPPED else b""
            case ["streamframes", "stop"]:
                self._is_streaming = False
                return b""
        return text_packet(_ERROR, "Parse Error")


def text_packet(kind: int, text: str) -> bytes:
    return _packet(kind, text.encode() + b"\0")


def _packet(kind: int, payload: bytes = b"") -> bytes:
    return struct.pack("<II", 8 + len(payload), kind) + payload
