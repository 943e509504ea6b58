"""Everything that enters or leaves a tick. These types are also the log's schemas."""

from typing import Literal

from msgspec import Struct

from rt_core.frames import Axis, Vector

Quantity = Literal[
    "position_m", "heading_rad", "yaw_rate_radps", "velocity_mps",
    "target_position_m", "target_heading_rad", "quaternion", "body_rate_radps",
]  # fmt: skip
Mode = Literal["idle", "settling", "flying", "stopped", "logged", "coasting", "braking"]
AFLOAT: tuple[Mode, ...] = ("flying", "coasting")


class Message(Struct, frozen=True, omit_defaults=True, gc=False):
    """The base of all messages. A field with a default can be added without a new log format."""


class Measurement(Message, frozen=True):
    """One reading, in SI and the table frame. A full pose is a position and a heading.

    `sigma` is this reading's own standard deviation, from a sensor that knows it. `gauges` are
    those of a user's own sensor. A `quaternion` is (w, x, y, z). A `body_rate_radps` is the mean
    angular velocity since the last tick, against the stars and in the body's axes.
    """

    source: str
    quantity: Quantity
    value: tuple[float, ...]
    taken_ns: int
    arrived_ns: int
    sigma: float | None = None
    gauges: dict[str, float] | None = None


class BoardStatus(Message, frozen=True):
    """The latest status from the actuator board. `cause` is why it is not armed.

    `wheel_shares` is the speed of each reaction wheel of a craft in orbit, as a share of its limit.
    """

    arrived_ns: int
    armed: bool
    cause: str = ""
    gimbal_rad: float = 0.0
    wheel_shares: tuple[float, ...] = ()


class Request(Message, frozen=True):
    """An operator's request. A landing ends the run normally; a stop ends it as a safety trip.

    A goal sends the vehicle to rest at `position_m` and `heading_rad`. If one is left out,
    the vehicle only brakes on those axes.
    """

    action: Literal["arm", "land", "stop", "goal"]
    position_m: tuple[float, float] | None = None
    heading_rad: float | None = None


class Alarm(Message, frozen=True):
    """Something outside the tick that ends the flight: a full disk, a dead port, Ctrl-C."""

    name: str
    detail: str


class Event(Message, frozen=True):
    """Something worth a line in the report. A trip is an event that ends the flight early."""

    name: str
    detail: str
    trip: bool = False


class Broadcast(Message, frozen=True):
    """What a vehicle tells its neighbours. Times are on the sender's own clock.

    `state` is its estimate, positions then velocities, and `error` is that minus its reference.
    `ready` means that it waits only for the others. `ending` is why it stopped.
    """

    sender: str
    sent_ns: int
    mode: Mode
    state: tuple[float, ...] = ()
    error: tuple[float, ...] = ()
    ready: bool = False
    lift_off_ns: int | None = None
    ending: Event | None = None


Input = Measurement | BoardStatus | Request | Alarm | Broadcast


class Estimate(Message, frozen=True):
    """The state at `t_ns`, one entry an axis. On the table: x, y (m) and heading (rad).

    `disturbance` is the acceleration that neither the plant's model nor the command explains.
    `rejected` names the sources whose readings the estimator rejected on this tick.
    """

    t_ns: int
    position: Vector
    velocity: Vector
    disturbance: Vector
    rejected: tuple[str, ...] = ()


class Reference(Message, frozen=True):
    """Where guidance wants the vehicle, on the same axes as the estimate."""

    position: Vector
    velocity: Vector
    acceleration: Vector


class Pulse(Message, frozen=True):
    """A valve opens `delay_ns` after the command arrives, for `width_ns`.

    A proportional fan instead runs through the whole hold, at the level `width_ns` / `hold_ns`.
    """

    delay_ns: int
    width_ns: int


class Command(Message, frozen=True):
    """What the actuators do for the next `hold_ns`, after which valves and gimbal rest.

    It replaces the command before it. The default closes everything and lands.
    `thrusts_n` and `sail_m2` are for the continuous engines of a craft in orbit.
    `wheel_torques_n_m` is what each of its reaction wheels applies to the body.
    """

    armed: bool = False
    floating: bool = False
    hold_ns: int = 0
    pulses: tuple[Pulse, ...] = ()
    swivels_rad: tuple[float, ...] = ()
    gimbal_rate_radps: float = 0.0
    thrusts_n: tuple[float, ...] = ()
    sail_m2: float = 0.0
    wheel_torques_n_m: tuple[float, ...] = ()


SAFE = Command()


class Decision(Message, frozen=True):
    """The output of one tick. Only a tick that starts a control period has a command.

    `demand` is the acceleration asked of the actuators, and `shortfall` is the part of it that
    they cannot deliver because they saturate or their pulses would be too short. `user_gauges`
    holds the present value of every gauge of the user's own parts.
    """

    t_ns: int
    mode: Mode
    estimate: Estimate | None = None
    reference: Reference | None = None
    demand: Vector | None = None
    command: Command | None = None
    events: tuple[Event, ...] = ()
    shortfall: Vector | None = None
    gauges: dict[str, float] | None = None
    broadcast: Broadcast | None = None
    user_gauges: dict[str, float] | None = None


class Truth(Message, frozen=True):
    """The emulator's ground truth. It is logged and scored, and never enters a tick."""

    t_ns: int
    position: tuple[float, ...]
    velocity: tuple[float, ...]
    impulse_n_s: float = 0.0
    gimbal_rad: float = 0.0
    gauges: dict[str, float] | None = None


class Timing(Message, frozen=True):
    """How the loop kept time on one tick. `skipped` counts the deadlines missed before it."""

    lateness_ns: int = 0
    compute_ns: int = 0
    skipped: int = 0


class Frame(Message, frozen=True):
    """One iteration of the loop: the unit that is logged, scored and replayed.

    `body` names the vehicle, in a run that has several.
    """

    inbox: list[Input]
    decision: Decision
    timing: Timing | None = None
    truth: Truth | None = None
    body: str = ""


class Layout(Message, frozen=True):
    """The shape of a run's frames, so that they can be tabulated without the scenario.

    `gauges` names those of the decisions' and the truth's gauges that become columns. `valves`
    counts the pulses of a command: one for each thruster, then one for each fan in `reversible`.
    That and `proportional` hold thrusters' numbers, which count from 1.
    """

    axes: tuple[Axis, ...]
    valves: int = 0
    swivels: int = 0
    gauges: tuple[str, ...] = ()
    bodies: tuple[str, ...] = ()
    reversible: tuple[int, ...] = ()
    proportional: tuple[int, ...] = ()

    @property
    def valve_columns(self) -> dict[str, int]:
        """The column of each pulse of a command, in order, with the number of its thruster."""
        forwards = {f"valve_{n}": n for n in range(1, self.valves - len(self.reversible) + 1)}
        return forwards | {f"valve_{n}_backwards": n for n in self.reversible}
