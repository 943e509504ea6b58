"""The `hardware` rig: the real drivers on the ports that the file names, and an operator."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from bench.checks.devices import wait_for_devices
from bench.emulator.faults import Fault
from bench.rigs.operator import ask_to_arm, interruptible, stop_key
from bench.rigs.ports import PortRig, open_ports
from bench.wiring import WiredVehicle
from rt_core.clock import Clock, WallClock
from rt_core.errors import InputError
from rt_core.messages import Command, Input, Request


@dataclass
class HardwareRig:
    ports: PortRig
    key_is_pressed: Callable[[], bool]

    @property
    def clock(self) -> Clock:
        return self.ports.clock

    def read(self, now_ns: int) -> list[Input]:
        inbox = self.ports.read(now_ns)
        return [Request("stop"), *inbox] if self.key_is_pressed() else inbox

    def write(self, now_ns: int, command: Command | None) -> None:
        self.ports.write(now_ns, command)

    def truth(self) -> None:
        return None


@contextmanager
def hardware_rig(
    vehicle: WiredVehicle, faults: Sequence[Fault], ready_within_s: float
) -> Iterator[HardwareRig]:
    """Ask for the word once every device has been heard.

    The ports are closed while the operator thinks, so the flight starts with nothing stale.
    """
    if faults:
        raise InputError(
            "faults act only on the emulator, so this scenario cannot run on hardware. "
            "Remove them, or add --set faults=none"
        )
    with interruptible():
        with open_ports(vehicle, WallClock()) as ports:
            missing = wait_for_devices(ports, vehicle, ready_within_s, ports.advice)
        if missing:
            raise InputError("\n".join(f"{name}: {advice}" for name, advice in missing.items()))
        ask_to_arm(f"Every device answers. Stand clear: {vehicle.mass_kg:g} kg is about to move.")
    with stop_key() as key_is_pressed, open_ports(vehicle, WallClock()) as ports:
        yield HardwareRig(ports, key_is_pressed)
