"""A picture of the table from above, which is quick enough to draw on every step of an episode."""

import cmath
from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from rt_core.clock import SECOND
from rt_core.envelope import Disc
from rt_core.messages import Command, Reference, Truth
from rt_core.vehicle import Vehicle

_LONGER_SIDE_PX, _MARGIN_PX = 608, 16
# Video encoders need each side to be a multiple of this.
_BLOCK_PX = 16
_TRAIL_POINTS = 2000
# OpenCV takes coordinates with this many binary places, and so draws between pixels.
_PLACES = 4
_PAGE, _TABLE, _ZONE, _INK = (236, 238, 241), (255, 255, 255), (250, 215, 210), (40, 44, 52)
_BODY, _TRAIL, _WANTED, _JET = (190, 214, 240), (0, 114, 178), (0, 158, 115), (213, 94, 0)


class TablePicture:
    """The vehicle with its trail and its jets, the reference as a ring, and the keep-out zones."""

    def __init__(
        self, size_m: tuple[float, float], vehicle: Vehicle, zones: Sequence[Disc]
    ) -> None:
        self._vehicle = vehicle
        self._px_per_m = _LONGER_SIDE_PX / max(size_m)
        blocks = [round((side * self._px_per_m + 2 * _MARGIN_PX) / _BLOCK_PX) for side in size_m]
        self._empty = np.full((blocks[1] * _BLOCK_PX, blocks[0] * _BLOCK_PX, 3), _PAGE, np.uint8)
        width, height = size_m
        self._fill(self._empty, [0, width, complex(width, height), 1j * height], _TABLE)
        for zone in zones:
            self._ring(self._empty, complex(*zone.centre_m), zone.radius_m, _ZONE, cv2.FILLED)
        self._trail: deque[complex] = deque(maxlen=_TRAIL_POINTS)

    def draw(self, truth: Truth, wanted: Reference, command: Command | None) -> NDArray[np.uint8]:
        """The picture, as rows of red, green and blue."""
        image, half_m = self._empty.copy(), self._vehicle.width_m / 2
        centre, forward = complex(*truth.position[:2]), cmath.rect(1, truth.position[2])
        corners = [centre + forward * half_m * (1 + 1j) * 1j**turn for turn in range(4)]
        self._fill(image, corners, _BODY)
        self._line(image, [*corners, corners[0]], _INK)
        self._line(image, [centre, centre + forward * half_m], _INK)
        self._trail.append(centre)
        self._line(image, self._trail, _TRAIL)
        goal = complex(*wanted.position[:2])
        self._ring(image, goal, half_m / 2, _WANTED, 1)
        self._line(image, [goal, goal + cmath.rect(half_m / 2, wanted.position[2])], _WANTED)
        for nozzle, jet in self._jets(command) if command else ():
            self._line(image, [centre + forward * each for each in (nozzle, nozzle + jet)], _JET, 2)
        corner, font = (_MARGIN_PX + 6, _MARGIN_PX + 20), cv2.FONT_HERSHEY_SIMPLEX
        cv2.putText(image, f"{truth.t_ns / SECOND:.1f} s", corner, font, 0.5, _INK, 1, cv2.LINE_AA)
        return image

    def _jets(self, command: Command) -> list[tuple[complex, complex]]:
        """Each nozzle that fires, and its jet, whose length shows the duty."""
        swivels_rad, jets = iter(command.swivels_rad), []
        for channel, pulse in zip(self._vehicle.channels, command.pulses, strict=False):
            push_rad = channel.direction_rad + (next(swivels_rad) if channel.swivel else 0.0)
            if pulse.width_ns:
                length_m = self._vehicle.width_m * (0.2 + 0.6 * pulse.width_ns / command.hold_ns)
                jets.append((complex(*channel.position_m), -cmath.rect(length_m, push_rad)))
        return jets

    def _pixels(self, points: Sequence[complex] | deque[complex]) -> NDArray[np.int32]:
        scaled = np.array(points, np.complex128) * self._px_per_m + _MARGIN_PX * (1 + 1j)
        pixels = np.column_stack([scaled.real, len(self._empty) - scaled.imag]) * 2**_PLACES
        return np.asarray(pixels.clip(-(2**24), 2**24).round(), np.int32)

    def _fill(self, image: NDArray[np.uint8], points: list[complex], colour: Sequence[int]) -> None:
        cv2.fillPoly(image, [self._pixels(points)], colour, cv2.LINE_AA, _PLACES)

    def _line(
        self,
        image: NDArray[np.uint8],
        points: Sequence[complex] | deque[complex],
        colour: Sequence[int],
        width_px: int = 1,
    ) -> None:
        cv2.polylines(image, [self._pixels(points)], False, colour, width_px, cv2.LINE_AA, _PLACES)

    def _ring(
        self, image: NDArray[np.uint8], at: complex, radius_m: float, colour: Sequence[int], px: int
    ) -> None:
        radius = min(2**24, round(radius_m * self._px_per_m * 2**_PLACES))
        cv2.circle(image, self._pixels([at])[0].tolist(), radius, colour, px, cv2.LINE_AA, _PLACES)
