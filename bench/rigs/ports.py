"""The real drivers on the ports that a vehicle names, on the wall clock."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from bench.wiring import WiredVehicle
from drivers.sensor import open_sensor
from drivers.sensor_set import SensorSet
from drivers.serial_channel import SerialChannel
from firmware_interface.link import HostLink
from rt_core.clock import WallClock
from rt_core.errors import InputError
from rt_core.messages import Command, Input, Truth
from rt_core.supervisor import BOARD


@dataclass
class PortRig:
    clock: WallClock
    board_port: SerialChannel
    link: HostLink
    sensors: SensorSet
    read_truth: Callable[[], Truth | None]

    def read(self, now_ns: int) -> list[Input]:
        return self.link.read(now_ns) + self.sensors.read(now_ns)

    def write(self, now_ns: int, command: Command | None) -> None:
        self.link.write(now_ns, command)

    def truth(self) -> Truth | None:
        return self.read_truth()

    def advice(self, device: str) -> str:
        """What to try about a sensor, or the board, from which nothing usable has come."""
        if device == BOARD:
            return f"{self.board_port.advice()}. `airbed firmware` builds what it should run"
        return self.sensors.advice(device)


@contextmanager
def open_ports(
    vehicle: WiredVehicle, clock: WallClock, read_truth: Callable[[], Truth | None] = lambda: None
) -> Iterator[PortRig]:
    with ExitStack() as stack:
        try:
            port = stack.enter_context(closing(SerialChannel(vehicle.link.port, vehicle.link.baud)))
        except InputError as error:
            raise InputError(f"link: {error}") from None
        sources = {
            name: stack.enter_context(closing(open_sensor(name, sensor)))
            for name, sensor in vehicle.sensors.items()
        }
        link = HostLink(port, vehicle.link)
        yield PortRig(clock, port, link, SensorSet(vehicle.sensors, sources), read_truth)
