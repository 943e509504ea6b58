"""The emulator's own ROS 2 network, on which no order can reach a real vehicle."""

import secrets
import socket
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from drivers.ros2.extra import join
from drivers.ros2.settings import Ros2Settings

if TYPE_CHECKING:
    from drivers.ros2.node import Node

# Few labs use these, and their ports are below those that Linux hands to any program.
_DOMAINS = range(70, 100)


class PrivateNetwork:
    """On loopback, in another domain than the lab's, and with every topic under a random name."""

    def __init__(self, labs: Ros2Settings) -> None:
        self._labs = labs
        self._prefix = f"/emulated_{secrets.token_hex(4)}"
        self.bell, self._clapper = socket.socketpair()
        self.bell.setblocking(False)
        self._clapper.setblocking(False)

    @cached_property
    def settings(self) -> Ros2Settings:
        others = [number for number in _DOMAINS if number != self._labs.domain_id]
        return Ros2Settings(domain=secrets.choice(others))

    @cached_property
    def node(self) -> "Node":
        return join(self.settings)

    def ring(self) -> None:
        """Make `bell` readable, from any thread. DDS has nothing that `select` can watch."""
        with suppress(OSError):
            self._clapper.send(b"!")

    def silence(self) -> None:
        with suppress(BlockingIOError):
            self.bell.recv(4096)

    @property
    def is_used(self) -> bool:
        return "node" in vars(self)

    def renamed(self, name: str) -> str:
        return self._prefix + name.rstrip("/")

    def close(self) -> None:
        if self.is_used:
            self.node.close()
        self.bell.close()
        self._clapper.close()
