"""The parts that a tick is assembled from. None reads a clock, does I/O or draws at random."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from rt_core.frames import Vector
from rt_core.messages import (
    BoardStatus,
    Broadcast,
    Command,
    Decision,
    Estimate,
    Event,
    Input,
    Measurement,
    Reference,
)


class Push(NamedTuple):
    """An acceleration that the actuators are expected to give between two times."""

    start_ns: int
    end_ns: int
    acceleration: Sequence[float]


class Actuation(NamedTuple):
    """A command, and its expected effect. Pushes may overlap, and then add.

    `shortfall` is the part of the demand that the actuators cannot give, if there is any.
    """

    command: Command
    pushes: Sequence[Push] = ()
    shortfall: Vector | None = None


class Estimator(Protocol):
    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        """The state now, or None until every axis has been measured."""

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        """Learn what the actuators have just been told."""


class Guidance(Protocol):
    def start(self, estimate: Estimate) -> None:
        """Begin at lift-off, from this state."""

    def reference(self, t_ns: int) -> Reference:
        """Where to be at any time after the start, so that a law may look ahead."""


class Law(Protocol):
    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        """The u in q̈ = f(t, q, q̇) + u."""


class Protection(Protocol):
    def limit(self, demand: Vector, estimate: Estimate) -> Vector:
        """The safe acceleration nearest to the law's."""


class Drive(Protocol):
    def actuate(self, demand: Vector, estimate: Estimate, board: BoardStatus) -> Actuation:
        """Allocate and modulate an acceleration for one control period."""

    def rest(self) -> Command:
        """Armed, on the floor, with every valve closed."""


class Peers(Protocol):
    """The other vehicles of a formation, as far as their broadcasts tell."""

    def hear(self, now_ns: int, inbox: Sequence[Input]) -> Sequence[Input]:
        """The inbox, with a request or an alarm added if a neighbour's news ends the flight."""

    def clear_to_lift(self, now_ns: int) -> bool:
        """Asked on every tick on which this vehicle could lift off."""

    def steer(self, estimate: Estimate, reference: Reference) -> Reference:
        """The reference that the law is to follow, once the neighbours have had their say."""

    def tell(self, decision: Decision) -> Broadcast | None: ...


# Any stage may also be one or more of these, and the tick then serves it so.


@runtime_checkable
class Reporter(Protocol):
    """The tick empties `events` into the log. One marked as a trip ends the flight."""

    events: list[Event]


@runtime_checkable
class Gauged(Protocol):
    """The tick logs `gauges` with each command. Each is named as a column, with its unit."""

    gauges: dict[str, float]


@runtime_checkable
class Listener(Protocol):
    def expect(self, now_ns: int, actuation: Actuation) -> None:
        """Learn what the actuators have just been told."""


@runtime_checkable
class Observer(Protocol):
    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        """See each tick's readings, as the estimator does."""


@runtime_checkable
class Steerable(Protocol):
    """`plans` counts the changes of plan, so that a law which looks ahead knows to look again."""

    plans: int

    def go_to(self, t_ns: int, goal: Vector) -> None:
        """Drop the plan, and go on from the reference at `t_ns` to rest at `goal`."""
