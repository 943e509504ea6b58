"""What some kinds of guidance can do besides giving a reference."""

from typing import Protocol, runtime_checkable

from rt_core.frames import Matrix, Vector


@runtime_checkable
class Steerable(Protocol):
    """`plans` counts the changes of plan, so that a law which looks ahead knows to look again."""

    plans: int

    def go_to(self, t_ns: int, goal: Vector) -> None:
        """Drop the plan, and go on from the reference at `t_ns` to rest at `goal`."""


@runtime_checkable
class Corridor(Protocol):
    def walls(self, t_ns: int) -> tuple[Matrix, Vector]:
        """Rows and limits that keep the vehicle where rows · q ≤ limits. Always as many rows."""
