"""The real drivers on the ports that a vehicle names, on the wall clock."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from msgspec.structs import replace

from bench.files.wiring import WiredVehicle
from bench.rigs.board_process import board_process
from drivers.sensor import SensorDriver, Source
from drivers.sensor_set import SensorSet
from drivers.servos.dynamixel import GimbalServo
from drivers.trackers.ros2 import TopicSensor
from drivers.trackers.udp_packet import UdpPacket
from drivers.trackers.vicon import Vicon
from drivers.transport.board_port import BoardPort
from drivers.transport.drops import Drops
from drivers.transport.serial_channel import SerialChannel
from drivers.transport.sockets import local_address_for, resolve
from drivers.transport.stream import Stream
from firmware_interface.link import BOARD_PORT, HostLink
from rt_core.addresses import LOOPBACK
from rt_core.clock import MILLISECOND, WallClock
from rt_core.errors import InputError
from rt_core.input_health import BOARD
from rt_core.messages import BoardStatus, Command, Input, Truth
from rt_core.target import TARGET, of_target

# How long a cable to the board is given to deliver what it held when its port was opened.
_LEFTOVERS_NS = 100 * MILLISECOND


@dataclass
class PortRig:
    clock: WallClock
    board_port: SerialChannel | BoardPort
    link: HostLink
    sensors: SensorSet
    gimbal: GimbalServo | None
    read_truth: Callable[[], Truth | None]
    target: SensorSet | None = None

    def read(self, now_ns: int) -> list[Input]:
        from_board = self.link.read(now_ns)
        if note := self._note:
            from_board = [_explained(each, note) for each in from_board]
        if self.gimbal:
            from_board = self.gimbal.amend(now_ns, from_board)
        inbox = from_board + self.sensors.read(now_ns)
        # If the target's port fails, the target is lost, but the vehicle can still back off.
        return [*inbox, *of_target(self.target.read(now_ns))] if self.target else inbox

    def write(self, now_ns: int, command: Command | None) -> None:
        try:
            plain = command and self.gimbal and replace(command, gimbal_rate_radps=0.0)
            self.link.write(now_ns, plain or command)
        finally:
            if self.gimbal:
                self.gimbal.write(now_ns, command)

    def truth(self) -> Truth | None:
        return self.read_truth()

    def advice(self, device: str) -> str:
        """What to try about a sensor, or the board, from which nothing usable has come."""
        if device == BOARD:
            return self._note or f"{self.board_port.advice()}. {self.link.advice()}"
        return (self.target if self.target and device == TARGET else self.sensors).advice(device)

    def doubts(self) -> dict[str, str]:
        return self.sensors.doubts() | (self.target.doubts() if self.target else {})

    def drops(self) -> dict[str, Drops]:
        return self.sensors.drops() | (self.target.drops() if self.target else {})

    @property
    def _note(self) -> str:
        return self.board_port.note if isinstance(self.board_port, BoardPort) else ""


def _explained(message: Input, note: str) -> Input:
    if isinstance(message, BoardStatus) and not message.armed:
        return replace(message, cause=f"{message.cause}: {note}")
    return message


@contextmanager
def open_ports(
    vehicle: WiredVehicle, clock: WallClock, read_truth: Callable[[], Truth | None] = lambda: None
) -> Iterator[PortRig]:
    link, cmg = vehicle.link, vehicle.cmg
    with ExitStack() as stack:
        with _naming("output" if vehicle.starts_board else "link"):
            port, host = stack.enter_context(open_link(vehicle))
        sources: dict[str, Source] = {}
        for name, sensor in vehicle.sensors.items():
            with _naming(f"sensors.{name}"):
                sources[name] = stack.enter_context(closing(_opened(name, sensor, vehicle)))
        target = None
        if vehicle.target:
            tracker = vehicle.target.sensor
            with _naming("target.sensor"):
                source = _shared(tracker, vehicle, sources) or _opened(TARGET, tracker, vehicle)
            target = SensorSet({TARGET: tracker}, {TARGET: stack.enter_context(closing(source))})
        gimbal = None
        if vehicle.gimbal and cmg:
            with _naming("gimbal"):
                gimbal = vehicle.gimbal.open(link.timeout_s, cmg.gimbal_rate_radps)
                stack.callback(gimbal.close)
        sensors = SensorSet(vehicle.sensors, sources)
        yield PortRig(clock, port, host, sensors, gimbal, read_truth, target)


def _opened(name: str, sensor: SensorDriver, vehicle: WiredVehicle) -> Source:
    if isinstance(sensor, TopicSensor):
        return sensor.open(name, vehicle.network)
    return sensor.open(name)


def _shared(
    tracker: SensorDriver, vehicle: WiredVehicle, sources: Mapping[str, Source]
) -> Source | None:
    """Datagrams that hold both bodies come to one port, which can be opened only once."""
    if isinstance(tracker, Vicon | UdpPacket):
        for name, sensor in vehicle.sensors.items():
            is_same = isinstance(sensor, Vicon | UdpPacket) and sensor.listen == tracker.listen
            if is_same and isinstance(source := sources[name], Stream):
                return source.branch(tracker.decoder(TARGET))
    return None


@contextmanager
def open_link(vehicle: WiredVehicle) -> Iterator[tuple[SerialChannel | BoardPort, HostLink]]:
    """Open the link to the board, after starting `airbed board` if the vehicle asks for that."""
    link = vehicle.link
    if vehicle.starts_board:
        with closing(BoardPort(LOOPBACK)) as port, board_process(vehicle, port.local) as started:
            address, process = started
            port.connect(address)
            port.ended = process.poll
            yield port, HostLink(port, link.model_copy(update={"kind": "udp"}))
    elif link.kind == "udp":
        address = resolve(link.address or LOOPBACK, BOARD_PORT)
        with closing(BoardPort(local_address_for(address))) as port:
            port.connect(address)
            yield port, HostLink(port, link)
    else:
        with closing(SerialChannel(link.port, link.port_baud)) as serial:
            yield serial, HostLink(serial, link, _LEFTOVERS_NS if link.kind == "serial" else 0)


@contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        raise InputError(f"vehicle.{key}: {error}") from None
