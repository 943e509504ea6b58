"""Each kind of board behind one face, and the firmware image with its pins on show."""

import ctypes
import shutil
import struct
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

from bench.emulator.board.simavr import bridge
from firmware_interface.board import Board
from firmware_interface.image import CORE, SOURCES
from rt_core.clock import MILLISECOND
from rt_core.errors import InputError
from tests.drivers.outputs.served import Served, small_vehicle

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror", f"-I{SOURCES}"]


def compile_core(source, built, *flags):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler: sudo apt-get install gcc")
    port = Path(__file__).with_name(source)
    subprocess.run(["cc", *STRICT, *flags, *CORE, port, "-o", built], check=True)
    return built


def need_avr_tools():
    if not shutil.which("avr-gcc"):
        pytest.skip("needs the AVR compiler: sudo apt-get install gcc-avr avr-libc")
    try:
        bridge()
    except InputError as error:
        if Path("/usr/include/simavr").exists():
            raise
        pytest.skip(str(error))


@cache
def _core():
    with tempfile.TemporaryDirectory() as folder:
        return ctypes.CDLL(compile_core("core_port.c", f"{folder}/core.so", "-shared", "-fPIC"))


class CoreBoard:
    def __init__(self, valves, swivels, boots=1):
        self._swivels = swivels
        self._board = ctypes.create_string_buffer(_core().board_size())
        _core().start(self._board, valves, swivels, 15708, boots)

    def step(self, data, stop_pressed):
        """One millisecond. Gives (valve bits, bearings, swivels, gimbal rate) and what was sent."""
        status = ctypes.create_string_buffer(66)
        length = _core().step(self._board, data, len(data), stop_pressed, status)
        _, bearings, valves, *swivels, rate = struct.unpack_from("??H8hh", self._board)
        return (valves, bearings, tuple(swivels[: self._swivels]), rate), status.raw[:length]


class PythonBoard:
    def __init__(self, valves, swivels, boots=1):
        self._ms, self._valves, self._bearings, self._rate = 0, 0, False, 0
        self._swivels = [0] * swivels
        self.gimbal_rad = 0.0
        self._board = Board(self, valves, swivels, boots)

    def step(self, data, stop_pressed):
        self._board.stop_pressed = stop_pressed
        self._board.receive(self._ms * MILLISECOND, data)
        self._ms += 1
        self.gimbal_rad = max(-1.5708, min(1.5708, self.gimbal_rad + self._rate * 1e-6))
        outputs = self._valves, self._bearings, tuple(self._swivels), self._rate
        return outputs, self._board.transmit()

    def set_valve(self, index, on):
        self._valves = self._valves & ~(1 << index) | on << index

    def set_duties(self, duties):
        """The firmware has no such output."""

    def set_swivel(self, index, angle_rad):
        self._swivels[index] = round(angle_rad * 1e4)

    def set_gimbal_rate(self, rate_radps):
        self._rate = round(rate_radps * 1e3)

    def set_bearings(self, on):
        self._bearings = on


class ProcessBoard:
    """What `airbed board` runs, behind a real UDP socket, with an output that takes levels."""

    def __init__(self, valves, swivels, boots=1):
        self._ms = 0
        self._link = Served(small_vehicle(valves, swivels), "levels", pinned=True)
        # Its challenge is random, and these cases expect the firmware's.
        self._link.service._board.disarm(0, boots << 16)

    def step(self, data, stop_pressed):
        self._link.output.stopped = stop_pressed
        sent = self._link.step(self._ms * MILLISECOND, data)
        self._ms += 1
        order = self._link.output.orders[-1][1]
        valves = sum(int(level) << n for n, level in enumerate(order.thrusters))
        swivels = tuple(round(angle * 1e4) for angle in order.swivels_rad)
        return (valves, order.bearings, swivels, round(order.gimbal_rate_radps * 1e3)), sent


class Probe:
    """A logic analyser on an `AvrBoard`: every edge at every output, in the chip's own time."""

    def __init__(self, board, pinout):
        self.edges = []
        self.valves = len(pinout.valves)
        run = board.chip.run

        def run_and_record(to_ns):
            events = run(to_ns)
            self.edges += [(t_ns / 1e6, pin, level) for t_ns, pin, level in events if pin >= 0]
            return events

        board.chip.run = run_and_record

    def pulses(self, pin):
        """(start, width) in ms. Pins count through the valves, the bearings, then the servos."""
        times = [ms for ms, each, _ in self.edges if each == pin]
        return [(rise, fall - rise) for rise, fall in zip(times[::2], times[1::2], strict=False)]

    def high(self):
        return {pin for pin, level in {pin: level for _, pin, level in self.edges}.items() if level}

    def all_low_since_ms(self):
        assert not self.high()
        return self.edges[-1][0]
