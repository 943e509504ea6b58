"""Publishes the estimate and the reference as poses, for RViz."""

from collections.abc import Sequence
from itertools import product

from drivers.ros2.common import header, xyzw
from drivers.ros2.extra import join
from drivers.ros2.settings import Ros2Settings
from rt_core.clock import SECOND, Every
from rt_core.messages import Frame
from rt_core.rotations import about_z

_PERIOD_NS = SECOND // 30
_PARTS = "estimate", "reference"


class PosePublisher:
    """A sink. In a formation, each vehicle's topics are under `/airbed/vehicle_NAME`."""

    def __init__(self, settings: Ros2Settings, bodies: Sequence[str]) -> None:
        self._frame = settings.frame
        self._node = join(settings)
        self._rates = {body: Every(_PERIOD_NS) for body in bodies or [""]}
        self._publishers = {
            (body, part): self._node.advertise(
                f"/airbed/vehicle_{body}/{part}" if body else f"/airbed/{part}",
                "geometry_msgs/PoseStamped",
            )
            for body, part in product(self._rates, _PARTS)
        }

    def write(self, frame: Frame) -> None:
        if not self._rates[frame.body].due(frame.decision.t_ns):
            return
        for part in _PARTS:
            if state := getattr(frame.decision, part):
                x, y, heading_rad = state.position
                pose = {"position": xyzw((x, y)), "orientation": xyzw(about_z(heading_rad))}
                message = {"header": header(self._frame), "pose": pose}
                self._publishers[frame.body, part].publish(message)

    def close(self) -> None:
        self._node.close()
