"""The base of every output, and the order that it carries to the lab's electronics."""

from abc import abstractmethod
from typing import Literal, NamedTuple, Protocol

from drivers.ros2.settings import Ros2Settings
from rt_core.settings import Settings
from rt_core.vehicle import Vehicle


class Order(NamedTuple):
    """What the actuators should do now.

    `thrusters` are levels, 0 or 1, or duties from 0 to 1. A fan in reverse has a negative one.
    """

    armed: bool
    bearings: bool
    thrusters: tuple[float, ...]
    swivels_rad: tuple[float, ...] = ()
    gimbal_rate_radps: float = 0.0


class Output(Protocol):
    """An open output. No method may block."""

    def send(self, now_ns: int, order: Order) -> None: ...

    def trouble(self, now_ns: int) -> str | None:
        """Say why orders do not reach the valves, or return None if nothing suggests so."""

    def is_stopped(self) -> bool:
        """Whether the lab's own stop switch is held."""
        return False

    def close(self) -> None: ...


class OutputDriver(Settings):
    """An output's settings, which can open it."""

    sends: Literal["levels", "duties"]
    """What the electronics take. With `levels`, the board times each pulse and sends on or off at
    every edge. With `duties`, it sends each thruster's share of the period, once a period, and the
    electronics time the pulses.
    """

    @property
    @abstractmethod
    def destination(self) -> str:
        """Where the orders go, in a few words."""

    @abstractmethod
    def open(self, vehicle: Vehicle, network: Ros2Settings) -> Output:
        """If that fails, raise an InputError that says what to try."""

    @abstractmethod
    def carried(self, vehicle: Vehicle) -> set[str]:
        """The signals that reach the vehicle. Raises ValueError if the keys do not suit it."""

    def check(self, vehicle: Vehicle) -> None:
        """Raise an InputError for any mistake that can be found without opening anything."""
