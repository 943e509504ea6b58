"""The host's side of the link: arming, sequence numbers, retransmission and the board's status."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from firmware_interface import protocol
from firmware_interface.framing import Channel
from firmware_interface.protocol import Arm, Cause, Disarm, Fire, OtherVersion, Packet, Status
from firmware_interface.xbee import XBee, XBeeChannel
from rt_core.addresses import Address
from rt_core.clock import MILLISECOND, SECOND, nanoseconds
from rt_core.messages import SAFE, Alarm, BoardStatus, Command, Input
from rt_core.settings import Positive, Settings

_CAUSES: dict[int, str] = {
    Cause.NONE: "armed by another program",
    Cause.POWER_ON: "power on",
    Cause.HOST_DISARMED: "host disarmed",
    Cause.LINK_SILENT: "link silent",
    Cause.WRONG_LAYOUT: (
        "its firmware is for {0.valves} thrusters and {0.swivels} swivels; "
        "flash what `airbed firmware` builds for this vehicle"
    ),
    Cause.WRONG_TIMEOUT: "it refused link.timeout_s",
    Cause.STOP_HELD: "the stop switch is pressed, or its wire is open",
    Cause.STOP_RELEASED: "the stop switch was pressed",
    Cause.WATCHDOG: "its firmware hung, and the watchdog restarted it",
}
_UDP_CAUSES = _CAUSES | {
    Cause.WRONG_LAYOUT: (
        "it is for {0.valves} thrusters and {0.swivels} swivels; start it with this vehicle's file"
    ),
    Cause.OUTPUT_DOWN: "its output failed",
    Cause.OUTPUT_FAILED: "its output failed",
}
# A command is sent this many times within the board's timeout, so lost frames cost little.
_SENDS_PER_TIMEOUT = 12
BITS_PER_BYTE = 10  # with the start and stop bits
# A board that has not reported for this long may have restarted into its bootloader.
_BOARD_QUIET_NS = SECOND // 2
# A modem that waits to be spoken to is sent a frame when a Mega's bootloader would have ended, and
# again only when a bootloader that received the frame would have timed out.
_FIRST_CALL_NS, _CALL_PERIOD_NS = 1500 * MILLISECOND, 10 * SECOND
# `airbed board` answers only a host that has called, so it is called whenever it is quiet.
_UDP_CALL_PERIOD_NS = 100 * MILLISECOND
BOARD_PORT = 47800


class LinkSettings(Settings):
    """The link to the actuator board: a serial cable, a transparent radio, an XBee or UDP."""

    kind: Literal["serial", "radio", "xbee", "udp"] = "serial"
    """What carries the link: `serial` is a cable, `radio` is a pair of transparent radio modems,
    `xbee` is an XBee in API mode at the host, and `udp` leads to an `airbed board` that you start
    yourself.
    """
    port: str | None = None
    """The serial port of the board or of the host's radio, such as /dev/ttyACM0 or COM3. The
    `hardware` rig refuses to start if it is left out; the other rigs do not use it.
    """
    baud: Annotated[int, Field(strict=True, ge=1200, le=4_000_000)] = 115200
    """The baud rate of the link. It is compiled into the firmware, so build and flash that again
    after a change.
    """
    timeout_s: Annotated[Positive, Field(ge=0.03, le=5)] = 0.3
    """The timeout of the board's link watchdog. After this long without a new command, the board
    closes every valve and disarms.
    """
    xbee: XBee | None = None
    """The settings of the XBee radios. Give them when `kind` is `xbee`, and leave them out
    otherwise.
    """
    address: Address | None = None
    """For `udp`, where `airbed board` listens, as HOST or HOST:PORT. Without it, that is loopback.
    The port is 47800 unless it is given.
    """
    host: Address | None = None
    """For `udp`, the computer that runs the flight. `airbed board` ignores every other. Without it,
    the board obeys only its own computer.
    """

    @property
    def port_baud(self) -> int:
        """The rate at which the host's port must run, to match what it is plugged into."""
        return _series_1_baud(self.baud) if self.xbee and self.xbee.legacy else self.baud

    @property
    def board_baud(self) -> int:
        """The rate at which the board's UART should run, to match what it is wired to.

        An Arduino's USB chip runs 57600 as an XBee Series 1 does, and a transparent radio may be
        one. Arduino's own core makes the same exception.
        """
        is_exception = self.baud == 57600 and not self.xbee
        return _series_1_baud(self.baud) if is_exception else self.port_baud

    def wire_ns(self, frame_bytes: int) -> int:
        """How long the host's port takes to send a frame of the actuator protocol."""
        wrapping = self.xbee.overhead_bytes if self.xbee else 0
        return (frame_bytes + wrapping) * BITS_PER_BYTE * SECOND // self.port_baud

    @model_validator(mode="after")
    def _xbee_is_addressed(self) -> Self:
        if self.kind == "xbee" and not self.xbee:
            raise ValueError("an xbee link needs xbee.address, that of the vehicle's radio")
        if self.kind != "xbee" and self.xbee:
            raise ValueError(f'xbee is set, so kind should be "xbee" and not "{self.kind}"')
        return self

    @model_validator(mode="after")
    def _goes_one_way(self) -> Self:
        if self.kind != "udp" and (self.address or self.host):
            raise ValueError(f'address and host need kind = "udp", and it is "{self.kind}"')
        if self.kind == "udp" and self.port:
            raise ValueError("port names a serial port; a udp link takes address = HOST:PORT")
        return self


def _series_1_baud(nominal: int) -> int:
    """The true rate of an XBee Series 1, whose UART divides 1 MHz by a whole number."""
    return round(1e6 / max(1, round(1e6 / nominal)))


class HostLink:
    """Sends commands to the board and reads its status.

    It arms the board once for each request to arm. If the board then disarms itself, the link does
    not arm it again.

    It writes only what the firmware could act on, because a Mega's bootloader does not start the
    firmware while any bytes arrive. A status within `leftovers_ns` of the first read is ignored: a
    USB port can deliver one that was sent before opening the port restarted the board.
    """

    def __init__(self, channel: Channel, settings: LinkSettings, leftovers_ns: int = 0) -> None:
        self._channel = XBeeChannel(channel, settings.xbee) if settings.xbee else channel
        self._settings = settings
        self._timeout_ms = round(settings.timeout_s * 1000)
        self._repeat_ns = nanoseconds(settings.timeout_s / _SENDS_PER_TIMEOUT)
        self._decoder = protocol.Decoder()
        self._command = SAFE
        self._number = 0
        self._issued_ns = 0
        self._repeat_at_ns = 0
        self._status: Status | None = None
        self._status_ns = 0
        self._answered: int | None = None
        self._session: int | None = None
        self._stopped = False
        self._write_error: OSError | None = None
        self._leftovers_ns = leftovers_ns
        self._first_read_ns: int | None = None
        self._next_call_ns = 0 if settings.kind == "udp" else _FIRST_CALL_NS
        self._may_be_armed_until_ns = 0

    def read(self, now_ns: int) -> list[Input]:
        if self._first_read_ns is None:
            self._first_read_ns = now_ns
        try:
            if self._write_error:
                raise self._write_error
            data = self._channel.read()
        except OSError as error:
            self._write_error = None
            return [Alarm("link_failed", f"the link to the board failed: {error}")]
        inputs: list[Input] = []
        for packet in self._decoder.feed(data) if data else ():
            if isinstance(packet, Status) and now_ns - self._first_read_ns >= self._leftovers_ns:
                status = self._on_status(now_ns, packet)
                # A board that cannot yet reach the valves is not yet there.
                if packet.cause != Cause.OUTPUT_DOWN or self._session is not None:
                    inputs.append(status)
            elif isinstance(packet, OtherVersion):
                detail = (
                    f"the board speaks protocol {packet.version} and this Airbed speaks "
                    f"{protocol.VERSION}; flash what `airbed firmware` builds"
                )
                inputs.append(Alarm("protocol_mismatch", detail))
        return inputs

    def write(self, now_ns: int, command: Command | None) -> None:
        """Send a new command at once, or retransmit the current one when that is due."""
        if command is not None:
            self._command, self._issued_ns = command, now_ns
            self._number = (self._number + 1) % 65536
            if not command.armed:
                self._answered = self._session = None
                self._stopped = False
        elif now_ns < self._repeat_at_ns:
            return
        packet = self._packet(now_ns)
        if not (self._can_take_effect(now_ns, packet) or self._speaks_first(now_ns)):
            return
        if not isinstance(packet, Disarm):
            # A frame may spend one timeout on its way, and the board then stays armed for another.
            self._may_be_armed_until_ns = now_ns + 2 * self._timeout_ms * MILLISECOND
        frame = protocol.encode(packet)
        # Repeats use at most half of the bandwidth, so that a new command finds no queue.
        self._repeat_at_ns = now_ns + max(self._repeat_ns, 2 * self._settings.wire_ns(len(frame)))
        try:
            self._channel.write(frame)
        except OSError as error:
            self._write_error = error

    def advice(self) -> str:
        """Say what to try, besides the port and its baud rate, when the board does not answer."""
        if self._settings.kind == "udp":
            return (
                "Check that `airbed board` runs there with this vehicle file, that link.host is "
                "this computer, and the firewall"
            )
        firmware = "`airbed firmware` builds what the board should run"
        if xbee := self._settings.xbee:
            return (
                f"The XBee at the host needs AP={xbee.api_mode}. The vehicle's needs AP=0, "
                f"the address {xbee.address}, and the host's in DH and DL. {firmware}"
            )
        if self._settings.kind == "radio":
            return (
                "Check that the radios are paired, and that both are at this baud. An XBee "
                f"Series 1 that is set to 115200 needs link.baud = 111111. {firmware}"
            )
        return firmware

    def _on_status(self, now_ns: int, status: Status) -> BoardStatus:
        self._status, self._status_ns = status, now_ns
        armed = status.cause == Cause.NONE and status.challenge == self._answered
        if armed:
            self._session = status.challenge
        # Releasing the stop switch must never arm the board.
        self._stopped |= status.cause == Cause.STOP_HELD and self._command.armed
        causes = _UDP_CAUSES if self._settings.kind == "udp" else _CAUSES
        cause = "" if armed else causes.get(status.cause, "cause {0.cause}").format(status)
        return BoardStatus(now_ns, armed, cause, status.gimbal * protocol.ANGLE_UNIT_RAD)

    def _recent_status(self, now_ns: int) -> Status | None:
        return self._status if now_ns - self._status_ns <= _BOARD_QUIET_NS else None

    def _can_take_effect(self, now_ns: int, packet: Packet) -> bool:
        """Fire and Disarm do not need a recent status, since only the way back may be broken."""
        status = self._recent_status(now_ns)
        if isinstance(packet, Disarm):
            says_armed = status is not None and status.cause == Cause.NONE
            return says_armed or now_ns < self._may_be_armed_until_ns
        return isinstance(packet, Fire) or status is not None

    def _speaks_first(self, now_ns: int) -> bool:
        """Whether to call a modem or `airbed board`, which must learn where the host is."""
        is_udp = self._settings.kind == "udp"
        has_answered = self._recent_status(now_ns) if is_udp else self._status
        if self._settings.kind == "serial" or has_answered or self._first_read_ns is None:
            return False
        if is_due := (waited_ns := now_ns - self._first_read_ns) >= self._next_call_ns:
            self._next_call_ns = waited_ns + (_UDP_CALL_PERIOD_NS if is_udp else _CALL_PERIOD_NS)
        return is_due

    def _packet(self, now_ns: int) -> Packet:
        command, status = self._command, self._status
        if not command.armed or status is None or self._stopped:
            return Disarm(self._number)
        if self._session is None:
            if status.cause == Cause.NONE:
                return Disarm(self._number)
            self._answered = status.challenge
            layout = len(command.pulses), len(command.swivels_rad)
            return Arm(self._number, status.challenge, self._timeout_ms, *layout)

        board_ms = status.clock_ms + (now_ns - self._status_ns) // MILLISECOND
        # If only a repeat gets through, it starts late but ends when the original would have.
        hold_ns = max(0, command.hold_ns - (now_ns - self._issued_ns))
        return Fire(
            self._number,
            self._session,
            (board_ms + self._timeout_ms) % 65536,
            min(hold_ns // MILLISECOND, 65535),
            command.floating,
            _int16(command.gimbal_rate_radps / protocol.RATE_UNIT_RADPS),
            tuple([_pulse_ms(pulse.delay_ns, pulse.width_ns) for pulse in command.pulses]),
            tuple([_int16(angle / protocol.ANGLE_UNIT_RAD) for angle in command.swivels_rad]),
        )


def _pulse_ms(delay_ns: int, width_ns: int) -> tuple[int, int]:
    """A pulse that cannot be delayed as long as it should be is dropped, never fired early."""
    delay_ms = delay_ns // MILLISECOND
    width_ms = min(width_ns // MILLISECOND, protocol.LONGEST_WIDTH_MS)
    return (delay_ms, width_ms) if delay_ms <= protocol.LONGEST_DELAY_MS else (0, 0)


def _int16(value: float) -> int:
    return max(-32767, min(32767, round(value)))
