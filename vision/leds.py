"""Finds small bright spots, and the triples among them that are shaped like a vehicle's LEDs."""

from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np

from vision.patterns import Leds
from vision.search import Candidate, Search
from vision.view import Image, Plane, Points

MOST_SPOTS = 200
# One vehicle's lights are alike. A spot with this many times another's light is something else.
_UNLIKE = 3.0
# Light below this share of a spot's peak is mostly noise, and is left out of its centroid.
_SKIRT = 0.2
_MARGIN_PX = 2


def find_spots(image: Image, widest_px: int, contrast: int) -> tuple[Points, Image] | None:
    """The centroid and the light of each spot, or None if there are too many.

    A top-hat filter removes whatever is wider than a spot, such as glare and uneven light.
    """
    raised = cv2.morphologyEx(image, cv2.MORPH_TOPHAT, np.ones((widest_px, widest_px), np.uint8))
    _, bright = cv2.threshold(raised, contrast, 255, cv2.THRESH_BINARY)
    outlines, _ = cv2.findContours(bright, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    if len(outlines) > MOST_SPOTS:
        return None
    centres, lights = [], []
    for x, y, width, height in map(cv2.boundingRect, outlines):
        left, top = x - _MARGIN_PX, y - _MARGIN_PX
        right, bottom = x + width + _MARGIN_PX, y + height + _MARGIN_PX
        if left < 0 or top < 0 or right > image.shape[1] or bottom > image.shape[0]:
            continue  # cut off by the edge, so its centroid is wrong
        spot = raised[top:bottom, left:right].astype(np.float32)
        moments = cv2.moments(np.maximum(spot - _SKIRT * spot.max(), 0))
        light = moments["m00"]
        centres.append(complex(left + moments["m10"] / light, top + moments["m01"] / light))
        lights.append(light)
    return np.array(centres, np.complex128), np.array(lights)


class LedFinder:
    # Any three spots might fall into the shape, so a pose must also follow from the last one.
    proves_identity = False

    def __init__(self, leds: Leds, plane: Plane, middle: complex) -> None:
        self._leds = leds
        self._plane = plane
        a, b, c = leds.points
        self._sides_m = abs(b - a), abs(c - a), abs(c - b)
        self._widest_px = int(np.clip(min(self._sides_m) / plane.metres_per_pixel(middle), 7, 61))
        self._widest_px |= 1
        self.absence = ""

    def candidates(self, search: Search) -> Iterator[Candidate]:
        key = self._widest_px, self._leds.contrast
        spots = search.shared(key, partial(find_spots, widest_px=key[0], contrast=key[1]))
        if spots is None:
            self.absence = f"over {MOST_SPOTS} bright spots are in view; shorten the exposure"
            return
        pixels, lights = spots[0] + search.origin, spots[1]
        self.absence = f"no three of the {len(pixels)} bright spots in view match the LEDs"
        if len(pixels) < 3:
            return
        places = self._plane.places(pixels)
        gaps_m = np.abs(places[:, None] - places)
        np.fill_diagonal(gaps_m, np.inf)
        ab, ac, bc = (np.abs(gaps_m - side) < 2 * self._leds.tolerance_m for side in self._sides_m)
        for a, b in zip(*np.nonzero(ab), strict=True):
            for c in np.flatnonzero(ac[a] & bc[b]):
                triple = [a, b, c]
                if lights[triple].max() < _UNLIKE * lights[triple].min():
                    yield Candidate(pixels[triple], places[triple].tolist())
