"""Axes, angles and the rotation between the table frame and the body frame.

The table frame is right-handed with z up. Heading is anticlockwise from +x.
"""

import math
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Axis(msgspec.Struct, frozen=True):
    """One degree of freedom, named as its columns are in an export."""

    position: str
    velocity: str
    angular: bool = False

    @property
    def wraps(self) -> bool:
        """Whether a whole turn may be added to it. That is not so of part of a rotation vector."""
        return self.angular and self not in ATTITUDE_AXES


X = Axis("x_m", "vx_mps")
Y = Axis("y_m", "vy_mps")
Z = Axis("z_m", "vz_mps")
HEADING = Axis("psi_rad", "wz_radps", angular=True)
TABLE_AXES = (X, Y, HEADING)
SPACE_AXES = (X, Y, Z)
# The attitude as a rotation vector, and the angular velocity in the body's own axes.
ATTITUDE_AXES = tuple(Axis(f"r{name}_rad", f"w{name}_radps", angular=True) for name in "xyz")
RIGID_BODY_AXES = (*SPACE_AXES, *ATTITUDE_AXES)
LINEAR, ANGULAR = slice(0, 3), slice(3, 6)


def wrap(angle_rad: float) -> float:
    """The same angle within ±π."""
    return math.remainder(angle_rad, math.tau)


def wrap_all(angles_rad: Vector) -> Vector:
    """The same angles within ±π. An angle that is already in that range is unchanged."""
    return angles_rad - math.tau * np.round(angles_rad / math.tau)


def body_to_table(wrench_body: Sequence[float] | Vector, heading_rad: float) -> Vector:
    """Rotate (force x, force y, torque) from the body frame to the table frame."""
    x, y, torque = wrench_body
    cos, sin = math.cos(heading_rad), math.sin(heading_rad)
    return np.array([cos * x - sin * y, sin * x + cos * y, torque])


def table_to_body(wrench_table: Sequence[float] | Vector, heading_rad: float) -> Vector:
    """Rotate (force x, force y, torque) from the table frame to the body frame."""
    return body_to_table(wrench_table, -heading_rad)
