"""Poses, odometry, tf and IMU messages on a ROS 2 topic, and PX4's odometry."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from drivers.ros2.common import stamp_ns
from drivers.ros2.extra import join
from drivers.ros2.px4_messages import ODOMETRY
from drivers.ros2.settings import Ros2Settings, RosName, TypeName
from drivers.sensor import Source
from drivers.trackers.samples import Sample, SampledSensor, SampleReader
from drivers.trackers.tracker import SeenBodies
from drivers.transport.drops import Drops
from rt_core.errors import choices
from rt_core.messages import Measurement, Quantity
from rt_core.rotations import about_z

Message = Mapping[str, Any]
TF, _POSE_2D = "tf2_msgs/TFMessage", "geometry_msgs/Pose2D"


class Paths(NamedTuple):
    """Where a type of message keeps each part of a sample."""

    position: str = ""
    orientation: str = ""
    angular_velocity: str = ""


_TRANSFORM = Paths("transform.translation", "transform.rotation")
_TYPES = {
    "geometry_msgs/PoseStamped": Paths("pose.position", "pose.orientation"),
    "geometry_msgs/Pose": Paths("position", "orientation"),
    _POSE_2D: Paths("x", "theta"),
    "geometry_msgs/PoseWithCovarianceStamped": Paths("pose.pose.position", "pose.pose.orientation"),
    "geometry_msgs/PointStamped": Paths("point"),
    "geometry_msgs/TransformStamped": _TRANSFORM,
    "nav_msgs/Odometry": Paths(
        "pose.pose.position", "pose.pose.orientation", "twist.twist.angular"
    ),
    "sensor_msgs/Imu": Paths("", "orientation", "angular_velocity"),
    TF: _TRANSFORM,
}


class TopicSensor(SampledSensor):
    """A sensor on the vehicle's ROS 2 network."""

    @property
    @abstractmethod
    def subscribed(self) -> tuple[str, str, str | None]:
        """The topic, its type, and the type's definition unless it is a standard one."""

    @abstractmethod
    def samples(self, message: Message, frames: SeenBodies) -> Iterator[Sample]: ...

    def open(self, name: str, network: Ros2Settings | None = None) -> Source:
        return TopicSource(name, self, network or Ros2Settings())


class Ros2Sensor(TopicSensor):
    """A pose, odometry, tf or IMU topic of ROS 2."""

    kind: Literal["ros2"] = "ros2"
    topic: RosName
    """The topic, with its namespace, as `ros2 topic list` shows it."""
    type: TypeName = "geometry_msgs/PoseStamped"
    """The topic's type: `PoseStamped`, `Pose`, `Pose2D`, `PoseWithCovarianceStamped`,
    `PointStamped` or `TransformStamped` of `geometry_msgs`, `nav_msgs/Odometry`, `sensor_msgs/Imu`
    or `tf2_msgs/TFMessage`.
    """
    frame: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """For tf, the vehicle's `child_frame_id`. Its parent must be fixed to the table, because
    transforms are not chained.
    """

    @property
    def subscribed(self) -> tuple[str, str, None]:
        return self.topic, self.type, None

    def samples(self, message: Message, frames: SeenBodies) -> Iterator[Sample]:
        if self.type == _POSE_2D:
            theta = message["theta"]
            turn = about_z(theta) if math.isfinite(theta) else (math.nan,) * 4
            yield Sample(None, (message["x"], message["y"], 0.0), turn)
            return
        for each in message["transforms"] if self.type == TF else [message]:
            if self.frame is None or frames.is_ours(each["child_frame_id"].lstrip("/")):
                yield Sample(stamp_ns(each), *(_vector(each, path) for path in _TYPES[self.type]))

    @model_validator(mode="after")
    def _type_gives_what_is_stated(self) -> Self:
        if self.type not in _TYPES:
            raise ValueError(f"type: found {self.type!r}. {choices(self.type, _TYPES)}")
        if (self.type == TF) != (self.frame is not None):
            raise ValueError(f"give frame, the vehicle's child_frame_id, for {TF} and no other")
        parts = zip(self.gives, _TYPES[self.type], strict=True)
        given: list[Quantity] = [quantity for quantity, path in parts if path]
        self.refuse_unless_given(given, self.type)
        return self


class Px4Odometry(TopicSensor):
    """The estimate of a PX4 autopilot, over ROS 2. Its east is taken as x, and its north as y."""

    kind: Literal["px4"] = "px4"
    namespace: RosName = "/"
    """What comes before `/fmu/` in the autopilot's topics."""

    @property
    def subscribed(self) -> tuple[str, str, str]:
        return ODOMETRY.under(self.namespace)

    def samples(self, message: Message, frames: SeenBodies) -> Iterator[Sample]:
        """From north-east-down and forward-right-down to east-north-up and forward-left-up."""
        (north, east, down), (w, x, y, z) = message["position"], message["q"]
        roll, pitch, yaw = message["angular_velocity"]
        turn = [each / math.sqrt(2) for each in (x + y, x - y, w - z, w + z)]
        taken_us = message["timestamp_sample"] or message["timestamp"]
        yield Sample(1000 * taken_us or None, (east, north, -down), turn, (roll, -pitch, -yaw))


class TopicSource(Source):
    def __init__(self, name: str, settings: TopicSensor, network: Ros2Settings) -> None:
        self._settings = settings
        with ExitStack() as stack:
            self._node = stack.enter_context(closing(join(network)))
            self._subscription = self._node.subscribe(*settings.subscribed)
            stack.pop_all()
        self._reader = SampleReader(name, settings, self.drops())
        self._frames = SeenBodies((getattr(settings, "frame", None) or "").lstrip("/"))

    def read(self, now_ns: int) -> list[Measurement]:
        return [
            measurement
            for message in self._subscription.take()
            for sample in self._settings.samples(message, self._frames)
            for measurement in self._reader.measurements(sample, now_ns)
        ]

    def advice(self) -> str:
        topic, kind, _ = self._settings.subscribed
        if drops := self.drops():
            return (
                f"messages came on {topic} and were dropped ({drops}). Check that the vehicle is "
                f"tracked, that their stamps advance, and that the sender's {kind} is the usual one"
            )
        return (
            self._node.discovery.advice("publisher", topic, kind)
            or self._frames.advice()
            or f"{topic} has a publisher, which has sent nothing. Check that it sees the vehicle"
        )

    def doubt(self) -> str | None:
        return self._reader.doubt()

    def drops(self) -> Drops:
        return self._subscription.drops

    def close(self) -> None:
        self._node.close()


def _vector(message: Any, path: str) -> list[float] | None:
    if not path:
        return None
    for key in path.split("."):
        message = message[key]
    return list(message.values())
