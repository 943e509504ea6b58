"""Draws what the tracker found over a picture, so that a wrong axis or height shows at a glance."""

import cmath
from collections.abc import Mapping, Sequence
from itertools import cycle

import cv2
import numpy as np

from vision.calibration import Calibration
from vision.patterns import Leds, Marker
from vision.tracker import Sighting
from vision.view import Image, Plane, Points, as_pairs

Colour = tuple[int, int, int]

# Blue, green, red; from Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ((0, 159, 230), (233, 180, 86), (115, 158, 0), (167, 121, 204), (66, 228, 240))
_WHITE, _BLACK = (255, 255, 255), (0, 0, 0)
_AXIS_M = 0.25
_FRACTION_BITS = 4
_FARTHEST_PX = 1e5


def annotate(
    image: Image,
    t_ns: int,
    calibration: Calibration,
    patterns: Mapping[str, Leds | Marker],
    paths: Mapping[str, Sequence[Sighting]],
) -> Image:
    """The table's axes, each vehicle's whole path, and its points and body +x at `t_ns`."""
    sheet = _Sheet(image)
    table = Plane(calibration, 0.0)
    for name, tip in (("+x", _AXIS_M), ("+y", _AXIS_M * 1j)):
        sheet.arrow(table, 0, tip, _WHITE)
        sheet.label(name, complex(table.pixels([1.15 * tip])[0]), _WHITE)
    for line, (name, colour) in enumerate(zip(patterns, cycle(_COLOURS))):
        plane, path = Plane(calibration, patterns[name].height_m), paths[name]
        sheet.line(plane.pixels([each.position for each in path]), colour)
        caption = f"{name}: {'not in this picture' if path else 'never found'}"
        for seen in (each for each in path if each.t_ns == t_ns):
            at, reach_m = seen.position, 1.6 * max(map(abs, patterns[name].points))
            sheet.arrow(plane, at, at + cmath.rect(reach_m, seen.heading_rad), colour)
            sheet.rings(seen.pixels, colour)
            degrees = np.degrees(seen.heading_rad)
            caption = f"{name}: x {at.real:.3f} m, y {at.imag:.3f} m, heading {degrees:.1f} deg"
        sheet.label(caption, sheet.unit * complex(12, 28 * (line + 1)), colour)
    return sheet.picture


class _Sheet:
    def __init__(self, image: Image) -> None:
        self.picture = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
        self.unit = max(0.7, image.shape[1] / 1280)
        self._thickness = round(1.5 * self.unit)

    def line(self, pixels: Points, colour: Colour) -> None:
        pairs = as_pairs(pixels[np.abs(pixels) < _FARTHEST_PX])
        fixed = np.rint(pairs * 2**_FRACTION_BITS).astype(np.int32)
        if len(fixed):
            style = self._thickness, cv2.LINE_AA, _FRACTION_BITS
            cv2.polylines(self.picture, [fixed], False, colour, *style)

    def arrow(self, plane: Plane, tail: complex, tip: complex, colour: Colour) -> None:
        barbs = [tip + (tail - tip) * complex(0.15, side) for side in (0.08, -0.08)]
        self.line(plane.pixels([tail, tip, barbs[0], tip, barbs[1]]), colour)

    def rings(self, pixels: Points, colour: Colour) -> None:
        ring = 6 * self.unit * np.exp(1j * np.linspace(0, 2 * np.pi, 25))
        for pixel in pixels:
            self.line(pixel + ring, colour)

    def label(self, text: str, pixel: complex, colour: Colour) -> None:
        if not abs(pixel) < _FARTHEST_PX:
            return
        x, y, font = round(pixel.real), round(pixel.imag), cv2.FONT_HERSHEY_SIMPLEX
        (width, height), below = cv2.getTextSize(text, font, 0.6 * self.unit, 1)
        cv2.rectangle(self.picture, (x - 3, y - height - 3), (x + width + 3, y + below), _BLACK, -1)
        cv2.putText(self.picture, text, (x, y), font, 0.6 * self.unit, colour, 1, cv2.LINE_AA)
