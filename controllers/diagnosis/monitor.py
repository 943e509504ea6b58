"""Passive fault detection and isolation, for motion that does not match the commands.

A single dead thruster is left to the test firing of `fault_detection.py`, since the flight may go
on without it.
"""

import math

import numpy as np

from controllers.allocation.drive import TableDrive
from controllers.allocation.motion_history import LIFT_OFF_S
from controllers.allocation.valve_timer import sustained_share
from controllers.diagnosis.accelerations import Accelerations, AccelerationWindow
from controllers.diagnosis.evidence import Evidence, is_mismatch
from controllers.diagnosis.hypotheses import Hypothesis, fault_misfits, healthy_misfit
from controllers.diagnosis.steered_leak import SteeredLeak
from rt_core.chores import Chore, Chores
from rt_core.clock import SECOND
from rt_core.frames import Matrix
from rt_core.messages import Event
from rt_core.stages import Actuation
from rt_core.vehicle import Vehicle

_CHECKS_PER_WINDOW, _LONGEST_GAP_S = 5, 0.3
# Thrust that only opposes a steady force looks like none, so some valve must be this busy, as a
# share of the duty that it can sustain.
_SATURATED_DUTY = 0.7
# A fault that was this near to being proven is mentioned if the flight ends first.
_PROBABLE_SHARE = 0.3
# A misfit of this many thrusters was a push, if the fault that it looked like comes to nothing.
_CLEAR_PUSH = 1.0
# A misfit counts only beyond this many deviations: of learnt noise, and of a poor sensor's.
_NOISE_SIGMAS, _EXCESS_SIGMAS = 1.5, 4.0
# The difference of two faults' scores that decides between them.
_CLEAR_LEAD = 0.3
_EVENT_GAP_S = 10.0
# While a fault is suspected, a vehicle that cannot land counts on this share of its thrust.
_DOUBTFUL_SHARE = 0.5


class MotionMonitor:
    """Adds a trip to `events` for a lasting fault, and a `pushed` event for any other mismatch."""

    def __init__(self, vehicle: Vehicle, drive: TableDrive) -> None:
        self.events: list[Event] = []
        self.chores = Chores()
        self._drive = drive
        self._floats = vehicle.always_floats
        self._busy_duty = _SATURATED_DUTY * sustained_share(vehicle.valves)
        self._window = AccelerationWindow(vehicle, drive.record)
        self._evidence = Evidence(len(vehicle.thrusters), self._window.length_s)
        self._leak = SteeredLeak(vehicle)
        self._gap_s = min(_LONGEST_GAP_S, self._window.length_s / _CHECKS_PER_WINDOW)
        self._has_named = self._may_be_push = False
        self._isolated: int | None = None
        self._checked_s = math.inf
        self._pushed_s = -math.inf

    def thrust_share(self) -> float:
        """The share of its stated force that the vehicle can count on to stop."""
        is_doubtful = self._drive.is_leaking or self._evidence.has_suspect
        return self._drive.thrust_share() * (_DOUBTFUL_SHARE if self._floats and is_doubtful else 1)

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        command, now_s = actuation.command, now_ns / SECOND
        self.chores.finish()
        if self._drive.is_leaking or not (command.armed and command.floating):
            self._mention_suspect()
            self._checked_s = math.inf
            return
        self._review_isolation(now_s)
        middle_ns = now_ns + command.hold_ns // 2
        self._window.add_swivels(middle_ns / SECOND, self._drive.swivel_angles_rad(middle_ns))
        if self._checked_s == math.inf:
            self._checked_s = now_s + LIFT_OFF_S + self._window.length_s - self._gap_s
        if (step_s := now_s - self._checked_s) >= self._gap_s:
            self._checked_s = now_s
            if found := self._window.accelerations(now_s):
                self.chores.add(self._check(found, now_s, step_s))

    def _review_isolation(self, now_s: float) -> None:
        """A test firing tells dead from reversed poorly, so the evidence here overrules it."""
        detector = self._drive.detector
        if detector and detector.isolated is not None and detector.isolated != self._isolated:
            self._isolated = index = detector.isolated
            fault = Hypothesis("reversed", index)
            lead = self._evidence.lead(fault, Hypothesis("dead", index))
            if lead > _CLEAR_LEAD:
                self._name(fault, now_s)
            elif detector.seemed_reversed and lead > -_CLEAR_LEAD:
                self.events.append(Event("suspected", _event(fault).detail))
            self._evidence.clear()
            self._pushed_s, self._may_be_push = now_s, False  # the window still holds the fault

    def _check(self, found: Accelerations, now_s: float, step_s: float) -> Chore:
        evidence = self._evidence
        healthy = max(0.0, healthy_misfit(found) - _EXCESS_SIGMAS * self._window.excess_noise)
        if not (self._leak or evidence.wants(healthy)):
            return
        if_open = self._window.if_open()
        yield
        if self._leak and (leaking := self._leak.find(found, if_open)) is not None:
            self._name(Hypothesis("stuck", leaking), now_s)
        elif evidence.wants(healthy):
            thrust, had_suspect = float(np.linalg.norm(found.commanded[0])), evidence.has_suspect
            evidence.add(fault_misfits(found, if_open), healthy, thrust, step_s)
            if (fault := evidence.proven()) and _is_credible(
                fault, found, self._busy_duty * if_open
            ):
                self._name(fault, now_s)
                return
            clear = healthy - _NOISE_SIGMAS * self._noise()
            if evidence.has_suspect:
                self._may_be_push |= clear > _CLEAR_PUSH and evidence.leader()[0].kind != "dead"
            elif self._may_be_push or (is_mismatch(clear, thrust) and not had_suspect):
                self._report_push(now_s)

    def _noise(self) -> float:
        """A push is reported from one window alone, so it allows for the noise that was learnt."""
        learnt = self._drive.detector.backgrounds if self._drive.detector else {}
        return self._window.noise(learnt["position_m"].correlated) if learnt else 0.0

    def _name(self, fault: Hypothesis, now_s: float) -> None:
        """A vehicle that cannot land brakes after this, so the drive is told too."""
        self._has_named = True
        self._evidence.clear()
        self.events.append(_event(fault))
        if fault.kind == "stuck":
            self._drive.note_leak()
        elif fault.kind == "reversed":
            detector, self._isolated = self._drive.detector, fault.thruster
            if not (detector and detector.exclude(fault.thruster, now_s)):
                detail = f"without thruster {fault.thruster + 1} the vehicle cannot brake; catch it"
                self.events.append(Event("braking_failed", detail, trip=True))

    def _report_push(self, now_s: float) -> None:
        if now_s - self._pushed_s > _EVENT_GAP_S and not self._has_named:
            detail = (
                "something other than the thrusters moves the vehicle, such as a hand or a cable"
            )
            self.events.append(Event("pushed", detail))
        self._pushed_s, self._may_be_push = now_s, False

    def _mention_suspect(self) -> None:
        detector, evidence = self._drive.detector, self._evidence
        if self._has_named or not evidence.has_suspect:
            return
        fault, share = evidence.leader()
        if detector and detector.isolated is not None and detector.isolated != self._isolated:
            # The flight ended on a dead thruster, but all of them may be.
            fault, dead = Hypothesis("no thrust"), Hypothesis("dead", detector.isolated)
            share = float(evidence.lead(fault, dead) > -_CLEAR_LEAD)
        if share >= _PROBABLE_SHARE:
            self.events.append(Event("suspected", _event(fault).detail))
        evidence.clear()


def _is_credible(fault: Hypothesis, found: Accelerations, if_busy: Matrix) -> bool:
    if fault.kind not in ("dead", "no thrust"):
        return True
    commanded = np.linalg.norm(found.commanded[0, : len(if_busy)], axis=1)
    return bool((commanded > np.linalg.norm(if_busy, axis=1)).any())


def _event(fault: Hypothesis) -> Event:
    if fault.kind == "reversed":
        name = "thruster_reversed"
        detail = (
            f"thruster {fault.thruster + 1} pushes the opposite way. Check its hose, its wire and "
            "its direction_rad with `airbed check --nozzles`"
        )
    elif fault.kind == "stuck":
        name = "valve_stuck"
        detail = (
            f"the vehicle moves as if the valve of thruster {fault.thruster + 1} were stuck open. "
            "Software cannot close it: shut off the air by hand"
        )
    elif fault.kind == "misdirected":
        name = "thrust_misdirected"
        detail = (
            "the vehicle does not move the way that it thrusts. Check the tracker's axes and the "
            "zero of its heading with `airbed check --nozzles`, and that nothing drags the vehicle"
        )
    elif fault.kind == "rotor":
        name = "gimbal_failed"
        detail = (
            "the CMG or wheel does not give the torque that is commanded. Check its power and sign"
        )
    else:
        name = "no_thrust"
        detail = (
            "the vehicle does not answer its thrusters. Check the air supply, the valves' power "
            "and the bearings, and that nothing holds it. If air hisses, shut off the air"
        )
    return Event(name, detail, trip=True)
