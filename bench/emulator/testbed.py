"""The emulated vehicle, its board and its sensors, advanced together in time."""

from collections.abc import Sequence

from msgspec.structs import replace

from bench.emulator.board.assembly import board_for, link_to
from bench.emulator.board.electronics import Electronics, WithElectronics
from bench.emulator.faults import Fault
from bench.emulator.injection import LinkFaults
from bench.emulator.settings import ElectronicsSettings, EmulatorSettings, SensorErrors
from bench.emulator.table.machine import Machine
from bench.emulator.table.sensors import EmulatedSensor, Pose
from bench.emulator.table.target import EmulatedTarget
from bench.files.wiring import WiredVehicle
from drivers.camera.driver import Camera
from drivers.outputs.relay import Relay
from firmware_interface.board import FarEnd
from rt_core.clock import MILLISECOND
from rt_core.messages import Truth
from rt_core.target import TARGET
from rt_core.vehicle import Sensor

_LONGEST_STEP_NS = 10 * MILLISECOND


class Testbed:
    """Its `read` and `write` are the board's serial port, at the testbed's present time.

    `onboard` is a board outside the emulator, for a vehicle with an output. Its orders must then be
    passed to `electronics`.
    """

    def __init__(
        self,
        vehicle: WiredVehicle,
        settings: EmulatorSettings,
        seed: int,
        faults: Sequence[Fault] = (),
        onboard: FarEnd | None = None,
    ) -> None:
        settings = settings.model_copy(update={"valve_delay_s": settings.true_delay_s(vehicle)})
        self.machine = Machine(vehicle, settings, seed, faults)
        self._link_faults = LinkFaults(faults, seed) or None
        if output := vehicle.output:
            stated = settings.electronics or ElectronicsSettings()
            self.electronics = Electronics(self.machine, vehicle, output.sends, stated, seed)
            relay = onboard or Relay(vehicle, output.sends, self.electronics.obey)
            self.board: FarEnd = WithElectronics(relay, self.electronics)
        else:
            self.board = board_for(self.machine, vehicle, settings)
        self._far_end = link_to(self.board, vehicle, settings, seed)
        self.sensors = {
            name: _emulated(name, sensor, settings.sensors.get(name, SensorErrors()), seed, faults)
            for name, sensor in vehicle.sensors.items()
        }
        self.target: tuple[EmulatedTarget, EmulatedSensor] | None = None
        settings.check_has_target(vehicle)
        if vehicle.target and settings.target:
            errors = settings.target_errors(vehicle)
            tracker = _emulated(TARGET, vehicle.target.sensor, errors, seed, faults)
            self.target = EmulatedTarget(settings.target, settings, seed), tracker
        self._pose = Pose(0, self.machine.position, self.machine.heading_rad)
        self._far_end.run(0)

    def advance(self, to_ns: int) -> None:
        machine, board = self.machine, self._far_end
        while machine.now_ns < to_ns:
            end_ns = min(to_ns, board.next_ns, machine.now_ns + _LONGEST_STEP_NS)
            machine.step(end_ns)
            before, self._pose = self._pose, Pose(end_ns, machine.position, machine.heading_rad)
            for sensor in self.sensors.values():
                if sensor.next_ns <= end_ns:
                    sensor.watch(before, self._pose)
            if self.target:
                target, tracker = self.target
                before = target.pose
                target.step(end_ns)
                tracker.watch(before, target.pose)
            if end_ns == board.next_ns:
                board.run(end_ns)

    def truth(self) -> Truth:
        truth = self.machine.truth()
        return replace(truth, gauges=self.target[0].gauges()) if self.target else truth

    def read(self) -> bytes:
        return self._with_faults(self._far_end.transmit())

    def write(self, data: bytes) -> None:
        self._far_end.receive(self.machine.now_ns, self._with_faults(data))

    def _with_faults(self, data: bytes) -> bytes:
        return self._link_faults.inject(self.machine.now_ns, data) if self._link_faults else data


def _emulated(
    name: str, sensor: Sensor, errors: SensorErrors, seed: int, faults: Sequence[Fault]
) -> EmulatedSensor:
    if isinstance(sensor, Camera):
        from bench.emulator.camera.sensor import EmulatedCamera  # only a camera needs OpenCV

        return EmulatedCamera(name, sensor, errors, seed, faults)
    return EmulatedSensor(name, sensor, errors, seed, faults)
