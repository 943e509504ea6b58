"""A lab's program that reads orders from a UDP packet or a ROS 2 message, as the file maps them."""

import socket
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from bench.emulator.devices.endpoints import address_of, bound_socket
from bench.emulator.devices.network import PrivateNetwork
from drivers.outputs.custom import CustomOutput
from drivers.outputs.output import Order
from drivers.outputs.ros2 import Ros2Output
from drivers.outputs.signals import BITS, MappedOutput, Slot, rotor_signals, slots
from drivers.outputs.udp import UdpOutput
from rt_core.vehicle import Vehicle


class PacketReceiver:
    def __init__(self, settings: UdpOutput, vehicle: Vehicle) -> None:
        self._settings, self._vehicle = settings, vehicle
        self._socket = bound_socket(socket.SOCK_DGRAM)
        self._slots = slots(settings.values, vehicle)
        self._type = np.dtype(settings.number).newbyteorder(settings.byte_order)
        self.address = settings.model_dump(mode="json") | {"address": address_of(self._socket)}
        self.fileno = self._socket.fileno

    def orders(self, now_ns: int) -> Iterator[Order]:
        with suppress(BlockingIOError):
            while True:
                if len(data := self._socket.recv(65536)) == len(self._slots) * self._type.itemsize:
                    numbers = np.frombuffer(data, self._type).tolist()
                    pairs = zip(self._slots, numbers, strict=True)
                    yield _order(pairs, self._settings, self._vehicle)

    def close(self) -> None:
        self._socket.close()


class TopicReceiver:
    def __init__(self, settings: Ros2Output, vehicle: Vehicle, network: PrivateNetwork) -> None:
        self._settings, self._vehicle = settings, vehicle
        self._placements = settings.placements(vehicle)
        self.address: dict[str, Any] = {
            "topic": network.renamed(settings.topic),
            "stop_topic": settings.stop_topic and network.renamed(settings.stop_topic),
        }
        topic = self.address["topic"]
        self._subscription = network.node.subscribe(topic, settings.type, settings.msg)
        self._subscription.notify(network.ring)
        self._network, self.fileno = network, network.bell.fileno

    def orders(self, now_ns: int) -> Iterator[Order]:
        self._network.silence()
        for message in self._subscription.take():
            pairs: list[tuple[Slot, float]] = []
            for path, placed, _, is_list in self._placements:
                value: Any = reduce(getitem, path.split("."), message)
                pairs += zip(placed, value if is_list else [value], strict=True)
            yield _order(pairs, self._settings, self._vehicle)

    def close(self) -> None:
        """The network closes the subscription."""


def in_place_of(custom: CustomOutput, vehicle: Vehicle) -> UdpOutput:
    """A user's class would drive the lab's real valves, so packets take its place."""
    values = "armed", "bearings", "thrusters", "swivels", *rotor_signals(vehicle)
    return UdpOutput(sends=custom.sends, address="127.0.0.1:1", values=values)


def _order(pairs: Iterable[tuple[Slot, float]], settings: MappedOutput, vehicle: Vehicle) -> Order:
    got = {slot: float(number) for slot, number in pairs if isinstance(slot, str)}
    low, high = sorted((settings.off, settings.on))
    for n in range(len(vehicle.thrusters)) if BITS in got else ():
        got[f"thruster.{n + 1}"] = high if int(got[BITS]) >> n & 1 else low

    def share(name: str) -> float:
        return (got.get(name, settings.off) - settings.off) / (settings.on - settings.off)

    rate_radps = got.get("gimbal_rate", 0.0)
    if vehicle.wheel:
        rate_radps = got["wheel_torque"] / vehicle.wheel.momentum_n_m_s
    return Order(
        bool(got.get("armed", True)),
        share("bearings") > 0.5,
        tuple(share(f"thruster.{n + 1}") for n in range(len(vehicle.thrusters))),
        tuple(got[f"swivel.{n + 1}"] for n in range(len(vehicle.swivels))),
        rate_radps,
    )
