"""The board's side of the actuator protocol in Python, for the emulator and `airbed board`."""

from collections.abc import Sequence
from typing import Protocol

from firmware_interface import protocol
from firmware_interface.protocol import Arm, Cause, Disarm, Fire, Status, is_after
from rt_core.clock import MILLISECOND

_STATUS_PERIOD_NS = protocol.STATUS_PERIOD_MS * MILLISECOND
_NEVER = 2**63
_UNARMABLE = Cause.STOP_HELD, Cause.OUTPUT_DOWN


class Pins(Protocol):
    """What the board is wired to."""

    def set_valve(self, index: int, on: bool) -> None: ...

    def set_duties(self, duties: Sequence[float]) -> None:
        """The share of the hold for which each valve will be on. All are 0 once the hold ends."""

    def set_swivel(self, index: int, angle_rad: float) -> None: ...

    def set_gimbal_rate(self, rate_radps: float) -> None: ...

    def set_bearings(self, on: bool) -> None: ...

    @property
    def gimbal_rad(self) -> float: ...


class FarEnd(Protocol):
    """What the host's serial port leads to: a board, or a radio with a board behind it."""

    @property
    def next_ns(self) -> int:
        """Call `run` at this time or sooner."""

    def run(self, now_ns: int) -> None: ...

    def receive(self, now_ns: int, data: bytes) -> None: ...

    def transmit(self) -> bytes: ...


class Board:
    """The firmware's rules in Python. `boots` stands for a counter kept across restarts.

    It cannot be armed while `output_is_down`. Duties and the gimbal's rate outlast their hold by
    `grace_ns`, so that a command which comes slightly late is not preceded by zeros. Likewise, a
    pulse that lasts to the end of its hold goes on for `bridge_ns`.
    """

    def __init__(
        self,
        pins: Pins,
        valves: int,
        swivels: int,
        boots: int = 1,
        grace_ns: int = 0,
        bridge_ns: int = 0,
    ) -> None:
        self.next_ns = 0
        self.stop_pressed = False
        self.output_is_down = False
        self._grace_ns, self._bridge_ns = grace_ns, bridge_ns
        self._pins = pins
        self._layout = valves, swivels
        self._decoder = protocol.Decoder()
        self._cause = Cause.POWER_ON
        self._challenge = boots << 16
        self._number: int | None = None
        self._timeout_ns = 0
        self._silent_at_ns = _NEVER
        self._hold_ends_ns = _NEVER
        self._status_at_ns = 0
        self._windows = [(0, 0)] * valves
        self._outbox = b""

    @property
    def cause(self) -> Cause:
        return Cause.OUTPUT_DOWN if self.output_is_down and not self.armed else self._cause

    @property
    def armed(self) -> bool:
        return self._cause == Cause.NONE

    def disarm(self, now_ns: int, challenge: int) -> None:
        """Disarm as the host could, and report at once with this challenge."""
        self._disarm(now_ns, Cause.HOST_DISARMED if self.armed else self._cause)
        self._challenge = challenge

    def receive(self, now_ns: int, data: bytes) -> None:
        for packet in self._decoder.feed(data):
            if isinstance(packet, Fire):
                self._fire(now_ns, packet)
            elif isinstance(packet, Arm):
                self._arm(now_ns, packet)
            elif isinstance(packet, Disarm) and self.armed:
                self._disarm(now_ns, Cause.HOST_DISARMED)
        self.run(now_ns)

    def transmit(self) -> bytes:
        data, self._outbox = self._outbox, b""
        return data

    def run(self, now_ns: int) -> None:
        if self.stop_pressed != (self._cause == Cause.STOP_HELD):
            self._disarm(now_ns, Cause.STOP_HELD if self.stop_pressed else Cause.STOP_RELEASED)
        if self.output_is_down and self.armed:
            self._disarm(now_ns, Cause.OUTPUT_FAILED)
        if now_ns >= self._silent_at_ns:
            self._disarm(now_ns, Cause.LINK_SILENT)
        if now_ns >= self._hold_ends_ns:
            self._hold_ends_ns = _NEVER
            self._pins.set_duties([0.0] * len(self._windows))
            self._pins.set_gimbal_rate(0.0)
        if now_ns >= self._status_at_ns:
            self._report(now_ns)
        next_ns = min(self._silent_at_ns, self._hold_ends_ns, self._status_at_ns)
        for index, (opens_ns, closes_ns) in enumerate(self._windows):
            self._pins.set_valve(index, opens_ns <= now_ns < closes_ns)
            if opens_ns < closes_ns > now_ns:
                next_ns = min(next_ns, opens_ns if opens_ns > now_ns else closes_ns)
        self.next_ns = next_ns

    def _arm(self, now_ns: int, arm: Arm) -> None:
        if arm.challenge != self._challenge or self.cause in _UNARMABLE:
            return
        if self.armed:
            if self._number is None:  # the host has yet to hear the answer
                self._silent_at_ns = now_ns + self._timeout_ns
            return
        self._status_at_ns = now_ns
        if (arm.valves, arm.swivels) != self._layout:
            self._cause = Cause.WRONG_LAYOUT
        elif arm.timeout_ms not in protocol.TIMEOUTS_MS:
            self._cause = Cause.WRONG_TIMEOUT
        else:
            self._cause, self._number = Cause.NONE, None
            self._timeout_ns = arm.timeout_ms * MILLISECOND
            self._silent_at_ns = now_ns + self._timeout_ns

    def _fire(self, now_ns: int, fire: Fire) -> None:
        time_left_ms = (fire.deadline_ms - now_ns // MILLISECOND) % 65536
        if (
            not self.armed
            or fire.challenge != self._challenge
            or (len(fire.pulses), len(fire.swivels)) != self._layout
            or time_left_ms * MILLISECOND > 2 * self._timeout_ns
            or (self._number is not None and is_after(self._number, fire.number))
        ):
            return
        self._silent_at_ns = now_ns + self._timeout_ns
        if fire.number == self._number:
            return  # a repeat shows that the host is alive, and fires nothing twice
        self._number = fire.number
        self._hold_ends_ns = now_ns + fire.hold_ms * MILLISECOND + self._grace_ns
        self._windows = [
            (now_ns + delay * MILLISECOND, now_ns + min(delay + width, fire.hold_ms) * MILLISECOND)
            for delay, width in fire.pulses
        ]
        hold_ns = max(1, fire.hold_ms) * MILLISECOND
        self._pins.set_duties([max(0, closes - opens) / hold_ns for opens, closes in self._windows])
        if self._bridge_ns:
            self._windows = [
                (opens, closes + self._bridge_ns * (opens < closes == now_ns + hold_ns))
                for opens, closes in self._windows
            ]
        for index, angle in enumerate(fire.swivels):
            self._pins.set_swivel(index, angle * protocol.ANGLE_UNIT_RAD)
        self._pins.set_gimbal_rate(fire.gimbal_rate * protocol.RATE_UNIT_RADPS)
        self._pins.set_bearings(fire.floating)

    def _disarm(self, now_ns: int, cause: Cause) -> None:
        self._cause = cause
        self._challenge = (self._challenge + 1) % 2**32
        self._windows = [(0, 0)] * len(self._windows)
        self._silent_at_ns = _NEVER
        self._hold_ends_ns = self._status_at_ns = now_ns
        self._pins.set_bearings(False)

    def _report(self, now_ns: int) -> None:
        self._status_at_ns = now_ns + _STATUS_PERIOD_NS
        status = Status(
            self._number or 0,
            self._challenge,
            now_ns // MILLISECOND % 65536,
            self.cause,
            round(self._pins.gimbal_rad / protocol.ANGLE_UNIT_RAD),
            self._decoder.corrupt_frames % 65536,
            *self._layout,
        )
        self._outbox += protocol.encode(status)
