"""The nozzle test's flight: for each actuator, float, fire it, coast and land."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from controllers.allocation.valve_timer import ValveTimer
from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import Vector
from rt_core.messages import BoardStatus, Command, Estimate, Event, Measurement, Pulse, Reference
from rt_core.stages import Actuation, Estimator
from rt_core.vehicle import Thruster, Vehicle

_FLOOR_S, _LIFT_S, _COAST_S = 1.5, 0.3, 1.2
# A push ends at whichever of these comes first.
_LONGEST_PUSH_S, _FASTEST_MPS, _FASTEST_RADPS = 2.0, 0.02, 0.2
_SWIVEL_RAD, _GIMBAL_RAD = 0.8, 0.3


class Trial(NamedTuple):
    """`expected` is the acceleration in the body frame. The first trial fires nothing.

    `thruster` is an index of the vehicle's thrusters, and `channel` one of a command's pulses.
    """

    subject: str
    expected: Vector
    thruster: int | None = None
    channel: int | None = None
    swivel_rad: float = 0.0
    gimbal_radps: float = 0.0


def acceleration_body(vehicle: Vehicle, thruster: Thruster, swivel_rad: float = 0.0) -> Vector:
    (x, y), angle_rad = thruster.position_m, thruster.direction_rad + swivel_rad
    cos, sin, mass_kg = math.cos(angle_rad), math.sin(angle_rad), vehicle.mass_kg
    per_newton = [cos / mass_kg, sin / mass_kg, (x * sin - y * cos) / vehicle.inertia_kg_m2]
    return np.array([thruster.thrust_n * each for each in per_newton])


class Script:
    """Replaces a tick's guidance, law and drive, while the supervisor still enforces its limits."""

    def __init__(self, vehicle: Vehicle, resting: Command) -> None:
        self.start_ns: int | None = None
        self.events: list[Event] = []
        self._announced = -1
        self._vehicle = vehicle
        self._resting = resting
        self._period_s = period_s = vehicle.valves.period_s
        self.trials = [Trial("floating", np.zeros(3)), *_nozzle_trials(vehicle)]
        self.largest = np.abs([trial.expected for trial in self.trials]).max(axis=0)
        slowness = max(self.largest / [_FASTEST_MPS, _FASTEST_MPS, _FASTEST_RADPS])
        timer = ValveTimer(vehicle.valves)
        longest_s, rest_s = timer.longest_ns / SECOND, timer.rest_ns / SECOND
        pushing_s = period_s * max(1, int(min(_LONGEST_PUSH_S, 1 / slowness, longest_s) / period_s))
        self.push_s = min(pushing_s, longest_s)
        # The share of each period for which it pushes. It is 1 unless no pulse can last a period.
        self._duty = self.push_s / pushing_s
        self.floor_s, lift_s, coast_s = (
            period_s * math.ceil(seconds / period_s)
            for seconds in (max(_FLOOR_S, rest_s), _LIFT_S, _COAST_S)
        )
        self._pushing_s = pushing_s
        self.push_at_s = self.floor_s + lift_s
        spin_up_s = max(each.fan.spin_up_s if each.fan else 0.0 for each in vehicle.thrusters)
        self.lag_s = vehicle.valves.delay_s + spin_up_s
        self.trial_s = self.push_at_s + pushing_s + coast_s
        if rotor := vehicle.rotor:
            radps_per_rad = rotor.momentum_n_m_s / vehicle.inertia_kg_m2
            turn_rad = min(_GIMBAL_RAD, _FASTEST_RADPS / radps_per_rad)
            rate_radps = min(turn_rad / self.push_s, rotor.gimbal_rate_radps)
            expected = np.array([0, 0, -radps_per_rad * rate_radps])
            subject = "gimbal" if vehicle.cmg else "wheel"
            self.trials.append(Trial(subject, expected, gimbal_radps=rate_radps))
        # At the end it waits on the floor while the gimbal turns back.
        self.duration_s = len(self.trials) * self.trial_s + self.floor_s + pushing_s + period_s

    def start(self, estimate: Estimate) -> None:
        self.start_ns = estimate.t_ns

    def reference(self, t_ns: int) -> Reference:
        return Reference(np.zeros(3), np.zeros(3), np.zeros(3))

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        return np.zeros(3)

    def rest(self) -> Command:
        return self._resting

    def actuate(self, demand: Vector, estimate: Estimate, board: BoardStatus) -> Actuation:
        periods = round((estimate.t_ns - (self.start_ns or 0)) / nanoseconds(self._period_s))
        number, t_s = divmod((periods + 0.5) * self._period_s, self.trial_s)
        if number >= len(self.trials):
            t_s += (number - len(self.trials)) * self.trial_s
            rate_radps = -self.trials[-1].gimbal_radps * self._duty_at(t_s - self.floor_s)
            return Actuation(replace(self._resting, gimbal_rate_radps=rate_radps))

        trial, duty = self.trials[int(number)], self._duty_at(t_s - self.push_at_s)
        if number > self._announced:
            self._announced = int(number)
            self.events.append(Event("trying", trial.subject))
        chosen = [(each, n == trial.channel) for n, each in enumerate(self._vehicle.channels)]
        width_ns = round(self._resting.hold_ns * duty)
        command = replace(
            self._resting,
            floating=t_s > self.floor_s,
            pulses=tuple(Pulse(0, width_ns * it) for _, it in chosen),
            swivels_rad=tuple(trial.swivel_rad * it for each, it in chosen if each.swivel),
            gimbal_rate_radps=trial.gimbal_radps * duty,
        )
        return Actuation(command)

    def _duty_at(self, since_s: float) -> float:
        return self._duty if 0 < since_s < self._pushing_s else 0.0


class WithoutGyro:
    """An estimator that ignores the gyro, because the test also checks the gyro's sign."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator

    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        poses = [each for each in measurements if each.quantity != "yaw_rate_radps"]
        return self._estimator.update(now_ns, poses)

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        self._estimator.expect(now_ns, actuation)


def _nozzle_trials(vehicle: Vehicle) -> list[Trial]:
    straight: list[Trial] = []
    swivelled: list[Trial] = []
    for channel, each in enumerate(vehicle.channels):
        index = vehicle.channel_owners[channel]
        subject = f"thruster {index + 1}" + " backwards" * (channel != index)
        straight.append(Trial(subject, acceleration_body(vehicle, each), index, channel))
        if each.swivel:
            angle_rad = min(_SWIVEL_RAD, each.swivel.limit_rad)
            expected = acceleration_body(vehicle, each, angle_rad)
            subject = f"swivel {len(swivelled) + 1}"
            swivelled.append(Trial(subject, expected, index, index, angle_rad))
    return straight + swivelled
