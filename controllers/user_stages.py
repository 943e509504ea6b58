"""Each of these stands between the tick and a user's object, and checks what comes back from it.

The user's code gets copies of the arrays, so it cannot change the estimator's state or the log.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from controllers.allocation.drive import TableDrive
from controllers.dynamics.plant import Plant
from controllers.policy import Actions, Observations, mixer_of
from rt_core.frames import Vector
from rt_core.messages import BoardStatus, Estimate, Event, Measurement, Reference
from rt_core.stages import Actuation, Duties, DutyLaw, Law, Listener, Observer, Reporter
from rt_core.supervisor import all_finite
from rt_core.user_code.classes import gauges_of
from rt_core.user_code.tracebacks import BadResultError, place_of


class _Checked:
    def __init__(self, theirs: Any, method: str, plant: Plant) -> None:
        self.events: list[Event] = theirs.events if isinstance(theirs, Reporter) else []
        self.place = place_of(theirs, method)
        self._theirs = theirs
        self._listens = isinstance(theirs, Listener)
        self._observes = isinstance(theirs, Observer)
        self._axes = (len(plant.axes),)

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        if self._listens:
            self._theirs.expect(now_ns, actuation)

    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        if self._observes:
            self._theirs.observe(now_ns, list(measurements))

    def user_gauges(self) -> dict[str, float]:
        return gauges_of(self._theirs)

    def _vector(self, value: Any, what: str, lengths: Collection[int] = ()) -> Vector:
        lengths = lengths or self._axes
        try:
            vector = np.array(value, dtype=np.float64)
        except (TypeError, ValueError, OverflowError):
            raise self._fault(f"a {type(value).__name__} for {what}, not numbers") from None
        if vector.ndim != 1 or len(vector) not in lengths:
            found = "None for" if value is None else f"shape {vector.shape} for"
            allowed = " or ".join(f"({length},)" for length in lengths)
            raise self._fault(f"{found} {what}, which should have shape {allowed}")
        if not all_finite(vector.tolist()):
            raise self._fault(f"NaN or ∞ in {what}", "non_finite")
        return vector

    def _fields(self, value: Any, kind: type, *names: str) -> list[Vector]:
        if not all(hasattr(value, name) for name in names):
            raise self._fault(f"a {type(value).__name__}, not an airbed.{kind.__name__}")
        return [self._vector(getattr(value, name), f"the {name}") for name in names]

    def _fault(self, what: str, trip: str = "exception") -> BadResultError:
        return BadResultError(f"{self.place} gave {what}", trip)


class UserLaw(_Checked):
    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        wanted = self._theirs.acceleration(*_copies(estimate, reference))
        return self._vector(wanted, "the acceleration")


class UserDutyLaw(_Checked):
    def __init__(self, theirs: Any, plant: Plant) -> None:
        super().__init__(theirs, "duties", plant)
        self._lengths = mixer_of(plant).lengths

    def duties(self, estimate: Estimate, reference: Reference) -> Vector:
        wanted = self._theirs.duties(*_copies(estimate, reference))
        return self._vector(wanted, "the duties", self._lengths)


class _Policy(_Checked):
    def __init__(self, theirs: Any, plant: Plant, actions: Actions) -> None:
        super().__init__(theirs, "act", plant)
        self._observations = Observations(plant)
        self._actions = actions

    def _order(self, estimate: Estimate, reference: Reference) -> Vector:
        action = self._theirs.act(self._observations.of(estimate, reference))
        action = self._vector(action, "the action", self._actions.lowest.shape)
        try:
            order = self._actions.order(action, estimate)
        except ValueError as error:
            raise self._fault(str(error)) from None
        return order.shares if isinstance(order, Duties) else order


class _AccelerationPolicy(_Policy):
    acceleration = _Policy._order


class _DutyPolicy(_Policy):
    duties = _Policy._order


LAW_METHODS = ("acceleration", "duties", "act")


def user_law(theirs: Any, plant: Plant) -> Law | DutyLaw:
    """The first of `LAW_METHODS` that the object has is the one that is called."""
    if hasattr(theirs, "acceleration"):
        return UserLaw(theirs, "acceleration", plant)
    if hasattr(theirs, "duties"):
        return UserDutyLaw(theirs, plant)
    actions = Actions(plant, getattr(theirs, "action", "acceleration"))
    return (_DutyPolicy if actions.fires_valves else _AccelerationPolicy)(theirs, plant, actions)


class UserEstimator(_Checked):
    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        if (estimate := self._theirs.update(now_ns, list(measurements))) is None:
            return None
        position, velocity, disturbance = self._fields(
            estimate, Estimate, "position", "velocity", "disturbance"
        )
        return Estimate(now_ns, position, velocity, disturbance, tuple(estimate.rejected))


class UserGuidance(_Checked):
    """With `follow` its plan may change on any tick, so a predictive law samples it anew."""

    plans = 0

    @property
    def arrival_ns(self) -> int | None:
        arrival_ns = getattr(self._theirs, "arrival_ns", None)
        return None if arrival_ns is None else int(arrival_ns)

    def start(self, estimate: Estimate) -> None:
        if hasattr(self._theirs, "start"):
            self._theirs.start(_copy(estimate))

    def follow(self, estimate: Estimate) -> None:
        if hasattr(self._theirs, "follow"):
            self._theirs.follow(_copy(estimate))
            self.plans += 1

    def reference(self, t_ns: int) -> Reference:
        wanted = self._theirs.reference(t_ns)
        return Reference(*self._fields(wanted, Reference, "position", "velocity", "acceleration"))


class UserAllocation(_Checked):
    def __init__(self, theirs: Any, plant: Plant, drive: TableDrive) -> None:
        super().__init__(theirs, "allocate", plant)
        self._drive = drive
        self._lengths = mixer_of(plant).lengths

    def actuate(self, demand: Vector, estimate: Estimate, board: BoardStatus) -> Actuation:
        return self._drive.actuate(demand, estimate, board, self._shares)

    def _shares(self, wrench_body: Vector) -> Vector:
        return self._vector(self._theirs.allocate(wrench_body), "the duties", self._lengths)


def _copy(estimate: Estimate) -> Estimate:
    arrays = estimate.position.copy(), estimate.velocity.copy(), estimate.disturbance.copy()
    return Estimate(estimate.t_ns, *arrays, estimate.rejected)


def _copies(estimate: Estimate, reference: Reference) -> tuple[Estimate, Reference]:
    arrays = reference.position.copy(), reference.velocity.copy(), reference.acceleration.copy()
    return _copy(estimate), Reference(*arrays)
