"""One step of the controller: estimate, supervise, guide, control, protect and actuate.

A tick depends only on its own state, the time and the inbox, so a replay repeats it exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar, cast

import numpy as np
from msgspec.structs import replace

from rt_core.arrival import plan_warning, shortfall
from rt_core.clock import Every
from rt_core.frames import Axis, Vector, wrap
from rt_core.messages import (
    AFLOAT,
    SAFE,
    Decision,
    Estimate,
    Event,
    Input,
    Mode,
    Reference,
    Request,
)
from rt_core.overruns import OverrunMonitor
from rt_core.stages import (
    Actuation,
    Allocating,
    Brake,
    Deferring,
    Drive,
    Dropping,
    Duties,
    DutyDrive,
    DutyLaw,
    Estimator,
    Following,
    Gauged,
    Guidance,
    Law,
    Learning,
    Listener,
    Observer,
    Order,
    Peers,
    Protection,
    Reporter,
    Steerable,
)
from rt_core.supervisor import Supervisor, all_finite
from rt_core.user_code.tracebacks import BadResultError, Hung, describe
from rt_core.user_parts import UserParts

_Result = TypeVar("_Result")


class Situation(NamedTuple):
    """What a tick knows before it acts.

    `is_due` says that a control period starts. `tracking` is the law's input, if it is to run.
    """

    now_ns: int
    mode: Mode
    estimate: Estimate | None = None
    reference: Reference | None = None
    is_due: bool = False
    tracking: tuple[Estimate, Reference] | None = None
    has_failed: bool = False


@dataclass
class Tick:
    """The stages of one vehicle's controller.

    The estimator and the supervisor run in every loop period. The law and the drive run once in
    each control period. Learning and diagnosis are spread over the ticks between.
    """

    axes: Sequence[Axis]
    loop_period_ns: int
    control_period_ns: int
    estimator: Estimator
    supervisor: Supervisor
    guidance: Guidance
    law: Law | DutyLaw
    drive: Drive
    protection: Protection | None = None
    peers: Peers | None = None
    learning: Learning | None = None
    brake: Brake | None = None
    diagnosis: Reporter | None = None
    allocation: Allocating | None = None
    target: Observer | None = None

    def __post_init__(self) -> None:
        stages: list[object] = [
            self.target,
            self.estimator,
            self.guidance,
            self.law,
            self.protection,
            self.drive,
        ]
        stages += self.peers, self.supervisor, self.learning, self.diagnosis, self.allocation
        self._users = UserParts(stages)
        stages.append(self._users)
        if self.peers:
            self.supervisor.clear_to_lift = self.peers.clear_to_lift
        self.supervisor.can_brake = self.supervisor.always_floats and self.brake is not None
        if self.supervisor.always_floats:  # before any reading, so that none is taken as at rest
            self.estimator.expect(0, Actuation(replace(SAFE, floating=True)))
        self._reporters = [stage for stage in stages if isinstance(stage, Reporter)]
        self._gauged = [stage for stage in stages if isinstance(stage, Gauged)]
        self._listeners = [stage for stage in stages if isinstance(stage, Listener)]
        # Each is paired with whether it also gets the readings of a target.
        self._observers = [
            (stage, any(stage is each for each in (self.target, self.guidance, self._users)))
            for stage in stages
            if isinstance(stage, Observer)
        ]
        # Diagnosis is last of the stages, and the most urgent.
        self._chores = [stage.chores for stage in stages[::-1] if isinstance(stage, Deferring)]
        self._following = self.guidance if isinstance(self.guidance, Following) else None
        self._dropping = self.drive if isinstance(self.drive, Dropping) else None
        self._duty_law = self.law if isinstance(self.law, DutyLaw) else None
        self.stepping_ns: int | None = None
        self._mode: Mode | None = None
        self._overruns = OverrunMonitor(self.loop_period_ns, self.supervisor.settings.overrun_share)
        self._hung = False
        self._control = Every(self.control_period_ns)

    def step(self, now_ns: int, inbox: Sequence[Input]) -> Decision:
        """Run one tick. It never raises: a failure in any stage closes the valves and lands."""
        return self.act(self.sense(now_ns, inbox))

    def sense(self, now_ns: int, inbox: Sequence[Input]) -> Situation:
        """The first half of a tick: estimate, supervise and guide."""
        sensed = None if self._hung else self._guarded(now_ns, self._sense, now_ns, inbox)
        return sensed or Situation(now_ns, "stopped", has_failed=True)

    def act(self, situation: Situation, order: Order | None = None) -> Decision:
        """The second half: control, protect and actuate. An `order` replaces the law's."""
        now_ns = situation.now_ns
        acted = None if situation.has_failed else self._guarded(now_ns, self._act, situation, order)
        decision = acted or self._abort(now_ns)
        return replace(decision, broadcast=self.peers.tell(decision)) if self.peers else decision

    def _guarded(self, now_ns: int, work: Callable[..., _Result], *given: object) -> _Result | None:
        try:
            self.stepping_ns = now_ns
            return work(*given)
        except (Exception, SystemExit, Hung) as error:
            self.stepping_ns = None
            self._hung = isinstance(error, Hung)  # whatever hung would hang again
            name = error.trip if isinstance(error, BadResultError) else "exception"
            self.supervisor.trip("hung" if self._hung else name, describe(error))
            return None
        finally:
            self.stepping_ns = None

    def _sense(self, now_ns: int, inbox: Sequence[Input]) -> Situation:
        if self.peers:
            inbox = self.peers.hear(now_ns, inbox)
        measurements = self.supervisor.admit(now_ns, inbox)
        estimate = self.estimator.update(now_ns, measurements)
        if trip := self._overruns.judge(now_ns, counting=self._mode in AFLOAT):
            self.supervisor.record(trip)
        with_target = (
            [*measurements, *seen] if (seen := self.supervisor.sightings) else measurements
        )
        for observer, sees_target in self._observers:
            observer.observe(now_ns, with_target if sees_target else measurements)
        if self.learning and estimate:
            self.learning.learn(measurements, estimate)
        self._collect_events()
        mode = self.supervisor.judge(now_ns, measurements, estimate)
        if mode != self._mode:
            self._begin(mode, now_ns, estimate)
        if self.supervisor.goal:
            self._head_for(now_ns, self.supervisor.goal)
        if self._following and estimate and mode in AFLOAT:
            self._following.follow(estimate)
        reference = self.guidance.reference(now_ns) if mode in AFLOAT else None
        is_due, tracking = self._control.due(now_ns), None
        if is_due and mode == "flying" and estimate and reference:
            unwrapped = self.unwrap_angles(estimate, reference)
            wanted = self.peers.steer(unwrapped, reference) if self.peers else reference
            tracking = unwrapped, wanted
        return Situation(now_ns, mode, estimate, reference, is_due, tracking)

    def _act(self, situation: Situation, order: Order | None) -> Decision:
        now_ns, mode, estimate, reference, is_due, tracking, _ = situation
        if not is_due:
            for chores in self._chores:
                if chores.waiting:
                    chores.do_a_slice()
                    break
            return Decision(now_ns, mode, estimate, reference, events=self._take_events())
        demand = None
        if estimate and tracking:
            order = self.order(*tracking) if order is None else order
            demand, actuation = self._actuate(order, estimate, self.allocation or self.drive)
        elif estimate and self.brake and self.supervisor.may_brake:
            braking = self.brake.acceleration(estimate)
            demand, actuation = self._actuate(braking, estimate, self.drive)
        elif mode in ("coasting", "braking"):
            actuation = Actuation(replace(self.drive.rest(), floating=True))
        else:
            actuation = Actuation(self.drive.rest() if mode == "settling" else SAFE)
        self._collect_events()
        if self.supervisor.mode == "stopped" and mode != "stopped":
            return self._abort(now_ns)
        self._announce(now_ns, actuation)
        for chores in self._chores if self.control_period_ns == self.loop_period_ns else ():
            chores.finish()  # no tick is spare
        dropped = self._dropping.dropped if self._dropping and demand is not None else None
        lost = [part for part in (actuation.shortfall, dropped) if part is not None]
        user_gauges = self._users.read_gauges()
        return Decision(
            now_ns,
            mode,
            estimate,
            reference,
            demand,
            actuation.command,
            self._take_events(),
            shortfall=np.sum(lost, axis=0) if lost else None,
            gauges={k: v for stage in self._gauged for k, v in stage.gauges.items()} or None,
            user_gauges=user_gauges,
        )

    def order(self, estimate: Estimate, reference: Reference) -> Order:
        """What the law asks for."""
        if self._duty_law:
            return Duties(self._duty_law.duties(estimate, reference))
        return cast(Law, self.law).acceleration(estimate, reference)

    def _actuate(
        self, order: Order, estimate: Estimate, allocation: Allocating
    ) -> tuple[Vector, Actuation]:
        """The acceleration that is asked of the actuators, and the command for it.

        If the safety filter has to change the order, Airbed's own allocation gives the result.
        """
        board, drive = self.supervisor.board, cast(DutyDrive, self.drive)
        if not all_finite(order.shares if isinstance(order, Duties) else order):
            raise BadResultError("the control law returned NaN or ∞", "non_finite")
        demand = (
            drive.acceleration_of(order, estimate, board) if isinstance(order, Duties) else order
        )
        safe = self.protection.limit(demand, estimate) if self.protection else demand
        if safe is not demand:
            return safe, self.drive.actuate(safe, estimate, board)
        if isinstance(order, Duties):
            return demand, drive.fire(order, estimate, board)
        return demand, allocation.actuate(demand, estimate, board)

    def _take_events(self) -> tuple[Event, ...]:
        events = self.supervisor.take_events()
        return self._users.blame(events) if events and self._overruns.missed_lately() else events

    def _announce(self, now_ns: int, actuation: Actuation) -> None:
        """Tell the stages what was commanded. Bearings that are always on ignore the command."""
        if self.supervisor.always_floats and not actuation.command.floating:
            actuation = actuation._replace(command=replace(actuation.command, floating=True))
        for listener in self._listeners:
            listener.expect(now_ns, actuation)

    def _head_for(self, now_ns: int, goal: Request) -> None:
        self.supervisor.goal = None
        if self.peers or not isinstance(self.guidance, Steerable):
            self.supervisor.record(Event("goal_refused", "this flight cannot be steered"))
        else:
            pose, said = np.full(3, np.nan), []
            if goal.position_m:
                pose[:2] = goal.position_m
                said.append("({:.3f}, {:.3f}) m".format(*goal.position_m))
            if goal.heading_rad is not None:
                pose[2] = wrap(goal.heading_rad)
                said.append(f"heading {np.degrees(pose[2]):.1f}°")
            self.guidance.go_to(now_ns, pose)
            self.supervisor.record(Event("goal", ", ".join(said)))
            self._check_plan(now_ns)

    def _check_plan(self, now_ns: int) -> None:
        if warning := plan_warning(self.guidance, now_ns, self.supervisor.ends_ns):
            self.supervisor.record(warning)

    def _collect_events(self) -> None:
        for reporter in self._reporters:
            while reporter.events:
                self.supervisor.record(reporter.events.pop(0))

    def _begin(self, mode: Mode, now_ns: int, estimate: Estimate | None) -> None:
        """A change of mode takes effect at once, and control periods count from it."""
        was_afloat, self._mode = self._mode in AFLOAT, mode
        self._control = Every(self.control_period_ns, now_ns, early_ns=self.loop_period_ns // 2)
        if estimate and mode == "flying" and not was_afloat:
            self.guidance.start(estimate)
            self._check_plan(now_ns)
        ran_out = was_afloat and mode not in AFLOAT and now_ns >= self.supervisor.ends_ns
        if ran_out and estimate and (event := shortfall(self.guidance, estimate, self.axes)):
            self.supervisor.record(event)

    def _abort(self, now_ns: int) -> Decision:
        return Decision(now_ns, "stopped", command=SAFE, events=self._take_events())

    def unwrap_angles(self, estimate: Estimate, reference: Reference) -> Estimate:
        """Shift angles by whole turns, so that a law can simply subtract the reference."""
        position = estimate.position.copy()
        for index, axis in enumerate(self.axes):
            if axis.wraps:
                wanted = reference.position[index]
                position[index] = wanted + wrap(position[index] - wanted)
        return replace(estimate, position=position)
