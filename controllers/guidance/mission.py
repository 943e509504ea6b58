"""A mission: several guidances in turn, each of which ends on time or on arrival."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from controllers.guidance.profile import MotionLimits, Profile, nearest_turn
from controllers.guidance.roles import Corridor, Ending, Scripted, no_walls
from rt_core.arrival import arrival_ns, unfinished
from rt_core.clock import nanoseconds
from rt_core.frames import Matrix, Vector, wrap
from rt_core.messages import Estimate, Event, Measurement, Reference
from rt_core.settings import Positive, Settings
from rt_core.stages import (
    Actuation,
    Following,
    Forbidding,
    Gauged,
    Guidance,
    Listener,
    Observer,
    Replanning,
    Reporter,
)

# The gauge that holds the number of the present phase, from 1.
PHASE = "mission_phase"


class PhaseEnd(Settings):
    """When a phase of a mission ends."""

    duration_s: Annotated[Positive, Field(le=1e9)] | None = None
    """How long this phase lasts, whether or not the vehicle has arrived. If left out, the phase
    ends on arrival."""
    arrive_within_m: Positive = 0.02
    """The vehicle has arrived when the plan is over and its estimated position is this near to the
    reference. Its speed relative to the reference must be under this distance a second."""
    arrive_within_rad: Positive = 0.05
    """To have arrived, the estimated heading must also be this near to the reference."""


class Phase(NamedTuple):
    """`limits` are those of the move that joins it. Without them, the reference steps to it."""

    kind: str
    guidance: Guidance
    end: PhaseEnd
    limits: MotionLimits | None


def build_mission(phases: Sequence[Phase], limits: MotionLimits) -> "Mission":
    """Only a mission that has a corridor makes `mpc` solve for one."""
    has_corridor = any(isinstance(phase.guidance, Corridor) for phase in phases)
    return (_MissionWithCorridor if has_corridor else Mission)(phases, limits)


class Mission:
    """The reference is the present phase's, plus an offset that a planned move brings to zero.

    The offset starts as the difference from the reference before, so that neither the position nor
    the velocity jumps. Every phase sees all readings and commands, and the keep-out zone of each
    holds throughout.
    """

    def __init__(self, phases: Sequence[Phase], limits: MotionLimits) -> None:
        self.parts = parts = [phase.guidance for phase in phases]
        self._phases = phases
        self._limits = limits
        self._observers = [each for each in parts if isinstance(each, Observer)]
        self._listeners = [each for each in parts if isinstance(each, Listener)]
        self._reporters = [each for each in parts if isinstance(each, Reporter)]
        self._gauged = [each for each in parts if isinstance(each, Gauged)]
        self._zones = [each for each in parts if isinstance(each, Forbidding)]
        self._events: list[Event] = []
        self._index = self._began_ns = self._plans = 0
        self._has_started = self._is_over = False
        self._missed: str | None = None
        self._waits_for = "its plan was not over"
        self._offset = Profile(0, np.zeros(len(limits.speed)))
        self._fly(parts[0])

    @property
    def events(self) -> list[Event]:
        for reporter in self._reporters:
            self._events += reporter.events
            reporter.events.clear()
        return self._events

    @property
    def gauges(self) -> dict[str, float]:
        own = {PHASE: self._index + 1.0} if self._has_started else {}
        return {name: value for each in self._gauged for name, value in each.gauges.items()} | own

    @property
    def plans(self) -> int:
        return self._plans + (self._replanning.plans if self._replanning else 0)

    @property
    def arrival_ns(self) -> int:
        """The earliest that the mission can end, as far as is known now."""
        later_s = sum(phase.end.duration_s or 0.0 for phase in self._phases[self._index + 1 :])
        return (self._due_ns() or self._began_ns) + nanoseconds(later_s)

    def unfinished(self, t_ns: int) -> str | None:
        count, phase, due_ns = len(self._phases), self._phases[self._index], self._due_ns()
        why = None
        if phase.end.duration_s is None and not self._is_over:
            why = self._waits_for
        elif not self._is_over and (self._index + 1 < count or (due_ns or 0) > t_ns):
            why = "its time was not up"
        if self._index + 1 == count or phase.end.duration_s is None:
            why = unfinished(self._guidance, t_ns) or why
        return self._missed or (why and f"in {self._name()}, {why}")

    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        for observer in self._observers:
            observer.observe(now_ns, measurements)

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        for listener in self._listeners:
            listener.expect(now_ns, actuation)

    def forbids(self, t_ns: int, position_m: tuple[float, float]) -> bool:
        return any(zone.forbids(t_ns, position_m) for zone in self._zones)

    def start(self, estimate: Estimate) -> None:
        for each in self.parts:
            if isinstance(each, Scripted):
                each.lift_off(estimate)
        self._has_started = True
        self._begin(0, estimate)

    def follow(self, estimate: Estimate) -> None:
        if not self._is_over and self._has_ended(estimate):
            self._end_phase(estimate)
        if self._following:
            self._following.follow(estimate)

    def reference(self, t_ns: int) -> Reference:
        own, offset = self._guidance.reference(t_ns), self._offset.reference(t_ns)
        return Reference(
            own.position + offset.position,
            own.velocity + offset.velocity,
            own.acceleration + offset.acceleration,
        )

    def _name(self) -> str:
        return f"phase {self._index + 1} of {len(self._phases)} ({self._phases[self._index].kind})"

    def _fly(self, guidance: Guidance) -> None:
        self._guidance = guidance
        self._following = guidance if isinstance(guidance, Following) else None
        self._replanning = guidance if isinstance(guidance, Replanning) else None
        self._ending = guidance if isinstance(guidance, Ending) else None

    def _begin(self, index: int, state: Estimate) -> None:
        phase, self._index, self._began_ns = self._phases[index], index, state.t_ns
        self._waits_for = "its plan was not over"
        self.events.append(Event("phase", f"{self._name()} begins"))
        self._take_over(phase.guidance, state, phase.limits)

    def _take_over(self, guidance: Guidance, state: Estimate, limits: MotionLimits | None) -> None:
        self._plans = self.plans + 1
        self._fly(guidance)
        guidance.start(state)
        first = guidance.reference(state.t_ns)
        gap = state.position - first.position
        whole_turns = nearest_turn(np.zeros(len(gap)), gap, self._limits.angular)
        self._offset = Profile(state.t_ns, gap, state.velocity - first.velocity)
        if limits:
            self._offset.move_to(whole_turns, limits)
        else:
            self._offset.jump_to(whole_turns)

    def _planned_ns(self) -> int | None:
        """When the present phase's reference gets to its end, if that is known."""
        ends_ns = self._ending.ends_ns if self._ending else arrival_ns(self._guidance)
        return None if ends_ns is None else max(ends_ns, self._offset.end_ns)

    def _due_ns(self) -> int | None:
        duration_s = self._phases[self._index].end.duration_s
        return self._began_ns + nanoseconds(duration_s) if duration_s else self._planned_ns()

    def _has_ended(self, estimate: Estimate) -> bool:
        end, due_ns = self._phases[self._index].end, self._due_ns()
        if due_ns is None or estimate.t_ns < due_ns:
            return False
        if end.duration_s:
            return True
        wanted = self.reference(estimate.t_ns)
        miss_m = math.dist(estimate.position[:2], wanted.position[:2])
        miss_mps = math.dist(estimate.velocity[:2], wanted.velocity[:2])
        miss_rad = abs(wrap(estimate.position[2] - wanted.position[2]))
        self._waits_for = (
            f"it was {miss_m:.3f} m, {miss_rad:.3f} rad and {miss_mps:.3f} m/s from its goal"
        )
        return max(miss_m, miss_mps) <= end.arrive_within_m and miss_rad <= end.arrive_within_rad

    def _end_phase(self, estimate: Estimate) -> None:
        t_ns, now = estimate.t_ns, self.reference(estimate.t_ns)
        state = Estimate(t_ns, now.position, now.velocity, estimate.disturbance)
        if self._index + 1 < len(self._phases):
            is_docking = isinstance(self._guidance, Corridor)  # any other phase may be cut short
            if is_docking and (why := unfinished(self._guidance, t_ns)):
                self._missed = self._missed or f"when the time of {self._name()} was up, {why}"
            self._begin(self._index + 1, state)
            return
        self._is_over = True
        self.events.append(Event("mission_complete", f"{self._name()} is over"))
        if not self._ending and arrival_ns(self._guidance) is None:  # it would go on for ever
            self._take_over(_Stopping(self._limits), state, self._limits)


class _MissionWithCorridor(Mission):
    def _fly(self, guidance: Guidance) -> None:
        super()._fly(guidance)
        self._corridor = guidance if isinstance(guidance, Corridor) else None

    def walls(self, t_ns: int) -> tuple[Matrix, Vector]:
        return self._corridor.walls(t_ns) if self._corridor else no_walls()


class _Stopping:
    """Brakes to rest, and stays there."""

    def __init__(self, limits: MotionLimits) -> None:
        self._limits = limits

    def start(self, estimate: Estimate) -> None:
        self._profile = Profile(estimate.t_ns, estimate.position, estimate.velocity)
        self._profile.stop(self._limits)

    def reference(self, t_ns: int) -> Reference:
        return self._profile.reference(t_ns)
