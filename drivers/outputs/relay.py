"""The board's rules with orders in place of pins. It does no I/O and reads no clock."""

import math
from collections.abc import Callable, Sequence

from drivers.outputs.output import Order
from firmware_interface.board import Board
from rt_core.clock import MILLISECOND, SECOND, nanoseconds
from rt_core.vehicle import Vehicle

_REPEAT_NS = 25 * MILLISECOND
# Electronics may take only the first packet of each period, so duties are repeated no more often
# than a heartbeat needs.
_REPEAT_DUTIES_NS = 300 * MILLISECOND
_LONGEST_GRACE_NS = 50 * MILLISECOND
# A valve that has to rest must not close between two commands of one pulse, if the second is late.
_BRIDGE_NS = 5 * MILLISECOND


class Relay:
    """Sends levels at each edge or duties at each command, and repeats the order that stands."""

    def __init__(self, vehicle: Vehicle, sends: str, send: Callable[[int, Order], None]) -> None:
        self.gimbal_rad = 0.0
        self._send = send
        self._sends_duties = sends == "duties"
        self._count = len(vehicle.thrusters)
        self._reversible = vehicle.reversible_fans
        self._gimbal_limit_rad = 1.0 if vehicle.wheel else math.pi / 2
        self._channels = [0.0] * len(vehicle.channels)
        self._swivels_rad = [0.0] * len(vehicle.swivels)
        self._rate_radps, self._bearings = 0.0, False
        self._sent: Order | None = None
        self._now_ns = self._repeat_at_ns = 0
        grace_ns = min(nanoseconds(vehicle.valves.period_s / 2), _LONGEST_GRACE_NS)
        layout = len(self._channels), len(self._swivels_rad)
        self.board = Board(
            self,
            *layout,
            grace_ns=grace_ns * self._sends_duties,
            bridge_ns=_BRIDGE_NS if vehicle.valves.shortest_off_s else 0,
        )

    @property
    def next_ns(self) -> int:
        return min(self.board.next_ns, self._repeat_at_ns)

    def receive(self, now_ns: int, data: bytes) -> None:
        self._turn_gimbal(now_ns)
        self.board.receive(now_ns, data)
        self._pass_on(now_ns)

    def run(self, now_ns: int) -> None:
        self.receive(now_ns, b"")

    def transmit(self) -> bytes:
        return self.board.transmit()

    def set_valve(self, index: int, on: bool) -> None:
        if not self._sends_duties:
            self._channels[index] = float(on)

    def set_duties(self, duties: Sequence[float]) -> None:
        if self._sends_duties:
            self._channels, self._repeat_at_ns = list(duties), self._now_ns

    def set_swivel(self, index: int, angle_rad: float) -> None:
        self._swivels_rad[index] = angle_rad

    def set_gimbal_rate(self, rate_radps: float) -> None:
        self._rate_radps = rate_radps

    def set_bearings(self, on: bool) -> None:
        self._bearings = on

    def _turn_gimbal(self, now_ns: int) -> None:
        """Like the firmware, it knows the gimbal's angle only from the rates that it ordered."""
        angle_rad = self.gimbal_rad + self._rate_radps * (now_ns - self._now_ns) / SECOND
        self.gimbal_rad = max(-self._gimbal_limit_rad, min(self._gimbal_limit_rad, angle_rad))
        self._now_ns = now_ns

    def _pass_on(self, now_ns: int) -> None:
        thrusters = self._channels[: self._count]
        for index, backwards in zip(self._reversible, self._channels[self._count :], strict=True):
            thrusters[index] -= backwards
        armed = self.board.armed
        order = Order(
            armed, self._bearings, tuple(thrusters), tuple(self._swivels_rad), self._rate_radps
        )
        if order != self._sent or now_ns >= self._repeat_at_ns:
            period_ns = _REPEAT_DUTIES_NS if armed and self._sends_duties else _REPEAT_NS
            self._sent, self._repeat_at_ns = order, now_ns + period_ns
            self._send(now_ns, order)
