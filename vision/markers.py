"""Finds ArUco and AprilTag markers. OpenCV reads the code, and `edges` places the corners."""

from collections.abc import Container, Iterator

import cv2

from vision.edges import refine_corners
from vision.patterns import Marker
from vision.search import Candidate, Search
from vision.view import Image, Optics, Plane, Points, as_points

_WINDOW_THRESHOLD_PX = 23


def dictionary_of(name: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name.upper()}"))


class MarkerReader:
    """A `quick` reader is for a window that one marker nearly fills."""

    def __init__(self, dictionary: str, optics: Optics | None = None, quick: bool = False) -> None:
        codes, parameters = dictionary_of(dictionary), cv2.aruco.DetectorParameters()
        if quick:
            parameters.adaptiveThreshWinSizeMin = _WINDOW_THRESHOLD_PX
            parameters.adaptiveThreshWinSizeMax = _WINDOW_THRESHOLD_PX
            parameters.minMarkerPerimeterRate = 0.4
        self._detector = cv2.aruco.ArucoDetector(codes, parameters)
        self._cells = codes.markerSize + 2
        self._optics = optics

    def outlines(self, image: Image) -> list[tuple[int, Points]]:
        """Each marker's id, and its corners to about a pixel."""
        corners, ids, _ = self._detector.detectMarkers(image)
        return [(int(ids.flat[n]), as_points(each)) for n, each in enumerate(corners)]

    def refined(self, image: Image, corners: Points) -> Points:
        return refine_corners(image, corners, self._cells, self._optics)

    def read(self, image: Image, ids: Container[int] | None = None) -> list[tuple[int, Points]]:
        return [
            (number, self.refined(image, corners))
            for number, corners in self.outlines(image)
            if ids is None or number in ids
        ]


class MarkerFinder:
    # Its code says what it is, so it is believed wherever it turns up.
    proves_identity = True

    def __init__(self, marker: Marker, plane: Plane) -> None:
        self._marker = marker
        self._plane = plane
        self._thorough = MarkerReader(marker.dictionary, plane.optics)
        self._quick = MarkerReader(marker.dictionary, plane.optics, quick=True)
        self.absence = f"marker {marker.id} of {marker.dictionary} is not in view"

    def candidates(self, search: Search) -> Iterator[Candidate]:
        reader = self._thorough if search.is_whole else self._quick
        for number, corners in search.shared(self._marker.dictionary, reader.outlines):
            if number == self._marker.id:
                pixels = reader.refined(search.image, corners + search.origin)
                yield Candidate(pixels, self._plane.places(pixels).tolist())
