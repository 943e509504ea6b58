"""From positions and rotations in a tracker's frame to poses on the table."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from rt_core.errors import InputError, choices
from rt_core.frames import Matrix, Vector

# By the axis that points up: the table's x, y and z in the file's frame. -z is north-east-down.
_TABLE_AXES = {
    "z": np.eye(3),
    "y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "-z": np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]]),
}
_FLAT_M = 0.05
_LEVEL_RAD, _TILTED_RAD = 0.09, 0.35
_MOST_CHECKED = 20_000


def checked_up(option: str) -> str:
    if (up := option.casefold()) not in _TABLE_AXES:
        raise InputError(f"--up {option}: no such axis. {choices(option, _TABLE_AXES)}")
    return up


def on_table(positions: Matrix, up: str) -> Matrix:
    """Two columns are already the horizontal ones."""
    if positions.shape[1] == 2:
        return positions[:, ::-1] if up == "-z" else positions
    return np.asarray(positions @ _TABLE_AXES[up][:2].T)


def headings(rotations: Matrix, form: str, up: str) -> Vector:
    """Where the body's x axis points, seen from above. NaN where the rotation is no rotation."""
    if form == "angle":
        return math.pi / 2 - rotations[:, 0] if up == "-z" else rotations[:, 0]
    known = np.asarray((np.abs(rotations) < 1e6).all(axis=1))
    if form in ("xyzw", "matrix"):
        known[known] = np.linalg.norm(rotations[known], axis=1) > 0.5
    forward = np.full((len(rotations), 3), np.nan)
    if known.any():
        forward[known] = _forward(rotations[known], form)
    x, y = on_table(forward, up).T
    return np.asarray(np.arctan2(y, x))


def check_quaternions(quaternions: Matrix, up: str, names: str) -> str | None:
    """A vehicle on a table turns only about the vertical. Gives a warning if this one tilts."""
    quaternions = quaternions[:: max(1, len(quaternions) // _MOST_CHECKED)]
    if abs((size := float(np.median(np.linalg.norm(quaternions, axis=1)))) - 1) > 0.1:
        raise InputError(f"{names} has a length of {size:.3g}, so it is not a unit quaternion")
    vertical = Rotation.from_quat(quaternions).apply(_TABLE_AXES[up][2], inverse=True)
    tilts_rad = np.arccos(np.clip(vertical @ vertical[len(vertical) // 2], -1, 1))
    tilt_rad, facing = float(np.quantile(tilts_rad, 0.95)), headings(quaternions, "xyzw", up)
    tilting = f"{names} tilts the vehicle by {math.degrees(tilt_rad):.0f}°"
    advice = "Check --up, and that --quaternion has the order X,Y,Z,W"
    if tilt_rad > _LEVEL_RAD and np.ptp(np.sin(facing)) < tilt_rad / 20:
        raise InputError(f"{tilting} and hardly turns it. {advice}")
    is_tilted = tilt_rad > min(_TILTED_RAD, max(_LEVEL_RAD, 3 * np.ptp(np.unwrap(facing))))
    return f"{tilting}. {advice}." if is_tilted else None


def is_quaternion_part(part: Vector, four: Matrix) -> bool:
    """Whether four columns keep a length of 1 while `part`, which is one of them, varies."""
    squares = (four**2).sum(axis=1)
    known = np.isfinite(squares) & (squares > 0)
    if not known.any() or not (spread := np.ptp(part[known] ** 2)):
        return False
    return bool(np.quantile(np.abs(squares[known] - 1), 0.9) < min(1e-3, 0.01 * spread))


def check_level(positions_m: Matrix, up: str, chosen: bool) -> str | None:
    """A vehicle on a table keeps its height. Gives a warning if this one does not."""
    if positions_m.shape[1] == 2:
        return None
    low, high = np.quantile(positions_m, [0.02, 0.98], axis=0)
    spans_m = dict(zip("xyz", (high - low).tolist(), strict=True))
    if (climb_m := spans_m[up[-1]]) < _FLAT_M:
        return None
    other = "z" if up == "y" else "y"
    if not chosen and spans_m[other] < min(_FLAT_M, climb_m / 10):
        raise InputError(
            f"{up[-1]} varies by {climb_m:.2f} m and {other} by {spans_m[other]:.3f} m, "
            f"so {other} seems to be up. Pass --up {other}, or --up {up} if it is not"
        )
    return f"The height varies by {climb_m:.2f} m; only the motion seen from above is kept."


def _forward(rotations: Matrix, form: str) -> Matrix:
    if form == "matrix":
        return rotations[:, :3]
    if form == "xyzw":
        rotation = Rotation.from_quat(rotations)
    elif form == "rotation vector":
        rotation = Rotation.from_rotvec(rotations)
    else:
        rotation = Rotation.from_euler(form, rotations)
    return np.asarray(rotation.apply([1.0, 0.0, 0.0]))
