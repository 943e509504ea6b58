"""The parts that a tick is assembled from. None reads a clock, does I/O or draws at random."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from rt_core.chores import Chores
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


class Duties(NamedTuple):
    """What a law asks of each actuator, in place of an acceleration.

    `shares` holds a duty for each thruster, from 0 to 1, or from −1 for a reversible fan. An angle
    for each swivel and a torque for the CMG or wheel may follow, each from −1 to 1 of its limit.
    """

    shares: Vector


# What a law asks for: an acceleration, or the duties themselves.
Order = Vector | Duties


class Estimator(Protocol):
    """State estimation: from measurements and commands to position, velocity and disturbance."""

    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        """The state now, or None until every axis has been measured."""

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        """Take note of the command that has just been sent to the actuators."""


class Guidance(Protocol):
    """The generator of the reference trajectory."""

    def start(self, estimate: Estimate) -> None:
        """Begin at lift-off, from this state."""

    def reference(self, t_ns: int) -> Reference:
        """The reference at any time after the start, so that a predictive law can look ahead."""


class Law(Protocol):
    """A feedback control law."""

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        """The u in q̈ = f(t, q, q̇) + u."""


@runtime_checkable
class DutyLaw(Protocol):
    """A control law that commands the actuators itself."""

    def duties(self, estimate: Estimate, reference: Reference) -> Vector:
        """The `shares` of `Duties`, for one control period."""


class Protection(Protocol):
    """A safety filter between the control law and the actuators."""

    def limit(self, demand: Vector, estimate: Estimate) -> Vector:
        """The safe acceleration nearest to the law's. It is `demand` itself if that is safe."""


class Brake(Protocol):
    """A law that brings the vehicle to rest, apart from the law that flew it."""

    def acceleration(self, estimate: Estimate) -> Vector:
        """The u that opposes the motion."""


class Drive(Protocol):
    """Control allocation and pulse modulation: from an acceleration to a command."""

    def actuate(self, demand: Vector, estimate: Estimate, board: BoardStatus) -> Actuation:
        """Allocate and modulate an acceleration for one control period."""

    def rest(self) -> Command:
        """The command for an armed board, with the vehicle landed and every valve closed."""


@runtime_checkable
class DutyDrive(Protocol):
    """A drive that can also pass a law's own duties to the actuators."""

    def acceleration_of(self, duties: Duties, estimate: Estimate, board: BoardStatus) -> Vector:
        """The acceleration that the duties ask for."""

    def fire(self, duties: Duties, estimate: Estimate, board: BoardStatus) -> Actuation:
        """Modulate the duties for one control period."""


class Allocating(Protocol):
    """A user's control allocation. The safety filter and the brake do not rely on it."""

    def actuate(self, demand: Vector, estimate: Estimate, board: BoardStatus) -> Actuation:
        """Allocate and modulate an acceleration for one control period."""


class Learning(Protocol):
    """Self-calibration, which retunes the other stages in flight."""

    def learn(self, measurements: Sequence[Measurement], estimate: Estimate) -> None:
        """See each tick's readings, and what the estimator made of them."""


class Peers(Protocol):
    """The other vehicles of a formation, as known from their broadcasts."""

    def hear(self, now_ns: int, inbox: Sequence[Input]) -> Sequence[Input]:
        """The inbox, with a request or an alarm added if a broadcast ends the flight."""

    def clear_to_lift(self, now_ns: int) -> bool:
        """Whether the formation is ready. It is called whenever this vehicle could lift off."""

    def steer(self, estimate: Estimate, reference: Reference) -> Reference:
        """The reference for the law to follow, with the consensus correction applied."""

    def tell(self, decision: Decision) -> Broadcast | None:
        """The broadcast to send on this tick, if one is due."""


# Optional interfaces. The tick detects which of these each stage implements.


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
    """A stage that needs to know each command."""

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        """Take note of the command that has just been sent to the actuators."""


@runtime_checkable
class Observer(Protocol):
    """A stage that needs the measurements themselves."""

    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        """See each tick's readings, as the estimator does."""


@runtime_checkable
class Deferring(Protocol):
    """A stage that leaves slow work for the ticks on which the law does not run."""

    chores: Chores


@runtime_checkable
class Arriving(Protocol):
    """A guidance with a destination, which the vehicle has to reach before the flight ends."""

    @property
    def arrival_ns(self) -> int | None:
        """When the reference gets there, once the guidance has started. None if it has none."""


@runtime_checkable
class Finishing(Protocol):
    """A guidance whose end depends on what happens in flight, and not on the time alone."""

    def unfinished(self, t_ns: int) -> str | None:
        """Why it will not have finished if the flight ends by then, or None if it will."""


@runtime_checkable
class Forbidding(Protocol):
    """A guidance with a keep-out zone of its own, such as that of a docking target."""

    def forbids(self, t_ns: int, position_m: tuple[float, float]) -> bool:
        """Whether the vehicle's centre must not be there at that time."""


@runtime_checkable
class Dropping(Protocol):
    """A drive that loses pulses which are too short to fire.

    `dropped` is the acceleration lost from its last command. It is logged as shortfall, but the
    laws are not told: an integrator has to wind up for such a pulse to fire.
    """

    dropped: Vector | None


@runtime_checkable
class Following(Protocol):
    """A guidance that depends on where the vehicle is."""

    def follow(self, estimate: Estimate) -> None:
        """See the estimate on each tick of the flight, before the reference is asked for."""


@runtime_checkable
class Replanning(Protocol):
    """A guidance whose plan changes in flight.

    `plans` counts the changes, so that a predictive law knows when to sample the reference again.
    """

    @property
    def plans(self) -> int: ...


@runtime_checkable
class Composite(Protocol):
    """A stage that holds others, any of which may be a user's."""

    @property
    def parts(self) -> Sequence[object]: ...


@runtime_checkable
class UserPart(Protocol):
    """A stage that runs a user's code. `place` names its method, file and line."""

    place: str

    def user_gauges(self) -> dict[str, float]:
        """The present value of each of the user's gauges."""


@runtime_checkable
class Steerable(Protocol):
    """A guidance that accepts new goals in flight."""

    def go_to(self, t_ns: int, goal: Vector) -> None:
        """Replace the plan with a move from the reference at `t_ns` to rest at `goal`."""
