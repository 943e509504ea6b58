"""Decides whether the vehicle may fly: idle → settling → flying → stopped.

Stopped is final. Nothing that arrives afterwards resumes thrust.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from rt_core.clock import SECOND, nanoseconds
from rt_core.messages import (
    Alarm,
    BoardStatus,
    Estimate,
    Event,
    Input,
    Measurement,
    Mode,
    Request,
)
from rt_core.settings import NonNegative, Positive, Settings
from rt_core.vehicle import Sensor

BOARD = "board"
# A slow sensor is not stale until it has missed this many readings.
_MISSED_READINGS = 3


class Flight(Settings):
    """Settle on the floor, then fly. Tracking is scored from `score_after_s` after lift-off."""

    settle_s: NonNegative = 10.0
    duration_s: Positive
    score_after_s: NonNegative = 0.0


class SupervisorSettings(Settings):
    stale_after_s: Positive = 0.5
    ready_within_s: Positive = 5.0


def all_finite(values: Iterable[float]) -> bool:
    return all(map(math.isfinite, values))


class Supervisor:
    def __init__(
        self, settings: SupervisorSettings, flight: Flight, sensors: Mapping[str, Sensor]
    ) -> None:
        self.mode: Mode = "idle"
        self.board = BoardStatus(arrived_ns=0, armed=False)
        self._settings = settings
        self._flight = flight
        self._stale_after_ns = {BOARD: nanoseconds(settings.stale_after_s)} | {
            name: nanoseconds(max(settings.stale_after_s, _MISSED_READINGS / sensor.rate_hz))
            for name, sensor in sensors.items()
        }
        self._heard_ns: dict[str, int] = {}
        self._board_has_armed = False
        self._mode_began_ns = 0
        self._mode_ends_ns = 0
        self._events: list[Event] = []

    def admit(self, now_ns: int, inbox: Sequence[Input]) -> list[Measurement]:
        """Act on everything but measurements, and pass on those fit for the estimator."""
        measurements = []
        for message in inbox:
            if isinstance(message, Measurement):
                if all_finite(message.value):
                    measurements.append(message)
                else:
                    self.trip("non_finite", f"{message.source} gave {message.quantity} as NaN or ∞")
            elif isinstance(message, BoardStatus):
                self._hear_board(message)
            elif isinstance(message, Request):
                self._obey(now_ns, message)
            elif isinstance(message, Alarm):
                self.trip(message.name, message.detail)
        return measurements

    def judge(
        self, now_ns: int, measurements: Sequence[Measurement], estimate: Estimate | None
    ) -> Mode:
        """The mode for this tick. A reading that the estimator rejected does not count as heard."""
        rejected = estimate.rejected if estimate else ()
        for measurement in measurements:
            if measurement.source not in rejected:
                self._heard_ns[measurement.source] = measurement.taken_ns
        if estimate and not all_finite(estimate.position.tolist() + estimate.velocity.tolist()):
            self.trip("non_finite", "the estimate is NaN or ∞")
        if self.mode == "settling":
            self._judge_settling(now_ns, estimate)
        elif self.mode == "flying":
            self._judge_flying(now_ns)
        return self.mode

    def trip(self, name: str, detail: str) -> None:
        """End the flight for safety. Only the first cause is recorded."""
        self._stop(Event(name, detail, trip=True))

    def record(self, event: Event) -> None:
        if event.trip:
            self._stop(event)
        else:
            self._events.append(event)

    def take_events(self) -> tuple[Event, ...]:
        events = tuple(self._events)
        self._events.clear()
        return events

    def _hear_board(self, status: BoardStatus) -> None:
        self.board = status
        self._heard_ns[BOARD] = status.arrived_ns
        if not all_finite([status.gimbal_rad]):
            self.trip("non_finite", "the board gave the gimbal angle as NaN or ∞")
        if self._board_has_armed and not status.armed:
            self.trip("board_disarmed", f"the board closed the valves: {status.cause}")
        self._board_has_armed = status.armed and self.mode != "idle"

    def _obey(self, now_ns: int, request: Request) -> None:
        if request.action == "land":
            self._stop(Event("landed", "on request"))
        elif self.mode == "idle":
            event = Event("armed", "settling on the floor")
            self._enter("settling", now_ns, self._flight.settle_s, event)

    def _judge_settling(self, now_ns: int, estimate: Estimate | None) -> None:
        obstacle = self._stale(now_ns)
        if not obstacle and not self.board.armed:
            obstacle = f"the board did not arm: {self.board.cause}"
        if not obstacle and estimate is None:
            obstacle = "the estimator has no pose"
        if obstacle:
            if now_ns - self._mode_began_ns > nanoseconds(self._settings.ready_within_s):
                self.trip("not_ready", obstacle)
        elif now_ns >= self._mode_ends_ns:
            event = Event("lift_off", "air bearings open")
            self._enter("flying", now_ns, self._flight.duration_s, event)

    def _judge_flying(self, now_ns: int) -> None:
        if stale := self._stale(now_ns):
            self.trip("stale_input", stale)
        elif now_ns >= self._mode_ends_ns:
            self._stop(Event("completed", "the flight ran to its end"))

    def _stale(self, now_ns: int) -> str | None:
        for source, limit_ns in self._stale_after_ns.items():
            heard_ns = self._heard_ns.get(source)
            if heard_ns is None:
                return f"nothing usable has come from {source}"
            if now_ns - heard_ns > limit_ns:
                return f"nothing usable from {source} for {(now_ns - heard_ns) / SECOND:.2f} s"
        return None

    def _enter(self, mode: Mode, now_ns: int, duration_s: float, event: Event) -> None:
        self.mode = mode
        self._mode_began_ns = now_ns
        self._mode_ends_ns = now_ns + nanoseconds(duration_s)
        self._events.append(event)

    def _stop(self, event: Event) -> None:
        if self.mode != "stopped":
            self.mode = "stopped"
            self._events.append(event)
