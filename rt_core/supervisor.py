"""The safety state machine: idle → settling → flying ⇄ coasting → (braking →) stopped.

Only a vehicle that cannot land brakes. Stopped is final: nothing that arrives afterwards resumes
thrust.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from rt_core.braking import BRAKES_AFTER, Braking
from rt_core.clock import SECOND, nanoseconds
from rt_core.envelope import Envelope
from rt_core.input_health import InputHealth, SupervisorSettings
from rt_core.messages import (
    AFLOAT,
    Alarm,
    BoardStatus,
    Estimate,
    Event,
    Input,
    Measurement,
    Mode,
    Request,
)
from rt_core.secrets import redacted
from rt_core.settings import NonNegative, Positive, Settings, Switch
from rt_core.stages import Actuation
from rt_core.target import TARGET_QUANTITIES
from rt_core.vehicle import Sensor

# The velocity of a vehicle that floats from the start is not known until it has been watched.
_CONVERGES_NS = 3 * SECOND // 2
_ACTUATOR_FAULTS = ("valve_stuck", "thruster_reversed")


class Flight(Settings):
    """The timeline of a run: the vehicle settles, and then flies."""

    settle_s: NonNegative = 10.0
    """How long the vehicle waits between arming and lift-off, so that the estimator can converge.
    """
    duration_s: Positive
    """How long the vehicle flies, from lift-off to landing."""
    score_after_s: NonNegative = 0.0
    """The time after lift-off from which tracking errors are scored. Use it to leave out the
    initial transient.
    """
    arrive_within_m: Positive = 0.1
    """On a table or in a rendezvous, a run whose guidance has a destination fails if it ends
    further from there than this.
    """
    starts_moving: Switch | None = None
    """On a table, whether the vehicle is set moving as it lifts off, so that the estimator and
    learning must not take it to be at rest. They are never told its speed. If left out, it is
    whether `emulator.start` gives a motion.
    """


def all_finite(values: Iterable[float]) -> bool:
    return all(map(math.isfinite, values))


class Supervisor:
    """Decides on each tick whether the vehicle may fly, and records the reasons as events.

    `ends_ns` is when the present mode is due to end. `sightings` are this tick's readings of a
    target, which say nothing of the vehicle.
    """

    def __init__(
        self,
        settings: SupervisorSettings,
        flight: Flight,
        sensors: Mapping[str, Sensor],
        envelope: Envelope | None = None,
    ) -> None:
        self.mode: Mode = "idle"
        self.board = BoardStatus(arrived_ns=0, armed=False)
        self.settings = settings
        self.goal: Request | None = None
        self.gauges = envelope.gauges if envelope else {}
        self.clear_to_lift: Callable[[int], bool] = lambda now_ns: True
        self.always_floats = envelope is not None and envelope.always_floats
        self.can_brake = self.always_floats
        self.ends_ns = 0
        self.sightings: tuple[Measurement, ...] = ()
        self._flight = flight
        self._envelope = envelope
        self._inputs = InputHealth(settings, sensors, envelope)
        self._braking: Braking | None = None
        self._board_has_armed = False
        self._now_ns = self._armed_ns = 0
        self._estimated_since_ns: int | None = None
        self._events: list[Event] = []

    @property
    def may_brake(self) -> bool:
        """Whether the vehicle is braking, with a pose that is fresh enough to thrust on."""
        return self.mode == "braking" and not self._inputs.is_blind(self._now_ns)

    def admit(self, now_ns: int, inbox: Sequence[Input]) -> list[Measurement]:
        """Handle the statuses, requests and alarms, and return the valid measurements."""
        self._now_ns, self.sightings = now_ns, ()
        measurements, afloat = [], self._is_guarded()
        for message in inbox:
            if isinstance(message, Measurement):
                if message.quantity in TARGET_QUANTITIES:
                    if all_finite(message.value):
                        self.sightings += (message,)
                elif not all_finite(message.value):
                    self.trip("non_finite", f"{message.source} gave {message.quantity} as NaN or ∞")
                elif self._inputs.accepts(message, afloat):
                    measurements.append(message)
            elif isinstance(message, BoardStatus):
                self._hear_board(message)
            elif isinstance(message, Request):
                self._obey(message)
            elif isinstance(message, Alarm):
                self.trip(message.name, message.detail)
        return measurements

    def judge(
        self, now_ns: int, measurements: Sequence[Measurement], estimate: Estimate | None
    ) -> Mode:
        """The mode for this tick."""
        if estimate and not all_finite(
            estimate.position.tolist() + estimate.velocity.tolist() + estimate.disturbance.tolist()
        ):
            self.trip("non_finite", "the estimate is NaN or ∞")
        if estimate and self._estimated_since_ns is None:
            self._estimated_since_ns = now_ns
        for trip in self._inputs.weigh(measurements, estimate, self._is_guarded()):
            self.record(trip)
        if self.mode == "settling":
            self._judge_settling(estimate)
        elif self.mode in (*AFLOAT, "braking"):
            if estimate is None:
                self.trip("pose_lost", "the estimator gave no estimate")
            elif self.mode == "braking":
                self._judge_braking(estimate)
            else:
                self._judge_afloat(estimate)
        return self.mode

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        if self._envelope:
            self._envelope.spend(actuation.command)

    def trip(self, name: str, detail: str) -> None:
        """End the flight for safety."""
        self._end(Event(name, detail, trip=True))

    def record(self, event: Event) -> None:
        """Log an event. If it is a trip, it also ends the flight."""
        if event.trip:
            self._end(event)
        else:
            self._events.append(event)

    def take_events(self) -> tuple[Event, ...]:
        if not self._events:
            return ()
        events = tuple(Event(e.name, redacted(e.detail), e.trip) for e in self._events)
        self._events.clear()
        return events

    def _is_guarded(self) -> bool:
        """Whether the vehicle floats, and its velocity is known well enough to act on."""
        if self.mode != "settling":
            return self.mode in (*AFLOAT, "braking")
        since_ns = self._estimated_since_ns
        has_converged = since_ns is not None and self._now_ns - since_ns >= _CONVERGES_NS
        return self.always_floats and has_converged

    def _hear_board(self, status: BoardStatus) -> None:
        self.board = status
        self._inputs.hear_board(status)
        if not all_finite([status.gimbal_rad]):
            self.trip("non_finite", "the board gave the gimbal angle as NaN or ∞")
        if self._board_has_armed and not status.armed:
            self.trip("board_disarmed", f"the board closed the valves: {status.cause}")
        self._board_has_armed = status.armed and self.mode != "idle"

    def _obey(self, request: Request) -> None:
        if request.action == "stop":
            self.trip("stop", "the operator pressed stop")
        elif request.action == "land":
            self._end(Event("landed", "on request"))
        elif request.action == "goal":
            self._judge_goal(request)
        elif self.mode == "idle":
            self._armed_ns = self._now_ns
            self._enter("settling", self._flight.settle_s, Event("armed", "settling"))

    def _judge_goal(self, goal: Request) -> None:
        position_m, heading_rad, envelope = goal.position_m, goal.heading_rad, self._envelope
        has_heading = heading_rad is not None
        if self.mode != "flying":
            self.record(Event("goal_refused", "the vehicle is not flying"))
        elif not (envelope and (envelope.contains(position_m) if position_m else has_heading)):
            self.record(Event("goal_refused", "it is not inside the geofence"))
        elif heading_rad is not None and not math.isfinite(heading_rad):
            self.record(Event("goal_refused", "its heading is NaN or ∞"))
        else:
            self.goal = goal

    def _judge_settling(self, estimate: Estimate | None) -> None:
        not_ready = self._inputs.missing(self._now_ns)
        if not not_ready and not self.board.armed:
            not_ready = f"the board did not arm: {self.board.cause}"
        if not_ready or estimate is None:
            if self._now_ns - self._armed_ns > nanoseconds(self.settings.ready_within_s):
                self.trip("not_ready", not_ready or "the estimator has no pose")
            return
        is_due = self._now_ns >= self.ends_ns
        if not (self._is_guarded() if self.always_floats else is_due):
            return
        if self._envelope and (breach := self._envelope.breach(estimate)):
            self._end(breach)
        elif is_due and self.clear_to_lift(self._now_ns):
            lands = self._envelope and not self.always_floats
            event = Event("lift_off", "air bearings open" if lands else "in control")
            self._enter("flying", self._flight.duration_s, event)

    def _judge_afloat(self, estimate: Estimate) -> None:
        if self._envelope and (breach := self._envelope.breach(estimate)):
            self._end(breach)
        elif self._now_ns >= self.ends_ns:
            self._end(Event("completed", "the flight ran to its end"))
        else:
            mode, events = self._inputs.judge(self._now_ns, self.mode)
            self.mode = mode
            for event in events:
                self.record(event)

    def _judge_braking(self, estimate: Estimate) -> None:
        assert self._braking
        if lost := self._inputs.lost(self._now_ns):
            self._stop(lost)
        elif ending := self._braking.ending(estimate):
            self._stop(ending)

    def _enter(self, mode: Mode, duration_s: float, event: Event) -> None:
        self.mode, self.ends_ns = mode, self._now_ns + nanoseconds(duration_s)
        self._events.append(event)

    def _end(self, event: Event) -> None:
        """Close every valve, or brake first if the vehicle cannot land and may be trusted to."""
        if self.mode == "stopped":
            return
        brakes = self.can_brake and self.board.armed and self._is_guarded()
        brakes = brakes and (self._braking is not None or not self._inputs.lost(self._now_ns))
        if not (brakes and self._envelope and event.name in BRAKES_AFTER):
            self._stop(event)
            return
        if not self._braking:
            self.mode, self._braking = "braking", Braking(self._now_ns, self._envelope.braking_mps2)
            self._inputs.allow_overspeed()
            self._events += event, Event("braking", "the vehicle cannot land, so it brakes to rest")
        elif event.name in _ACTUATOR_FAULTS:  # any other is a limit again, or would repeat
            self._events.append(event)
        if event.name == "valve_stuck":
            self._braking.hold(self._now_ns)

    def _stop(self, event: Event) -> None:
        self.mode = "stopped"
        self._events.append(event)
