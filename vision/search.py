"""One look at a picture, or at a window of it."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

from vision.view import Image, Points

Found = TypeVar("Found")


class Candidate(NamedTuple):
    """What may be a pattern's points, in its order: in the picture, and on its plane."""

    pixels: Points
    places: list[complex]


class Search:
    """`box` is left, top, right and bottom. Without it the whole picture is searched."""

    def __init__(self, image: Image, box: tuple[int, int, int, int] | None = None) -> None:
        left, top, right, bottom = box or (0, 0, image.shape[1], image.shape[0])
        self.image = image
        self.is_whole = box is None
        self.origin = complex(left, top)
        self._window = image[top:bottom, left:right]
        self._found: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, detect: Callable[[Image], Found]) -> Found:
        """Detect once, however many vehicles want the same thing from this window."""
        if key not in self._found:
            self._found[key] = detect(self._window)
        found: Found = self._found[key]
        return found


class Finder(Protocol):
    """`absence` says why the last search had no candidate."""

    proves_identity: bool
    absence: str

    def candidates(self, search: Search) -> Iterator[Candidate]: ...
