"""Each sensor's wire protocol, written apart from its driver so that the two check each other."""

from collections.abc import Callable
from typing import Any

from bench.emulator.devices.dsp3000 import EmulatedDsp3000
from bench.emulator.devices.endpoints import Device, OnDatagrams, OnSerial
from bench.emulator.devices.gx1 import EmulatedGx1
from bench.emulator.devices.marvelmind import EmulatedMarvelmind
from bench.emulator.devices.natnet import EmulatedNatNet
from bench.emulator.devices.network import PrivateNetwork
from bench.emulator.devices.pose_line import pose_line_device
from bench.emulator.devices.qualisys import EmulatedQualisys
from bench.emulator.devices.ros2 import EmulatedPx4Odometry, EmulatedTopic
from bench.emulator.devices.udp_packet import EmulatedPackets, in_place_of
from bench.emulator.devices.vicon import EmulatedVicon
from bench.emulator.devices.vrpn import EmulatedVrpn
from bench.emulator.table.sensors import EmulatedSensor, Tracked

# By a sensor's `kind`. Each takes that sensor's settings, and the machine that it watches.
DEVICES: dict[str, Callable[[Any, Tracked], Device]] = {
    "custom": in_place_of,
    "dsp3000": lambda settings, _: OnSerial(EmulatedDsp3000(settings)),
    "3dm-gx1": lambda settings, _: OnSerial(EmulatedGx1(settings)),
    "marvelmind": lambda settings, machine: OnSerial(EmulatedMarvelmind(settings, machine)),
    "natnet": EmulatedNatNet,
    "pose-line": pose_line_device,
    "qualisys": EmulatedQualisys,
    "udp": lambda settings, machine: OnDatagrams(EmulatedPackets(settings, machine)),
    "vicon": lambda settings, machine: OnDatagrams(EmulatedVicon(settings, machine)),
    "vrpn": EmulatedVrpn,
}
_ON_ROS: dict[str, Callable[[Any, Tracked, PrivateNetwork], Device]] = {
    "px4": EmulatedPx4Odometry,
    "ros2": EmulatedTopic,
}


def device_for(
    settings: Any, sensor: EmulatedSensor, machine: Tracked, network: PrivateNetwork
) -> Device:
    if settings.kind in _ON_ROS:
        return _ON_ROS[settings.kind](settings, machine, network)
    if settings.kind == "camera":
        from bench.emulator.devices.camera import StreamingCamera  # only a camera needs OpenCV

        return StreamingCamera(sensor)
    return DEVICES[settings.kind](settings, machine)
