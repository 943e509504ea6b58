"""What some kinds of guidance can do besides giving a reference."""

from typing import Protocol, runtime_checkable

from rt_core.frames import Matrix, Vector


@runtime_checkable
class Corridor(Protocol):
    def walls(self, t_ns: int) -> tuple[Matrix, Vector]:
        """Rows and limits that keep the vehicle where rows · q ≤ limits. Always as many rows."""
