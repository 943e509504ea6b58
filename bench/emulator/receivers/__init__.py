"""The far end of each kind of output: it reads the orders that `airbed board` sends."""

from collections.abc import Iterator
from typing import Any, Protocol

from bench.emulator.devices.network import PrivateNetwork
from bench.emulator.receivers.mapped import PacketReceiver, TopicReceiver, in_place_of
from bench.emulator.receivers.px4 import Autopilot
from bench.files.wiring import WiredVehicle
from drivers.outputs.output import Order


class Receiver(Protocol):
    @property
    def address(self) -> dict[str, Any]:
        """The settings to change so that the output reaches this, and nothing of the lab's."""

    def fileno(self) -> int:
        """Readable when an order waits, so that a pulse's width does not depend on polling."""

    def orders(self, now_ns: int) -> Iterator[Order]:
        """Those that have come since the last call, which is at most 2 ms ago."""

    def close(self) -> None: ...


def receiver_for(vehicle: WiredVehicle, network: PrivateNetwork) -> Receiver | None:
    if (output := vehicle.output) is None:
        return None
    if output.kind == "px4":
        return Autopilot(output, vehicle, network)
    if output.kind == "ros2":
        return TopicReceiver(output, vehicle, network)
    return PacketReceiver(output if output.kind == "udp" else in_place_of(output, vehicle), vehicle)
