"""The `hil` rig: the real drivers, over terminals and loopback sockets, to an emulator process."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import IO

import msgspec

from bench.emulator.faults import Fault
from bench.emulator.settings import EmulatorSettings
from bench.files.wiring import WiredVehicle
from bench.rigs.board_process import board_process
from bench.rigs.ports import PortRig, open_ports
from bench.rigs.processes import child_process
from firmware_interface.framing import Splitter
from rt_core.clock import WallClock
from rt_core.errors import InputError
from rt_core.messages import Truth


class TruthFeed:
    """The newest state that the emulator has written to its output."""

    def __init__(self, pipe: IO[bytes]) -> None:
        os.set_blocking(pipe.fileno(), False)
        self._pipe = pipe
        self._lines = Splitter(b"\n", longest=1000)
        self._decoder = msgspec.json.Decoder(Truth)

    def __call__(self) -> Truth | None:
        lines = self._lines.feed(self._pipe.read(65536) or b"")
        return self._decoder.decode(lines[-1]) if lines else None


@contextmanager
def emulated_devices(
    vehicle: WiredVehicle, emulator: EmulatorSettings, seed: int, faults: Sequence[Fault] = ()
) -> Iterator[tuple[WiredVehicle, WallClock, TruthFeed]]:
    """Start the emulator, and give the vehicle with every port pointed at it."""
    if os.name != "posix":
        raise InputError("the hil rig needs pseudo-terminals: use Linux, macOS or WSL")
    emulator.check_has_target(vehicle)
    from bench.emulator.server import Order, Ready

    with child_process("bench.emulator.server") as process:
        assert process.stdin
        assert process.stdout
        order = Order(
            vehicle.model_dump(mode="json"),
            emulator.model_dump(mode="json"),
            seed,
            [fault.model_dump(mode="json") for fault in faults],
        )
        process.stdin.write(msgspec.json.encode(order) + b"\n")
        answer = process.stdout.readline()
        if not answer:
            raise InputError("the emulator process ended as it started; its message is above")
        ready = msgspec.json.decode(answer, type=Ready | str)
        if isinstance(ready, str):
            raise InputError(ready)
        rewired = WiredVehicle.model_validate(ready.vehicle)
        # A board on the vehicle's own computer is reached through the emulated link.
        is_onboard = rewired.output and not rewired.starts_board
        with board_process(rewired, ready.board_host) if is_onboard else nullcontext():
            yield rewired, WallClock(ready.origin_ns), TruthFeed(process.stdout)


@contextmanager
def hil_rig(
    vehicle: WiredVehicle, emulator: EmulatorSettings, seed: int, faults: Sequence[Fault] = ()
) -> Iterator[PortRig]:
    with emulated_devices(vehicle, emulator, seed, faults) as devices, open_ports(*devices) as rig:
        yield rig
