"""Between pixels and the table, through the lens."""

import math
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from rt_core.frames import Matrix
from vision.calibration import Calibration, Lens

Image = NDArray[Any]
Points = NDArray[np.complex128]

# OpenCV's camera has x to the right, y down the picture and z along its line of sight.
_LOOKING_DOWN = np.diag([1.0, -1.0, -1.0])
_UNTIL_EXACT = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-4)
_NOTHING = np.zeros(3)


def as_points(pairs: Any) -> Points:
    """From any of OpenCV's arrays of (x, y)."""
    return np.ascontiguousarray(pairs, np.float64).reshape(-1, 2).view(np.complex128).ravel()


def as_pairs(points: Points | Sequence[complex]) -> Matrix:
    return np.ascontiguousarray(points, np.complex128).view(np.float64).reshape(-1, 2)


def camera_to_table(rotation_rad: Sequence[float]) -> Matrix:
    x, y, z = (cv2.Rodrigues(turn)[0] for turn in np.diag(rotation_rad))
    return np.asarray(z @ y @ x @ _LOOKING_DOWN, np.float64)


def rotation_of(to_table: Matrix) -> tuple[float, float, float]:
    """The inverse of `camera_to_table`."""
    r = to_table @ _LOOKING_DOWN
    return math.atan2(r[2, 1], r[2, 2]), -math.asin(r[2, 0]), math.atan2(r[1, 0], r[0, 0])


class Optics:
    """A ray is where it meets the plane one unit in front of the camera."""

    def __init__(self, lens: Lens) -> None:
        (fx, fy), (cx, cy) = lens.focal_px, lens.centre_px
        self.matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1.0]])
        self.distortion = np.array(lens.distortion)
        self._centre, self._focal = np.array(lens.centre_px), np.array(lens.focal_px)

    def rays(self, pixels: Points) -> Points:
        ideal = cv2.undistortImagePoints(
            as_pairs(pixels)[:, None], self.matrix, self.distortion, None, _UNTIL_EXACT
        )
        return as_points((ideal.reshape(-1, 2) - self._centre) / self._focal)

    def pixels(self, rays: Points) -> Points:
        ahead = np.ones((len(rays), 3))
        ahead[:, :2] = as_pairs(rays)
        pairs, _ = cv2.projectPoints(ahead, _NOTHING, _NOTHING, self.matrix, self.distortion)
        return as_points(pairs)


class Plane:
    """The level plane `height_m` above the table, as the camera sees it."""

    def __init__(self, calibration: Calibration, height_m: float) -> None:
        mount = calibration.mounted()
        x, y, z = mount.position_m
        self._drop_m = drop_m = z - height_m
        self.optics = Optics(calibration.lens)
        # A direction (a, b, c) from the camera meets the plane at (x, y) − drop · (a, b) / c.
        meeting = np.array([[drop_m, 0, -x], [0, drop_m, -y], [0, 0, -1]])
        self._from_rays = meeting @ camera_to_table(mount.rotation_rad)
        self._to_rays = np.linalg.inv(self._from_rays)
        self._focal_px = min(calibration.lens.focal_px)

    def places(self, pixels: Points) -> Points:
        return _through(self._from_rays, self.optics.rays(pixels))

    def pixels(self, places: Points | Sequence[complex]) -> Points:
        return self.optics.pixels(_through(self._to_rays, places))

    def metres_per_pixel(self, place: complex) -> float:
        """Roughly: the depth of that place along the line of sight, over the focal length."""
        a, b, c = self._to_rays[2].tolist()
        return abs(float(a * place.real + b * place.imag + c)) * self._drop_m / self._focal_px


def _through(homography: Matrix, points: Points | Sequence[complex]) -> Points:
    return as_points(cv2.perspectiveTransform(as_pairs(points)[None], homography))
