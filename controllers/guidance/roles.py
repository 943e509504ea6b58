"""Optional interfaces that guidance may offer besides its reference."""

from typing import Protocol, runtime_checkable

import numpy as np

from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate

_FAR_M = 1e3


@runtime_checkable
class Corridor(Protocol):
    """Guidance that also constrains the position, by half-planes that may move with time."""

    def walls(self, t_ns: int) -> tuple[Matrix, Vector]:
        """The rows and limits of the constraints rows · q ≤ limits. Their number never changes."""


def no_walls() -> tuple[Matrix, Vector]:
    """As many walls as a docking corridor has, too far away to constrain anything."""
    return np.eye(2, 3), np.full(2, _FAR_M)


@runtime_checkable
class Ending(Protocol):
    """Guidance that tells a mission when its plan is over, where `arrival_ns` does not."""

    @property
    def ends_ns(self) -> int | None:
        """None while that is not yet known."""


@runtime_checkable
class Scripted(Protocol):
    """Guidance about something that moves from lift-off on, even if its own phase begins later."""

    def lift_off(self, estimate: Estimate) -> None: ...
