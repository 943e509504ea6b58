"""The emulator as a process of its own, with each device on a terminal or a loopback socket.

Standard input gives one line, an `Order`. Standard output answers with one line, `Ready`, and
then a `Truth` a line. The process ends when its input closes, so it cannot outlive its parent.
"""

import os
import select
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any

import msgspec

from bench.emulator.board.over_udp import Answering, OnboardBoard
from bench.emulator.devices import device_for
from bench.emulator.devices.dynamixel import EmulatedDynamixel
from bench.emulator.devices.endpoints import Terminal, offer
from bench.emulator.devices.network import PrivateNetwork
from bench.emulator.faults import Fault
from bench.emulator.receivers import receiver_for
from bench.emulator.settings import EmulatorSettings
from bench.emulator.testbed import Testbed
from bench.files.wiring import WiredVehicle
from rt_core.clock import MILLISECOND, Every, WallClock
from rt_core.errors import InputError
from rt_core.realtime import real_time_priority
from rt_core.target import TARGET

_POLL_S = 0.002
_TRUTH_PERIOD_NS = 5 * MILLISECOND


class Order(msgspec.Struct):
    vehicle: dict[str, Any]
    emulator: dict[str, Any]
    seed: int
    faults: list[dict[str, Any]]


class Ready(msgspec.Struct):
    """`vehicle` is the one ordered, with every port and address changed to the emulator's."""

    origin_ns: int
    vehicle: dict[str, Any]
    board_host: tuple[str, int]


class ServedVehicle:
    """One testbed, with its board or its output and each sensor on an endpoint of its own.

    A board on the vehicle's computer must obey `board_host`, which is the emulated link's far end.
    """

    def __init__(
        self, vehicle: WiredVehicle, emulator: EmulatorSettings, seed: int, faults: Sequence[Fault]
    ) -> None:
        self._vehicle = vehicle
        self._onboard = OnboardBoard()
        self.board_host = self._onboard.local
        self.testbed = testbed = Testbed(vehicle, emulator, seed, faults, self._onboard)
        # Only a link that passes through the emulator can be made to fail.
        is_impaired = emulator.radio or any(fault.target == "link" for fault in faults)
        is_udp = vehicle.link.kind == "udp" or (vehicle.output and is_impaired)
        self._link = Answering() if is_udp else Terminal()
        self.network = PrivateNetwork(vehicle.network)
        self.receiver = receiver_for(vehicle, self.network)
        self._devices = {
            name: device_for(sensor, testbed.sensors[name], testbed.machine, self.network)
            for name, sensor in vehicle.sensors.items()
        }
        self._sensors = dict(testbed.sensors)
        if vehicle.target and testbed.target:
            body, tracker = testbed.target
            self._sensors[TARGET] = tracker
            self._devices[TARGET] = device_for(vehicle.target.sensor, tracker, body, self.network)
        self._gimbal = vehicle.gimbal and EmulatedDynamixel(vehicle.gimbal, testbed.machine)

    def rewired(self) -> dict[str, Any]:
        vehicle = self._vehicle.model_dump(mode="json")
        if isinstance(self._link, Answering):
            vehicle["link"] |= {"kind": "udp", "address": self._link.address, "host": None}
        elif not self.receiver:
            vehicle["link"]["port"] = self._link.port
        if self.receiver:
            vehicle["output"] = _moved(vehicle["output"], self.receiver.address)
        for name, device in self._devices.items():
            is_own = name in vehicle["sensors"]
            table, key = (vehicle["sensors"], name) if is_own else (vehicle["target"], "sensor")
            table[key] = _moved(table[key], device.address)
        if self._gimbal:
            vehicle["gimbal"] |= self._gimbal.address
        vehicle["ros2"] = self.network.settings.model_dump() if self.network.is_used else None
        return vehicle

    def urgent(self) -> list[int]:
        """These are readable when a command waits, which should not wait for the next poll."""
        return [each.fileno() for each in (self._link, self.receiver) if each]

    def serve(self, now_ns: int) -> None:
        self.testbed.advance(now_ns)
        if received := self._link.read():
            self.testbed.write(received)
        self._link.write(self.testbed.read())
        for order in self.receiver.orders(now_ns) if self.receiver else ():
            self.testbed.electronics.obey(self.testbed.machine.now_ns, order)
        if self._gimbal:
            self._gimbal.serve(now_ns)
        for name, device in self._devices.items():
            device.serve(now_ns, self._sensors[name].deliver(now_ns))

    def close(self) -> None:
        if self._gimbal:
            self._gimbal.close()
        if self.receiver:
            self.receiver.close()
        for each in (self._link, self._onboard, *self._devices.values(), self.network):
            each.close()


def _moved(settings: dict[str, Any], address: dict[str, Any]) -> dict[str, Any]:
    """An address that names another kind takes the place of all the settings."""
    is_same_kind = address.get("kind", settings["kind"]) == settings["kind"]
    return settings | address if is_same_kind else address


def serve(order: Order) -> None:
    vehicle = WiredVehicle.model_validate(order.vehicle)
    faults = [Fault.model_validate(fault) for fault in order.faults]
    emulator = EmulatorSettings.model_validate(order.emulator)
    with (
        closing(ServedVehicle(vehicle, emulator, order.seed, faults)) as served,
        real_time_priority(),
    ):
        clock, output = WallClock(), sys.stdout.fileno()
        ready = Ready(clock.origin_ns, served.rewired(), served.board_host)
        sys.stdout.buffer.write(msgspec.json.encode(ready))
        print(flush=True)
        os.set_blocking(output, False)
        truth = Every(_TRUTH_PERIOD_NS)

        watched: list[Any] = [sys.stdin, *served.urgent()]
        while sys.stdin not in select.select(watched, [], [], _POLL_S)[0]:
            now_ns = clock.now_ns()
            served.serve(now_ns)
            if truth.due(now_ns):
                offer(output, msgspec.json.encode(served.testbed.truth()) + b"\n")


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        try:
            serve(msgspec.json.decode(sys.stdin.readline(), type=Order))
        except InputError as error:  # in place of `Ready`
            print(msgspec.json.encode(str(error)).decode())
