"""The base of every position tracker: the conversion from its frame to the table frame."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from drivers.sensor import SensorDriver
from rt_core.errors import choices
from rt_core.frames import wrap
from rt_core.messages import Measurement, Quantity
from rt_core.settings import Number

Triple = tuple[float, float, float]
AxisName = Annotated[
    Literal["x", "y", "z", "-x", "-y", "-z"],
    BeforeValidator(lambda name: name.lower().lstrip("+") if isinstance(name, str) else name),
]

# Some protocols have no checksum, so a coordinate larger than this is taken as corruption.
_FURTHEST_M = 1e6
_MOST_NAMES = 20
_MOST_TILT_RAD = math.radians(10)


class Tracker(SensorDriver):
    """A source of position, with the transforms from its frame to the table and body frames."""

    gives: ClassVar[tuple[Quantity, ...]] = ("position_m", "heading_rad")

    axes: tuple[AxisName, AxisName] = ("x", "y")
    """The two axes of the tracker that serve as x and y. Seen from above, the second must be a
    quarter turn anticlockwise from the first, so they also say which way is up.
    """
    origin_m: tuple[Number, Number] = (0.0, 0.0)
    """The position of the tracker's origin, as [x, y] in the table frame."""
    origin_rad: Number = 0.0
    """The direction of the first of the tracker's `axes`, anticlockwise from the table's +x."""
    mount_m: tuple[Number, Number] = (0.0, 0.0)
    """The position of the tracked point, as [x, y] in the body frame. A tracker that measures no
    heading uses another sensor's heading to remove this offset.
    """
    mount_rad: Number = 0.0
    """The direction in which the tracked rigid body faces, anticlockwise from the vehicle's +x."""

    @property
    def up(self) -> str:
        """The tracker's vertical axis according to `axes`, without its sign."""
        return next(name for name in "xyz" if name not in "".join(self.axes))

    @property
    def upward(self) -> Triple:
        """The unit vector that points up, in the tracker's frame: the cross product of `axes`."""
        (a, b, c), (d, e, f) = map(_unit, self.axes)
        return b * f - c * e, c * d - a * f, a * e - b * d

    def readings(
        self,
        name: str,
        position_m: Sequence[float],
        quaternion: Sequence[float] | None,
        taken_ns: int,
        arrived_ns: int,
    ) -> list[Measurement]:
        """Convert a pose from the tracker's frame to the table frame. A quaternion is x, y, z, w.

        The position is still that of the mount: `SensorSet` moves it to the vehicle's centre.
        """
        # A failed tracker sends zeros, which could not be recognised once the origin is added.
        if not any(position_m) or not all(abs(each) < _FURTHEST_M for each in position_m):
            return []
        if quaternion is not None and not is_rotation(quaternion):
            return []
        x, y = self._in_plane(position_m)
        place = (self.origin_m[0] + x, self.origin_m[1] + y)
        found = [Measurement(name, "position_m", place, taken_ns, arrived_ns)]
        if quaternion is not None:
            heading = (self.heading_rad(quaternion),)
            found.append(Measurement(name, "heading_rad", heading, taken_ns, arrived_ns))
        return found

    def heading_rad(self, quaternion: Sequence[float]) -> float:
        x, y = self._in_plane(_rotated(_unit(self.axes[0]), quaternion))
        return wrap(math.atan2(y, x) - self.mount_rad)

    def yaw_rate_radps(self, angular_velocity: Sequence[float]) -> float:
        return sum(rate * up for rate, up in zip(angular_velocity, self.upward, strict=True))

    def tilt_doubt(self, quaternion: Sequence[float] | None) -> str | None:
        """A vehicle turns only about the vertical, so a tilt suggests that `axes` is wrong."""
        if quaternion is None:
            return None
        # The part of the rotation that is about axes in the table's plane is sin(tilt / 2).
        in_plane = math.hypot(*self._in_plane(quaternion[:3]))
        tilt_rad = 2 * math.asin(min(1.0, in_plane))
        if tilt_rad <= _MOST_TILT_RAD:
            return None
        return (
            f"the body is tilted by {math.degrees(tilt_rad):.0f}° if {self.up} is up. Check `axes` "
            "against the tracker's up axis, and that the body was created with the vehicle level"
        )

    def _in_plane(self, vector: Sequence[float]) -> tuple[float, float]:
        x, y = (_sign(axis) * vector["xyz".index(axis[-1])] for axis in self.axes)
        cos, sin = math.cos(self.origin_rad), math.sin(self.origin_rad)
        return cos * x - sin * y, sin * x + cos * y

    @model_validator(mode="after")
    def _axes_span_a_plane(self) -> Self:
        if self.axes[0][-1] == self.axes[1][-1]:
            raise ValueError('axes should be two different ones, such as ["x", "-z"]')
        return self


class SeenBodies:
    """The rigid bodies that a tracker has reported, kept to explain why ours gives no pose."""

    def __init__(self, wanted: object) -> None:
        self._wanted = str(wanted)
        self._seen: set[str] = set()

    def is_ours(self, body: object) -> bool:
        name = str(body)
        if len(self._seen) < _MOST_NAMES or name == self._wanted:
            self._seen.add(name)
        return name == self._wanted

    def advice(self) -> str | None:
        if self._wanted in self._seen:
            return f"body {self._wanted} is listed but not tracked. Check that it is in view"
        if self._seen:
            printable = [ascii(name)[1:-1] for name in self._seen]
            allowed = choices(self._wanted, printable).removesuffix(".")
            return f"the tracker has no body {self._wanted}. {allowed}"
        return None


def is_rotation(quaternion: Sequence[float]) -> bool:
    return abs(math.hypot(*quaternion) - 1) < 0.01


def _sign(axis: str) -> float:
    return -1.0 if axis[0] == "-" else 1.0


def _unit(axis: str) -> Triple:
    x, y, z = (_sign(axis) * (axis[-1] == each) for each in "xyz")
    return x, y, z


def _rotated(vector: Triple, quaternion: Sequence[float]) -> Triple:
    """q v q*, which keeps its direction even if q is not quite of unit length."""
    (a, b, c), (x, y, z, w) = vector, quaternion
    along, keep = 2 * (x * a + y * b + z * c), w * w - x * x - y * y - z * z
    return (
        keep * a + along * x + 2 * w * (y * c - z * b),
        keep * b + along * y + 2 * w * (z * a - x * c),
        keep * c + along * z + 2 * w * (x * b - y * a),
    )
