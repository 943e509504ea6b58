"""The way into ROS 2, which imports its libraries only when a topic is opened."""

import importlib.util
from typing import TYPE_CHECKING

from drivers.ros2.settings import Ros2Settings
from rt_core.errors import InputError
from rt_core.extras import install_extra_command

if TYPE_CHECKING:
    from drivers.ros2.node import Node


class MissingExtraError(InputError):
    """The libraries for ROS 2 are not installed."""


def need_extra() -> None:
    if not all(map(importlib.util.find_spec, ("cyclonedds", "rosbags"))):
        raise MissingExtraError(f"ROS 2 needs the ros2 extra. Run: {install_extra_command('ros2')}")


def join(network: Ros2Settings) -> "Node":
    need_extra()
    from drivers.ros2.node import Node

    return Node(network)
