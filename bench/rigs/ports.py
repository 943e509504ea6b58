"""The real drivers on open ports, on the wall clock."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from bench.wiring import WiredVehicle
from drivers.sensor import SensorPort
from drivers.serial_channel import SerialChannel
from firmware_interface.link import HostLink
from rt_core.clock import WallClock
from rt_core.messages import Command, Input, Truth


@dataclass
class PortRig:
    clock: WallClock
    link: HostLink
    sensors: Sequence[SensorPort]
    read_truth: Callable[[], Truth | None]

    def read(self, now_ns: int) -> list[Input]:
        inbox = self.link.read(now_ns)
        for sensor in self.sensors:
            inbox += sensor.read(now_ns)
        return inbox

    def write(self, now_ns: int, command: Command | None) -> None:
        self.link.write(now_ns, command)

    def truth(self) -> Truth | None:
        return self.read_truth()


@contextmanager
def open_ports(
    vehicle: WiredVehicle,
    board_port: str,
    sensor_ports: Mapping[str, str],
    clock: WallClock,
    read_truth: Callable[[], Truth | None],
) -> Iterator[PortRig]:
    with ExitStack() as stack:
        channel = stack.enter_context(closing(SerialChannel(board_port, vehicle.link.baud)))
        sensors = [
            stack.enter_context(closing(SensorPort(name, sensor, sensor_ports[name])))
            for name, sensor in vehicle.sensors.items()
        ]
        yield PortRig(clock, HostLink(channel, vehicle.link), sensors, read_truth)
