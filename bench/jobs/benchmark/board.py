"""The board process: the delay that it adds, and how soon it closes the valves by itself."""

import os
import select
import signal
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import msgspec

from bench.emulator.devices.network import PrivateNetwork
from bench.emulator.receivers import Receiver, receiver_for
from bench.files.settings.layers import value_layer
from bench.files.wiring import WiredVehicle
from bench.jobs.benchmark.comparison import Comparison, compare, not_run
from bench.rigs.ports import open_link
from bench.rigs.processes import child_process
from bench.worlds.catalogue import load_vehicle
from drivers.outputs.output import Order
from drivers.ros2.extra import MissingExtraError
from firmware_interface.link import HostLink
from rt_core.clock import MILLISECOND, SECOND, WallClock
from rt_core.messages import Command, Pulse
from rt_core.realtime import real_time_priority

OUTPUTS: dict[str, dict[str, Any]] = {
    "udp": {"address": "127.0.0.1:1", "sends": "duties", "values": ["thrusters"]},
    "ros2": {
        "topic": "/valves",
        "type": "std_msgs/UInt8MultiArray",
        "sends": "levels",
        "fields": {"data": "thrusters"},
    },
    "px4": {},
}
_ADDS_MS, _CLOSES_MS = 2.0, 320.0
_ORDERS = 200
_TICK_S = 0.01
_GIVE_UP_NS = 30 * SECOND
_CLOCK = WallClock()
# Each leaves the board to act alone. A stopped flight is as silent as one behind a cut link.
ENDINGS = {"kill -9": "SIGKILL", "a silent link": "SIGSTOP"}


def measure() -> Iterator[Comparison]:
    for kind in OUTPUTS:
        name = f"board: from command to {kind} order"
        try:
            yield compare(name, "ms", _delay_ms(kind), "the budget", _ADDS_MS, 1)
        except MissingExtraError:
            yield not_run(name, "ms", "the ros2 extra", 1)
            continue
        for ending, number in ENDINGS.items() if os.name == "posix" else ():
            name, shut_ms = f"board: {kind} shut after {ending}", closing_ms(kind, number)
            yield compare(name, "ms", shut_ms, "the budget", _CLOSES_MS, 1)


def closing_ms(kind: str, signal_name: str) -> float:
    """From a signal to a flight that holds every valve open, to the order that closes them."""
    with _far_end(kind) as (vehicle, receiver), child_process(__name__) as flight:
        assert flight.stdin
        flight.stdin.write(vehicle.model_dump_json().encode() + b"\n")
        _await(receiver, _all_open)
        began_ns = _CLOCK.now_ns()
        flight.send_signal(getattr(signal, signal_name))
        try:
            return (_await(receiver, _all_shut) - began_ns) / MILLISECOND
        finally:
            flight.kill()


def _delay_ms(kind: str) -> float:
    """The median time from the host's command to the order at the far end, with both transports."""
    with _far_end(kind) as (vehicle, receiver), open_link(vehicle) as (_, link):

        def command(is_open: bool) -> int:
            link.read(now_ns := _CLOCK.now_ns())
            link.write(now_ns, _all(vehicle, is_open))
            return now_ns

        gives_up_ns = _CLOCK.now_ns() + _GIVE_UP_NS
        while not any(map(_all_open, _drain(receiver))):
            if command(True) > gives_up_ns:
                raise RuntimeError("the board did not arm")
        times_ns = []
        with real_time_priority():
            for is_open in [False, True] * (_ORDERS // 2):
                _drain(receiver)
                began_ns = command(is_open)
                times_ns.append(_await(receiver, _all_open if is_open else _all_shut) - began_ns)
    return statistics.median(times_ns) / MILLISECOND


def _all_open(order: Order) -> bool:
    return all(order.thrusters)


def _all_shut(order: Order) -> bool:
    return not any(order.thrusters)


@contextmanager
def _far_end(kind: str) -> Iterator[tuple[WiredVehicle, Receiver]]:
    """A vehicle with that kind of output, pointed at an emulated far end."""
    wiring = {"bearings": "always-on", "output": {"kind": kind, **OUTPUTS[kind]}}
    vehicle = load_vehicle("atmos", [value_layer(kind, *each) for each in wiring.items()])
    with closing(PrivateNetwork(vehicle.network)) as network:
        receiver = receiver_for(vehicle, network)
        assert vehicle.output
        assert receiver
        with closing(receiver):
            output = vehicle.output.model_validate(vehicle.output.model_dump() | receiver.address)
            yield vehicle.model_copy(update={"output": output, "ros2": network.settings}), receiver


def _drain(receiver: Receiver) -> list[Order]:
    time.sleep(_TICK_S)
    return list(receiver.orders(_CLOCK.now_ns()))


def _await(receiver: Receiver, is_awaited: Callable[[Order], bool]) -> int:
    """When such an order came."""
    gives_up_ns = _CLOCK.now_ns() + _GIVE_UP_NS
    while _CLOCK.now_ns() < gives_up_ns:
        select.select([receiver], [], [], _TICK_S)
        if any(list(map(is_awaited, receiver.orders(_CLOCK.now_ns())))):
            return _CLOCK.now_ns()
    raise RuntimeError("the board's order did not come")


def _all(vehicle: WiredVehicle, is_open: bool) -> Command:
    """It holds for longer than the link's timeout, so its own end closes nothing."""
    pulses = (Pulse(0, 5 * SECOND * is_open),) * len(vehicle.channels)
    return Command(True, True, 5 * SECOND, pulses)


def _hold_open(vehicle: WiredVehicle, link: HostLink) -> None:
    while not select.select([sys.stdin], [], [], _TICK_S)[0]:
        link.read(now_ns := _CLOCK.now_ns())
        link.write(now_ns, _all(vehicle, True))


if __name__ == "__main__":
    held = WiredVehicle.model_validate(msgspec.json.decode(sys.stdin.readline()))
    with open_link(held) as (_, held_link):
        _hold_open(held, held_link)
