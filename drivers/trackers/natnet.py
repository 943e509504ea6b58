"""OptiTrack's NatNet, versions 2 to 4, over UDP.

A frame does not state its version, so none is read until the server has said which it speaks.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from drivers.sensor import Source
from drivers.trackers.tracker import AxisName, SeenBodies, Tracker
from drivers.transport.clock_sync import COUNTED_DRIFT, ClockSync
from drivers.transport.sockets import UdpChannel, local_address_for, resolve
from drivers.transport.stream import Decoder, Stream
from rt_core.addresses import LOOPBACK, Address
from rt_core.clock import SECOND, Every, nanoseconds
from rt_core.errors import InputError
from rt_core.messages import Measurement
from rt_core.settings import Count

Version = tuple[int, int]

_COMMAND_PORT, _DATA_PORT = 1510, 1511
_SERVER_INFO, _RESPONSE, _FRAME = 1, 3, 7
_CONNECT = struct.pack("<HH", 0, 5) + b"Ping\0"
_KEEP_ALIVE = struct.pack("<HH", 10, 0)
_ASK_UP_AXIS = struct.pack("<HH", 2, 7) + b"UpAxis\0"
# By the server's answer: its up axis, and the usual `axes` for that.
_UP_AXES = {1: ("y", '["x", "-z"]'), 2: ("z", '["x", "y"]')}
# The end of the server's reply, from version 3: data port, whether it multicasts, and the group.
_CONNECTION, _CONNECTION_AT = struct.Struct("<H?4s"), 276
_EDIT_MODE = 0x04


def _is_multicast(group: str) -> str:
    with suppress(ValueError):
        if IPv4Address(group).is_multicast:
            return group
    raise ValueError(f"found {group!r}; it should be an IPv4 multicast address, as Motive shows")


class NatNet(Tracker):
    """OptiTrack Motive motion capture, over NatNet versions 2 to 4."""

    kind: Literal["natnet"] = "natnet"
    server: Address = LOOPBACK
    """The address of the computer that runs Motive, as HOST or HOST:PORT. The port is Motive's
    command port, 1510 unless it is given.
    """
    body: Count
    """The streaming ID of the vehicle's rigid body in Motive."""
    multicast_group: Annotated[str, AfterValidator(_is_multicast)] | None = None
    """The IPv4 multicast address to which Motive streams. If it is left out, it is the one that
    Motive reports; a Motive older than 2.0 reports none, and must then stream by unicast.
    """
    data_port: Annotated[Count, Field(ge=1, le=65535)] | None = None
    """A UDP port on which to listen for frames too, which Motive calls the data port. If it is left
    out, multicast uses the port that Motive reports, or else 1511, and unicast frames are expected
    on the socket that asked for them.
    """
    axes: tuple[AxisName, AxisName] = ("x", "-z")

    def decoder(self, name: str) -> "NatNetDecoder":
        return NatNetDecoder(name, self)

    def open(self, name: str) -> Source:
        return NatNetClient(self.decoder(name), self)


class Body(NamedTuple):
    number: int
    position_m: tuple[float, ...]
    quaternion: tuple[float, ...]
    tracked: bool


class Route(NamedTuple):
    """Where frames arrive, besides the command socket. `group` is None for unicast."""

    group: str | None
    port: int


def read_frame(packet: bytes, version: Version) -> tuple[int, list[Body]]:
    """A frame's number and rigid bodies. Raises struct.error or ValueError if it is damaged."""
    at = 4

    def take(layout: str) -> tuple[int, ...]:
        nonlocal at
        at += struct.calcsize(layout)
        return struct.unpack_from(layout, packet, at - struct.calcsize(layout))

    def bodies(count: int) -> Iterator[Body]:
        nonlocal at
        for _ in range(count):
            number, *pose = take("<i7f")
            markers = take("<I")[0] if version < (3, 0) else 0
            at += 20 * markers + 4  # marker positions, IDs and sizes, then the mean error
            tracked = version < (2, 6) or bool(take("<H")[0] & 1)
            yield Body(number, tuple(pose[:3]), tuple(pose[3:]), tracked)

    section = "<I4x" if version >= (4, 1) else "<I"
    (frame,) = take("<i")
    for _ in range(take(section)[0]):  # marker sets
        at = packet.index(0, at) + 1
        (markers,) = take("<I")
        at += 12 * markers
    (unlabelled,) = take(section)
    at += 12 * unlabelled
    return frame, list(bodies(take(section)[0]))


class NatNetDecoder(Decoder):
    """Takes one datagram at a time."""

    def __init__(self, name: str, settings: NatNet) -> None:
        self.version: Version | None = None
        self.frame_ns: int | None = None
        self.multicast: Route | None = None
        self._name = name
        self._settings = settings
        self._bodies = SeenBodies(settings.body)
        self._clock = ClockSync()
        self._ticks_per_s = 0
        self._is_playback = False
        self._wrong_axes: str | None = None
        self._turn: tuple[float, ...] | None = None

    def feed(self, data: bytes, arrived_ns: int) -> list[Measurement]:
        with suppress(struct.error, ValueError, OverflowError):
            kind, length = struct.unpack_from("<HH", data)
            if length == len(data) - 4 and kind == _SERVER_INFO:
                self._parse_server(data)
            elif length == len(data) - 4 == 4 and kind == _RESPONSE:
                self._parse_up_axis(data)
            elif length == len(data) - 4 and kind == _FRAME:
                return self._parse_frame(data, arrived_ns)
        return []

    def advice(self) -> str | None:
        if self.version is None:
            return (
                f"no NatNet server answers at {self._settings.server}. Check `server`, the "
                "firewall, and that streaming is switched on in Motive for that interface"
            )
        if not 2 <= self.version[0] <= 4:
            return "the server speaks NatNet {}.{}, and Airbed reads 2 to 4; try VRPN".format(
                *self.version
            )
        if self._is_playback:
            return "Motive is in Edit mode, and streams a recorded take. Switch it to Live mode"
        if known := self._wrong_axes or self._bodies.advice():
            return known
        if self.multicast:
            return (
                "the server multicasts to {}:{}, but no rigid body comes. Check that Motive "
                "streams rigid bodies, the firewall, and any `multicast_group` or `data_port`; "
                "or have it stream by unicast"
            ).format(*self.multicast)
        return (
            "the server answers, but no rigid body comes. Have Motive stream rigid bodies by "
            "unicast, or else set `multicast_group` and `data_port` as it shows them"
        )

    def doubt(self) -> str | None:
        return self._settings.tilt_doubt(self._turn)

    def _parse_server(self, packet: bytes) -> None:
        version: Version = struct.unpack_from("<BB", packet, 264)
        if version != self.version:
            self._clock = ClockSync(COUNTED_DRIFT) if version < (2, 7) else ClockSync()
        self.version = version
        self._ticks_per_s = int.from_bytes(packet[268:276], "little")
        self.multicast = None
        if len(packet) >= _CONNECTION_AT + _CONNECTION.size:
            port, multicasts, group = _CONNECTION.unpack_from(packet, _CONNECTION_AT)
            if multicasts and port and IPv4Address(group).is_multicast:
                self.multicast = Route(str(IPv4Address(group)), port)

    def _parse_up_axis(self, packet: bytes) -> None:
        """With the vertical among `axes`, one coordinate would stay still as the vehicle moved."""
        up, usual = _UP_AXES.get(int.from_bytes(packet[4:], "little"), (self._settings.up, ""))
        self._wrong_axes = None
        if up != self._settings.up:
            self._wrong_axes = f"Motive streams with {up} up. Set axes = {usual}, or change that"

    def _parse_frame(self, packet: bytes, arrived_ns: int) -> list[Measurement]:
        if self.version is None or not 2 <= self.version[0] <= 4:
            return []
        frame, bodies = read_frame(packet, self.version)
        # A frame ends with its flags, from version 2.6, and then a tag of four bytes.
        self._is_playback = self.version >= (2, 6) and bool(packet[-6] & _EDIT_MODE)
        if self._is_playback or self._wrong_axes:
            return []
        self.frame_ns = arrived_ns
        for number, position_m, quaternion, tracked in bodies:
            if self._bodies.is_ours(number) and tracked:
                self._turn = quaternion
                source_s, age_s = self._times_s(packet, frame, self.version)
                taken_ns = self._clock.taken_ns(nanoseconds(source_s), age_s, arrived_ns)
                return self._settings.readings(
                    self._name, position_m, quaternion, taken_ns, arrived_ns
                )
        return []

    def _times_s(self, packet: bytes, frame: int, version: Version) -> tuple[float, float]:
        """The frame's timestamp, and the latency from its exposure to its transmission.

        The trailer is read from the packet's end, so sections after the bodies need no parser.
        """
        if version < (2, 7):
            return frame / self._settings.rate_hz, 0.0
        if version < (3, 0):
            return struct.unpack("<d6x", packet[-14:])[0], 0.0
        layout = "<dQ8xQ14x" if version >= (4, 1) else "<dQ8xQ6x"
        source_s, exposed, sent = struct.unpack(layout, packet[-struct.calcsize(layout) :])
        known = self._ticks_per_s and exposed
        return source_s, (sent - exposed) / self._ticks_per_s if known else 0.0


class NatNetClient(Source):
    """Sends connection requests until frames arrive, and then keep-alive messages.

    It therefore reconnects by itself after Motive restarts. It listens for frames where the server
    says that it sends them, unless the settings say otherwise.
    """

    def __init__(self, decoder: NatNetDecoder, settings: NatNet) -> None:
        self._server = resolve(settings.server, _COMMAND_PORT)
        self._here = local_address_for(self._server)
        self._decoder, self._settings = decoder, settings
        self._prompt = Every(SECOND // 2)
        self._was_flowing = False
        self._failure = ""
        self._route = self._wanted_route()
        self._data = self._listen()
        self._commands = UdpChannel((self._here, 0), self._server)
        self._replies = Stream(self._commands, decoder)

    def read(self, now_ns: int) -> list[Measurement]:
        if self._prompt.due(now_ns):
            self._send_prompt(now_ns)
        measurements = self._replies.read(now_ns)
        if (route := self._wanted_route()) != self._route:
            self._follow(route)
        return measurements + (self._data.read(now_ns) if self._data else [])

    def advice(self) -> str:
        return self._failure or self._replies.advice()

    def doubt(self) -> str | None:
        return self._replies.doubt()

    def close(self) -> None:
        self._replies.close()
        if self._data:
            self._data.close()

    def _send_prompt(self, now_ns: int) -> None:
        frame_ns = self._decoder.frame_ns
        flowing = frame_ns is not None and now_ns - frame_ns < SECOND // 2
        # The question goes first, so that its answer comes before any frame. It is asked once more
        # after that, for a server that answers only a connected client.
        if not (flowing and self._was_flowing):
            self._commands.write(_ASK_UP_AXIS)
        self._commands.write(_KEEP_ALIVE if flowing else _CONNECT)
        self._was_flowing = flowing

    def _wanted_route(self) -> Route | None:
        told_group, told_port = self._decoder.multicast or (None, _DATA_PORT)
        group, port = self._settings.multicast_group or told_group, self._settings.data_port
        return Route(group, port or told_port) if group or port else None

    def _listen(self) -> Stream | None:
        if not self._route:
            return None
        group, port = self._route
        return Stream(UdpChannel((self._here, port), self._server, group), self._decoder)

    def _follow(self, route: Route | None) -> None:
        if self._data:
            self._data.close()
        self._route, self._data, self._failure = route, None, ""
        try:
            self._data = self._listen()
        except InputError as error:
            self._failure = str(error)
