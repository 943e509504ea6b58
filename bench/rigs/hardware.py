"""The `hardware` rig: the real drivers on the ports that the file names, and an operator."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from bench.emulator.faults import Fault
from bench.files.wiring import WiredVehicle
from bench.rigs.device_checks import wait_for_devices
from bench.rigs.operator import ask_to_arm, cause_of_stop, interruptible, stop_key
from bench.rigs.ports import PortRig, open_ports
from drivers.transport.drops import Drops
from rt_core.clock import Clock, WallClock
from rt_core.errors import InputError
from rt_core.messages import Command, Input


@dataclass
class HardwareRig:
    ports: PortRig
    key_is_pressed: Callable[[], bool]

    @property
    def clock(self) -> Clock:
        return self.ports.clock

    def read(self, now_ns: int) -> list[Input]:
        inbox = self.ports.read(now_ns)
        return [cause_of_stop(), *inbox] if self.key_is_pressed() else inbox

    def write(self, now_ns: int, command: Command | None) -> None:
        self.ports.write(now_ns, command)

    def truth(self) -> None:
        return None

    def drops(self) -> dict[str, Drops]:
        return self.ports.drops()


@contextmanager
def hardware_rig(
    vehicle: WiredVehicle, faults: Sequence[Fault], ready_within_s: float
) -> Iterator[HardwareRig]:
    clear_to_arm({"": vehicle}, faults, ready_within_s)
    with stop_key() as key_is_pressed, open_ports(vehicle, WallClock()) as ports:
        yield HardwareRig(ports, key_is_pressed)


def clear_to_arm(
    vehicles: Mapping[str, WiredVehicle], faults: Sequence[Fault], ready_within_s: float
) -> None:
    """Ask the operator to arm once every device has answered. Messages start with a vehicle's key.

    The ports are closed while the operator thinks, so the flight starts with nothing stale.
    """
    if faults:
        raise InputError(
            "faults act only on the emulator, so this scenario cannot run on hardware. "
            "Remove them, or add --set faults=none"
        )
    _check_wiring(vehicles)
    with interruptible():
        with ExitStack() as stack:  # all at once, so that two cannot be given one port
            for whose, vehicle in vehicles.items():
                ports = stack.enter_context(open_ports(vehicle, WallClock()))
                if missing := wait_for_devices(ports, vehicle, ready_within_s, ports.advice):
                    raise InputError("\n".join(f"{whose}{k}: {v}" for k, v in missing.items()))
        mass_kg = sum(vehicle.mass_kg for vehicle in vehicles.values())
        ask_to_arm(f"Every device answers. Stand clear: {mass_kg:g} kg is about to move.")


def _check_wiring(vehicles: Mapping[str, WiredVehicle]) -> None:
    """Unlike a serial port, a topic or a UDP address can be opened for two vehicles at once."""
    taken: set[str] = set()
    for whose, vehicle in vehicles.items():
        if not vehicle.output and any(t.is_proportional for t in vehicle.thrusters):
            raise InputError(
                f"{whose}Airbed's firmware only switches pins, so a proportional fan needs "
                'an [output] with sends = "duties"'
            )
        if vehicle.starts_board or vehicle.link.kind == "udp":
            key = "output" if vehicle.starts_board else "link"
            way = vehicle.model_dump_json(include={key, "ros2"})
            if way in taken:
                raise InputError(f"{whose}its {key} is that of another vehicle. Give each its own")
            taken.add(way)
