"""Rotations in three dimensions, held as rotation vectors: the axis times the angle.

An attitude turns a vector from the body's axes into those of the frame. A rotation vector that is
returned is at most π long, so it is the short way round. Each function also takes one row for each
of many rotations, and a row with a NaN gives NaN.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator

from rt_core.frames import Matrix, Vector
from rt_core.settings import Number

# Files give a quaternion to a few decimals. One further than this from unit length is a mistake.
_LENGTH_TOLERANCE = 0.01


def _is_unit(quaternion: tuple[float, ...]) -> tuple[float, ...]:
    if len(quaternion) != 4:
        raise ValueError(f"a quaternion is four numbers, [w, x, y, z]; found {len(quaternion)}")
    if abs((length := math.hypot(*quaternion)) - 1) > _LENGTH_TOLERANCE:
        raise ValueError(
            f"a quaternion [w, x, y, z] must have length 1, and this one has length {length:.3g}"
        )
    return quaternion


def _points_somewhere(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    if math.hypot(*vector) < 1e-9:
        raise ValueError("a direction cannot be the zero vector")
    return vector


Triple = tuple[Number, Number, Number]
Quaternion = Annotated[tuple[Number, ...], AfterValidator(_is_unit)]
Direction = Annotated[Triple, AfterValidator(_points_somewhere)]
IDENTITY = (1.0, 0.0, 0.0, 0.0)


def unit(vector: ArrayLike) -> Vector:
    return np.asarray(np.divide(vector, np.linalg.norm(np.asarray(vector))))


def cross_matrix(vector: Vector) -> Matrix:
    """The skew-symmetric matrix [v×], for which [v×] w = v × w."""
    x, y, z = vector.tolist()
    return np.array(((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0)))


def from_quaternion(quaternion: ArrayLike) -> Vector:
    """The rotation of a quaternion (w, x, y, z), whatever its sign and length."""
    given = np.asarray(quaternion, dtype=float)[..., [1, 2, 3, 0]]
    is_known = np.isfinite(given).all(axis=-1, keepdims=True) & given.any(axis=-1, keepdims=True)
    turn = _scipy().from_quat(np.where(is_known, given, (0.0, 0.0, 0.0, 1.0)))
    return np.where(is_known, turn.as_rotvec(), np.nan)


def to_quaternion(rotation: Vector) -> Vector:
    """The quaternion (w, x, y, z) with w ≥ 0."""
    quaternion = _turn(rotation).as_quat(canonical=True)[..., [3, 0, 1, 2]]
    return np.asarray(quaternion + _unknown(rotation))


def about_z(angle_rad: float) -> tuple[float, float, float, float]:
    """The quaternion of a turn about z, as x, y, z, w."""
    return 0.0, 0.0, math.sin(angle_rad / 2), math.cos(angle_rad / 2)


def to_matrix(rotation: Vector) -> Matrix:
    """The rotation matrix R of one rotation."""
    return np.asarray(_scipy().from_rotvec(rotation).as_matrix())


def from_matrix(matrix: Matrix) -> Vector:
    """The rotation of one rotation matrix."""
    return np.asarray(_scipy().from_matrix(matrix).as_rotvec())


def compose(attitude: Vector, turn: Vector) -> Vector:
    """The attitude after a further turn about the body's own axes."""
    composed = (_turn(attitude) * _turn(turn)).as_rotvec()
    return np.asarray(composed + _unknown(attitude + turn))


def between(start: Vector, end: Vector) -> Vector:
    """The turn, about the body's axes, from one attitude to another: log(R_startᵀ R_end)."""
    return compose(-start, end)


def _turn(rotation: Vector) -> Any:
    return _scipy().from_rotvec(np.where(np.isfinite(rotation), rotation, 0.0))


def _unknown(rotation: Vector) -> Vector:
    """Zero for a row that is known, and NaN for any other."""
    return np.where(np.isfinite(rotation).all(axis=-1, keepdims=True), 0.0, np.nan)


def _scipy() -> Any:
    from scipy.spatial.transform import Rotation  # slow to import, and a table needs none of it

    return Rotation
