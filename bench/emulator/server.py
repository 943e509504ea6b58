"""The emulator as a process of its own, with each device on a pseudo-terminal.

Standard input gives one line, an `Order`. Standard output answers with one line, `Ready`, and
then a `Truth` a line. The process ends when its input closes, so it cannot outlive its parent.
"""

import os
import select
import sys
import tty
from contextlib import suppress
from typing import Any

import msgspec

from bench.emulator.devices import DEVICES
from bench.emulator.faults import Fault
from bench.emulator.settings import EmulatorSettings
from bench.emulator.testbed import Testbed
from bench.wiring import WiredVehicle
from rt_core.clock import MILLISECOND, Every, WallClock
from rt_core.realtime import real_time_priority

_POLL_S = 0.002
_TRUTH_PERIOD_NS = 5 * MILLISECOND


class Order(msgspec.Struct):
    vehicle: dict[str, Any]
    emulator: dict[str, Any]
    seed: int
    faults: list[dict[str, Any]]


class Ready(msgspec.Struct):
    origin_ns: int
    board_port: str
    sensor_ports: dict[str, str]


class Terminal:
    """The device's end of a pseudo-terminal. Like a real wire, it drops what nobody reads."""

    def __init__(self) -> None:
        # Holding the far end open keeps the terminal alive until the driver opens it.
        self._fd, self._far_fd = os.openpty()
        tty.setraw(self._far_fd)
        os.set_blocking(self._fd, False)
        self.port = os.ttyname(self._far_fd)

    def fileno(self) -> int:
        return self._fd

    def read(self) -> bytes:
        return os.read(self._fd, 4096)

    def write(self, data: bytes) -> None:
        _offer(self._fd, data)


def _offer(fd: int, data: bytes) -> None:
    if data:
        with suppress(BlockingIOError):
            os.write(fd, data)


def serve(order: Order) -> None:
    vehicle = WiredVehicle.model_validate(order.vehicle)
    faults = [Fault.model_validate(fault) for fault in order.faults]
    testbed = Testbed(vehicle, EmulatorSettings.model_validate(order.emulator), order.seed, faults)
    board = Terminal()
    terminals = {name: Terminal() for name in vehicle.sensors}
    devices = {name: DEVICES[sensor.kind](sensor) for name, sensor in vehicle.sensors.items()}
    watched: list[Any] = [sys.stdin, board, *terminals.values()]

    with real_time_priority():
        clock = WallClock()
        ports = {name: terminal.port for name, terminal in terminals.items()}
        output = sys.stdout.fileno()
        os.write(output, msgspec.json.encode(Ready(clock.origin_ns, board.port, ports)) + b"\n")
        os.set_blocking(output, False)
        truth = Every(_TRUTH_PERIOD_NS)

        while sys.stdin not in (readable := select.select(watched, [], [], _POLL_S)[0]):
            now_ns = clock.now_ns()
            testbed.advance(now_ns)
            if board in readable:
                testbed.write(board.read())
            board.write(testbed.read())
            for name, terminal in terminals.items():
                received = terminal.read() if terminal in readable else b""
                readings = testbed.sensors[name].deliver(now_ns)
                if received or readings:
                    terminal.write(devices[name].exchange(now_ns, received, readings))
            if truth.due(now_ns):
                _offer(output, msgspec.json.encode(testbed.machine.truth()) + b"\n")


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        serve(msgspec.json.decode(sys.stdin.readline(), type=Order))
