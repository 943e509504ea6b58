"""Orders as a UDP packet of numbers, as Simulink's UDP Receive block takes them."""

import socket
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import Field

from drivers.outputs.output import Order, Output
from drivers.outputs.signals import Entry, MappedOutput, Signals, slots
from drivers.ros2.settings import Ros2Settings
from drivers.transport.numbers import MOST_NUMBERS, NumberPacket
from drivers.transport.sockets import local_address_for, resolve, udp_socket
from rt_core.addresses import AddressWithPort
from rt_core.clock import SECOND
from rt_core.vehicle import Vehicle

# A port counts as closed for this long after a refusal, and until that long after the first packet.
# Linux sends another computer only one refusal a second.
_REFUSED_NS, _FIRST_ANSWER_NS = 3 * SECOND // 2, SECOND // 10


class UdpOutput(MappedOutput, NumberPacket):
    """A row of numbers in a UDP packet, as a Simulink model or a short script receives it."""

    kind: Literal["udp"] = "udp"
    address: AddressWithPort
    """Where the electronics listen, as HOST:PORT."""
    values: Annotated[tuple[Entry, ...], Field(min_length=1, max_length=MOST_NUMBERS)]
    """The numbers in the packet, in order. Each is a constant or a signal, such as `thrusters`,
    `thruster.3` or `bearings`.
    """

    @property
    def destination(self) -> str:
        return f"UDP {self.address}"

    def open(self, vehicle: Vehicle, network: Ros2Settings) -> Output:
        return UdpSender(self, vehicle)

    def carried(self, vehicle: Vehicle) -> set[str]:
        placed = slots(self.values, vehicle)
        for slot in placed:
            self.check_number(slot, self.number, vehicle)
        return self.signals_in(placed, vehicle)


class UdpSender(Output):
    """Its socket is connected, so the system reports a port at which nothing listens."""

    def __init__(self, settings: UdpOutput, vehicle: Vehicle) -> None:
        self._settings = settings
        self._signals = Signals(settings, vehicle)
        self._slots = slots(settings.values, vehicle)
        self._packing = settings.packing(len(self._slots))
        peer = resolve(settings.address, 0)
        self._socket = udp_socket((local_address_for(peer), 0), "address")
        self._socket.connect(peer)
        self._doubted_until_ns: int | None = None
        self._trouble = "no order has been sent yet"

    def send(self, now_ns: int, order: Order) -> None:
        if self._doubted_until_ns is None:
            self._doubted_until_ns = now_ns + _FIRST_ANSWER_NS
        self._signals.update(now_ns, order)
        packet = self._packing.pack(*self._signals.numbers(self._slots, self._settings.number))
        self._note_refusal(now_ns)  # or else it would fail this send
        # A send that fails in a brief network outage is only one more lost datagram.
        with suppress(OSError):
            self._socket.send(packet)

    def trouble(self, now_ns: int) -> str | None:
        self._note_refusal(now_ns)
        is_doubted = self._doubted_until_ns is None or now_ns < self._doubted_until_ns
        return self._trouble if is_doubted else None

    def close(self) -> None:
        self._socket.close()

    def _note_refusal(self, now_ns: int) -> None:
        if self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self._doubted_until_ns = now_ns + _REFUSED_NS
            self._trouble = (
                f"nothing listens at {self._settings.address}. "
                "Start the program that drives the valves, and check the port in output.address"
            )
