"""The packets of the actuator protocol. `docs/reference/protocol.md` is the specification."""

import struct
from enum import IntEnum
from typing import NamedTuple

from firmware_interface.framing import ENVELOPE_BYTES, LARGEST_FRAME_BYTES, FrameDecoder, enclose

VERSION = 1
ANGLE_UNIT_RAD = 1e-4
RATE_UNIT_RADPS = 1e-3
LONGEST_DELAY_MS = 1023
LONGEST_WIDTH_MS = 16383
TIMEOUTS_MS = range(30, 5001)
STATUS_PERIOD_MS = 50


class Cause(IntEnum):
    """Why the board is not armed."""

    NONE = 0
    POWER_ON = 1
    HOST_DISARMED = 2
    LINK_SILENT = 3
    WRONG_LAYOUT = 4
    WRONG_TIMEOUT = 5
    STOP_HELD = 6
    STOP_RELEASED = 7
    WATCHDOG = 8
    OUTPUT_DOWN = 9
    OUTPUT_FAILED = 10


class Arm(NamedTuple):
    """Answers the board's challenge, which changes whenever it disarms or restarts."""

    number: int
    challenge: int
    timeout_ms: int
    valves: int
    swivels: int


class Disarm(NamedTuple):
    number: int


class Fire(NamedTuple):
    """One actuator command. It expires when the board's clock passes `deadline_ms`.

    Each pulse is (delay, width) in ms.
    """

    number: int
    challenge: int
    deadline_ms: int
    hold_ms: int
    floating: bool
    gimbal_rate: int
    pulses: tuple[tuple[int, int], ...]
    swivels: tuple[int, ...]


class Status(NamedTuple):
    """The board's report. It is armed when `cause` is NONE.

    `number` is the sequence number of the last Fire that it executed.
    """

    number: int
    challenge: int
    clock_ms: int
    cause: int
    gimbal: int
    corrupt_frames: int
    valves: int
    swivels: int


class OtherVersion(NamedTuple):
    """A valid frame of a protocol version that this one cannot read."""

    version: int


Packet = Arm | Disarm | Fire | Status

_TYPE_OF: dict[type[Packet], int] = {Arm: 1, Disarm: 2, Fire: 3, Status: 128}
_KIND_OF = {code: kind for kind, code in _TYPE_OF.items()}
_FIXED: dict[type[Packet], struct.Struct] = {
    Arm: struct.Struct("<HIHBB"),
    Disarm: struct.Struct("<H"),
    Fire: struct.Struct("<HIHH?hBB"),
    Status: struct.Struct("<HIHBhHBB"),
}
# A pulse is 24 bits: the delay in the low 10, and the width above them.
_PULSE = struct.Struct("<BH")
_SWIVEL = struct.Struct("<h")


def fire_bytes(valves: int, swivels: int) -> int:
    """The length on the wire of a Fire frame for such a vehicle."""
    return ENVELOPE_BYTES + 2 + _FIXED[Fire].size + valves * _PULSE.size + swivels * _SWIVEL.size


def check_fits(valves: int, swivels: int) -> None:
    """Raise ValueError if a command for such a vehicle would not fit in one frame."""
    if (size := fire_bytes(valves, swivels)) > LARGEST_FRAME_BYTES:
        raise ValueError(
            f"{valves} thrusters with {swivels} swivels need a frame of {size} bytes, and the "
            f"actuator protocol allows {LARGEST_FRAME_BYTES}. A reversible fan counts as two"
        )


def is_after(later: int, earlier: int) -> bool:
    """Compare 16-bit sequence numbers or clocks that wrap around (serial number arithmetic)."""
    return 0 < (later - earlier) % 65536 < 32768


def encode(packet: Packet) -> bytes:
    kind = type(packet)
    if isinstance(packet, Fire):
        fields = _FIXED[Fire].pack(*packet[:6], len(packet.pulses), len(packet.swivels))
        for delay, width in packet.pulses:
            fields += _PULSE.pack(delay & 255, delay >> 8 | width << 2)
        for angle in packet.swivels:
            fields += _SWIVEL.pack(angle)
    else:
        fields = _FIXED[kind].pack(*packet)
    return enclose(bytes((VERSION, _TYPE_OF[kind])) + fields)


class Decoder:
    """Turns any bytes into the packets that they hold. It never raises."""

    def __init__(self) -> None:
        self._frames = FrameDecoder()

    @property
    def corrupt_frames(self) -> int:
        return self._frames.corrupt

    def feed(self, data: bytes) -> list[Packet | OtherVersion]:
        packets: list[Packet | OtherVersion] = []
        for body in self._frames.feed(data):
            try:
                packets.append(_parse(body) if body[0] == VERSION else OtherVersion(body[0]))
            except (LookupError, struct.error):
                self._frames.corrupt += 1
        return packets


def _parse(body: bytes) -> Packet:
    kind, fields = _KIND_OF[body[1]], body[2:]
    if kind is not Fire:
        return kind(*_FIXED[kind].unpack(fields))
    *head, valves, swivels = _FIXED[Fire].unpack_from(fields)
    tail = struct.unpack(f"<{'BH' * valves}{swivels}h", fields[_FIXED[Fire].size :])
    halves = zip(tail[: 2 * valves : 2], tail[1 : 2 * valves : 2], strict=True)
    pulses = tuple([(low | (high & 3) << 8, high >> 2) for low, high in halves])
    return Fire._make((*head, pulses, tail[2 * valves :]))
