"""A ROS 2 node that publishes a sensor's readings, and the odometry of a PX4 autopilot."""

import math
from collections.abc import Sequence
from typing import Any

from bench.emulator.devices.network import PrivateNetwork
from bench.emulator.devices.viewpoint import CLOCK_OFFSET_S, View, Viewpoint
from bench.emulator.table.sensors import Tracked
from drivers.ros2.common import header, xyzw
from drivers.ros2.px4_messages import ODOMETRY
from drivers.trackers.ros2 import Px4Odometry, Ros2Sensor
from rt_core.clock import nanoseconds
from rt_core.messages import Measurement

_NORTH_EAST_DOWN = 1


class EmulatedTopic:
    def __init__(self, settings: Ros2Sensor, machine: Tracked, network: PrivateNetwork) -> None:
        self.address: dict[str, Any] = {"topic": network.renamed(settings.topic)}
        self._settings = settings
        self._viewpoint = Viewpoint(settings, machine)
        self._publisher = network.node.advertise(self.address["topic"], settings.type)

    def serve(self, now_ns: int, readings: Sequence[Measurement]) -> None:
        for view in self._viewpoint.views(readings):
            self._publisher.publish(self._message(view))

    def close(self) -> None:
        """The network closes the publisher."""

    def _message(self, view: View) -> dict[str, Any]:
        stamped = {"header": header("world", nanoseconds(CLOCK_OFFSET_S) + view.taken_ns)}
        place, turn = xyzw(view.position_m), xyzw(view.quaternion)
        rates = xyzw([view.spin_radps * each for each in view.up])
        pose = {"position": place, "orientation": turn}
        moved = stamped | {"transform": {"translation": place, "rotation": turn}}
        wand = stamped | {"child_frame_id": "a wand", "transform": {"rotation": {"w": 1}}}
        messages: dict[str, dict[str, Any]] = {
            "PoseStamped": stamped | {"pose": pose},
            "Pose": pose,
            "Pose2D": place | {"theta": view.turn_rad * view.up[2]},
            "PoseWithCovarianceStamped": stamped | {"pose": {"pose": pose}},
            "PointStamped": stamped | {"point": place},
            "TransformStamped": moved,
            "Odometry": stamped | {"pose": {"pose": pose}, "twist": {"twist": {"angular": rates}}},
            "Imu": stamped | {"orientation": turn, "angular_velocity": rates},
            "TFMessage": {"transforms": [wand, moved | {"child_frame_id": self._settings.frame}]},
        }
        return messages[self._settings.type.partition("/")[2]]


class EmulatedPx4Odometry:
    def __init__(self, settings: Px4Odometry, machine: Tracked, network: PrivateNetwork) -> None:
        self.address: dict[str, Any] = {"namespace": network.renamed(settings.namespace)}
        self._viewpoint = Viewpoint(settings, machine)
        self._publisher = network.node.advertise(*ODOMETRY.under(self.address["namespace"]))

    def serve(self, now_ns: int, readings: Sequence[Measurement]) -> None:
        for view in self._viewpoint.views(readings):
            east, north, up = view.position_m
            # PX4's yaw runs clockwise from north.
            yaw_rad = math.pi / 2 - view.turn_rad * view.up[2]
            offset_us = round(CLOCK_OFFSET_S * 1e6)
            odometry = {
                "timestamp": offset_us + now_ns // 1000,
                "timestamp_sample": offset_us + view.taken_ns // 1000,
                "pose_frame": _NORTH_EAST_DOWN,
                "position": (north, east, -up),
                "q": (math.cos(yaw_rad / 2), 0, 0, math.sin(yaw_rad / 2)),
                "velocity": (math.nan,) * 3,
                "angular_velocity": (0, 0, -view.spin_radps * view.up[2]),
            }
            self._publisher.publish(odometry)

    def close(self) -> None:
        """The network closes the publisher."""
