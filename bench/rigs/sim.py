"""The `sim` rig: the emulator in this process, on a simulated clock."""

from collections.abc import Sequence

from bench.emulator.faults import Fault
from bench.emulator.settings import EmulatorSettings
from bench.emulator.testbed import Testbed
from bench.files.wiring import WiredVehicle
from firmware_interface.link import HostLink
from rt_core.clock import SimulatedClock
from rt_core.messages import Command, Input, Truth
from rt_core.target import of_target


class SimRig:
    """Commands travel as real frames, so arming, rounding and expiry are those of the wire."""

    def __init__(
        self,
        vehicle: WiredVehicle,
        emulator: EmulatorSettings,
        seed: int,
        faults: Sequence[Fault] = (),
    ) -> None:
        self.clock = SimulatedClock()
        self.testbed = Testbed(vehicle, emulator, seed, faults)
        self._link = HostLink(self.testbed, vehicle.link)

    def read(self, now_ns: int) -> list[Input]:
        self.testbed.advance(now_ns)
        inbox = self._link.read(now_ns)
        for sensor in self.testbed.sensors.values():
            inbox += sensor.deliver(now_ns)
        if target := self.testbed.target:
            inbox += of_target(target[1].deliver(now_ns))
        return inbox

    def write(self, now_ns: int, command: Command | None) -> None:
        self._link.write(now_ns, command)

    def truth(self) -> Truth:
        return self.testbed.truth()
