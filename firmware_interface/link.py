"""The host's side of the link: arming, numbering, repeating and reading status."""

from typing import Annotated, Protocol

from pydantic import Field

from firmware_interface import protocol
from firmware_interface.protocol import Arm, Cause, Disarm, Fire, OtherVersion, Packet, Status
from rt_core.clock import MILLISECOND, nanoseconds
from rt_core.messages import SAFE, Alarm, BoardStatus, Command, Input
from rt_core.settings import Positive, Settings

_CAUSES = {cause.value: cause.name.lower().replace("_", " ") for cause in Cause if cause}
# A command is sent this many times within the board's timeout, so one lost frame costs nothing.
_SENDS_PER_TIMEOUT = 6


class LinkSettings(Settings):
    """The board closes everything after `timeout_s` without a fresh command."""

    port: str | None = None
    baud: Annotated[int, Field(strict=True, ge=1200, le=4_000_000)] = 115200
    timeout_s: Annotated[Positive, Field(ge=0.03, le=5)] = 0.3


class Channel(Protocol):
    """A pipe of bytes. Neither call blocks, and both raise OSError when it is broken."""

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> None: ...


class HostLink:
    """Arms once for each time that it is asked to. If the board then disarms, it stays so."""

    def __init__(self, channel: Channel, settings: LinkSettings) -> None:
        self._channel = channel
        self._timeout_ms = round(settings.timeout_s * 1000)
        self._repeat_ns = nanoseconds(settings.timeout_s / _SENDS_PER_TIMEOUT)
        self._decoder = protocol.Decoder()
        self._command = SAFE
        self._number = 0
        self._sent_ns = 0
        self._status: Status | None = None
        self._status_ns = 0
        self._answered: int | None = None
        self._session: int | None = None
        self._write_error: OSError | None = None

    def read(self, now_ns: int) -> list[Input]:
        try:
            if self._write_error:
                raise self._write_error
            data = self._channel.read()
        except OSError as error:
            self._write_error = None
            return [Alarm("link_failed", f"the link to the board failed: {error}")]
        inputs: list[Input] = []
        for packet in self._decoder.feed(data) if data else ():
            if isinstance(packet, Status):
                inputs.append(self._hear(now_ns, packet))
            elif isinstance(packet, OtherVersion):
                detail = (
                    f"the board speaks protocol {packet.version} and this Airbed speaks "
                    f"{protocol.VERSION}; flash matching firmware"
                )
                inputs.append(Alarm("protocol_mismatch", detail))
        return inputs

    def write(self, now_ns: int, command: Command | None) -> None:
        """Send a new command at once, or repeat the standing one when that is due."""
        if command is not None:
            self._command = command
            self._number = (self._number + 1) % 65536
            if not command.armed:
                self._answered = self._session = None
        elif now_ns - self._sent_ns < self._repeat_ns:
            return
        self._sent_ns = now_ns
        try:
            self._channel.write(protocol.encode(self._packet(now_ns)))
        except OSError as error:
            self._write_error = error

    def _hear(self, now_ns: int, status: Status) -> BoardStatus:
        self._status, self._status_ns = status, now_ns
        armed = status.cause == Cause.NONE and status.challenge == self._answered
        if armed:
            self._session = status.challenge
        cause = "" if armed else _CAUSES.get(status.cause, "armed by another program")
        return BoardStatus(now_ns, armed, cause, status.gimbal * protocol.ANGLE_UNIT_RAD)

    def _packet(self, now_ns: int) -> Packet:
        command, status = self._command, self._status
        if not command.armed or status is None:
            return Disarm(self._number)
        if self._session is None:
            if status.cause == Cause.NONE:
                return Disarm(self._number)
            self._answered = status.challenge
            layout = len(command.pulses), len(command.swivels_rad)
            return Arm(self._number, status.challenge, self._timeout_ms, *layout)

        board_ms = status.clock_ms + (now_ns - self._status_ns) // MILLISECOND
        return Fire(
            self._number,
            self._session,
            (board_ms + self._timeout_ms) % 65536,
            command.hold_ns // MILLISECOND,
            command.floating,
            _int16(command.gimbal_rate_radps / protocol.RATE_UNIT_RADPS),
            tuple([_pulse_ms(pulse.delay_ns, pulse.width_ns) for pulse in command.pulses]),
            tuple([_int16(angle / protocol.ANGLE_UNIT_RAD) for angle in command.swivels_rad]),
        )


def _pulse_ms(delay_ns: int, width_ns: int) -> tuple[int, int]:
    """A pulse that cannot be delayed as long as it should be is dropped, never fired early."""
    delay_ms = delay_ns // MILLISECOND
    return (delay_ms, width_ns // MILLISECOND) if delay_ms <= protocol.LONGEST_DELAY_MS else (0, 0)


def _int16(value: float) -> int:
    return max(-32767, min(32767, round(value)))
