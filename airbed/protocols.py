"""What Airbed calls on a user's own parts. A class needs only these methods, and no base class.

A class of the first six kinds is called as `Class(plant, **parameters)`, and a sensor's or an
output's as `Class(**parameters)`. Any but an output may keep `gauges`, a dict of floats that
become columns of the run.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.outputs.output import Order
from rt_core.frames import Vector
from rt_core.messages import Estimate, Measurement, Reference


@runtime_checkable
class Law(Protocol):
    """A control law that leaves the actuators to the control allocation."""

    def acceleration(self, estimate: Estimate, reference: Reference, /) -> ArrayLike:
        """The u in q̈ = f(t, q, q̇) + u, for one control period."""


@runtime_checkable
class DutyLaw(Protocol):
    """A control law that fires the valves itself."""

    def duties(self, estimate: Estimate, reference: Reference, /) -> ArrayLike:
        """One duty for each thruster, then optionally a share for each swivel and the rotor."""


@runtime_checkable
class Policy(Protocol):
    """A control law that was trained in `airbed.Env`, whose `action` it repeats."""

    @property
    def action(self) -> str: ...

    def act(self, observation: NDArray[np.float32], /) -> ArrayLike:
        """The action for the observation, both as in the environment."""


@runtime_checkable
class Estimator(Protocol):
    """A state estimator."""

    def update(self, now_ns: int, measurements: Sequence[Measurement], /) -> Estimate | None:
        """The state on this tick, or None until it is known."""


@runtime_checkable
class Guidance(Protocol):
    """A generator of the reference. It may also have `start(estimate)` and `follow(estimate)`."""

    def reference(self, t_ns: int, /) -> Reference:
        """The reference at this time of the run, which may be in the future."""


@runtime_checkable
class Allocation(Protocol):
    """A control allocation."""

    def allocate(self, wrench_body: Vector, /) -> ArrayLike:
        """The duties, as a `DutyLaw` gives them, for a force (N) and a torque (N m)."""


@runtime_checkable
class Sensor(Protocol):
    """A device's driver, which runs on a thread of its own."""

    def read(self) -> Mapping[str, float] | None:
        """The next reading by name, such as `x_m`, or None if there is none yet."""


@runtime_checkable
class Output(Protocol):
    """A driver for the lab's own electronics, which runs in the process of `airbed board`."""

    def send(self, order: Order, /) -> object:
        """Pass the order on. An exception closes the valves."""
