"""A marker's corners to a fraction of a pixel, from the whole length of its four edges."""

import cv2
import numpy as np

from vision.view import Image, Optics, Points

_ALONG = np.linspace(0.12, 0.88, 14)
_ACROSS = np.linspace(-1, 1, 17)
_BETWEEN = (_ACROSS[1:] + _ACROSS[:-1]) / 2
_NEXT, _PREVIOUS = [1, 2, 3, 0], [3, 0, 1, 2]
_LEAST_REACH_PX, _MOST_REACH_PX = 1.5, 6.0


def refine_corners(image: Image, corners: Points, cells: int, optics: Optics | None) -> Points:
    """`corners` go clockwise round a dark square that is `cells` wide, on a light ground.

    Edges are straight only once the lens is undone, so with `optics` they are fitted as rays.
    """
    sides = corners[_NEXT] - corners
    lengths = np.abs(sides)
    # The border is one cell thick; reaching further would meet the edges of the code.
    reach = np.clip(0.6 * lengths[_NEXT] / cells, _LEAST_REACH_PX, _MOST_REACH_PX)
    outward = (-1j * sides / lengths * reach)[:, None]
    points = corners[:, None] + sides[:, None] * _ALONG
    points = points + outward * _steps(image, points, outward)[0]
    # Centred on the edge, a second look is not biased by the ends of its reach.
    offsets, strengths = _steps(image, points, outward)
    points = points + outward * offsets
    if optics:
        points = optics.rays(points.ravel()).reshape(points.shape)
    crossings = _crossings(points, strengths)
    return optics.pixels(crossings) if optics else crossings


def _steps(image: Image, points: Points, outward: Points) -> tuple[Image, Image]:
    """Where the picture brightens across each point, as a share of `outward`, and how much."""
    grid = (points[..., None] + outward[..., None] * _ACROSS).reshape(-1, len(_ACROSS))
    maps = grid.astype(np.complex64).view(np.float32).reshape(*grid.shape, 2)
    profiles = cv2.remap(image, maps, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    rises = cv2.subtract(profiles[:, 1:], profiles[:, :-1]).astype(np.float64) ** 2
    strengths = rises.sum(axis=1) + 1e-9
    return (rises @ _BETWEEN / strengths).reshape(points.shape), strengths.reshape(points.shape)


def _crossings(points: Points, weights: Image) -> Points:
    """Fit a line to each row of points, by total least squares, and cross it with the last."""
    middles = (points * weights).sum(axis=1) / weights.sum(axis=1)
    directions = np.sqrt(((points - middles[:, None]) ** 2 * weights).sum(axis=1))
    across = directions[_PREVIOUS].conj()
    with np.errstate(all="ignore"):
        shares = ((middles[_PREVIOUS] - middles) * across).imag / (directions * across).imag
        return np.asarray(middles + shares * directions)
