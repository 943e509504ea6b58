"""What the two kinds of finder have in common."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

from vision.view import Image, Points

Found = TypeVar("Found")


class Candidate(NamedTuple):
    """What may be a pattern's points, in its order: in the picture, and on its plane."""

    pixels: Points
    places: list[complex]


class Search:
    """A whole picture, which is searched once however many vehicles are lost in it."""

    def __init__(self, image: Image) -> None:
        self.image = image
        self._found: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, detect: Callable[[Image], Found]) -> Found:
        if key not in self._found:
            self._found[key] = detect(self.image)
        found: Found = self._found[key]
        return found


class Finder(Protocol):
    """`absence` says why the last look had no candidate."""

    proves_identity: bool
    absence: str

    def near(self, image: Image, expected: Points) -> Iterator[Candidate]:
        """Look only round the pixels at which the pattern's points are expected."""

    def anywhere(self, search: Search) -> Iterator[Candidate]: ...
