"""Turns a law's acceleration into a command, for a vehicle on a table."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from controllers.allocation.geometry import cmg_torque, gimbal_rate
from controllers.allocation.modulation import Burn, Nozzle
from rt_core.clock import nanoseconds
from rt_core.frames import Vector, body_to_table
from rt_core.messages import BoardStatus, Command, Estimate, Pulse
from rt_core.stages import Actuation, Push
from rt_core.vehicle import Vehicle


class Allocation(NamedTuple):
    """A burn a nozzle, and the wrench that they and the CMG are meant to give (table frame).

    The CMG makes up the torque that the pulses leave, within `cmg_range_n_m`.
    """

    burns: Sequence[Burn]
    wrench_table: Vector
    cmg_range_n_m: tuple[float, float] = (0.0, 0.0)


class Allocator(Protocol):
    def allocate(self, wrench_table: Vector, heading_rad: float, gimbal_rad: float) -> Allocation:
        """Share out as much of a wrench as the actuators can give."""


class TableDrive:
    """Feedback linearisation, allocation and modulation.

    With `carry_remainders`, what a pulse too short or too late could not give is owed to the next
    period. The debt is kept as a wrench, so opposite debts cancel instead of both being burnt.
    """

    def __init__(self, vehicle: Vehicle, allocator: Allocator, carry_remainders: bool) -> None:
        self._vehicle = vehicle
        self._allocator = allocator
        self._carry_remainders = carry_remainders
        self._inertia = np.array([vehicle.mass_kg, vehicle.mass_kg, vehicle.inertia_kg_m2])
        self._nozzles = [Nozzle(thruster, vehicle.valves) for thruster in vehicle.thrusters]
        self._period_ns = nanoseconds(vehicle.valves.period_s)
        self._valve_delay_ns = nanoseconds(vehicle.valves.delay_s)
        self._owed_table = np.zeros(3)

    def rest(self) -> Command:
        closed = (Pulse(0, 0),) * len(self._nozzles)
        return Command(True, False, self._period_ns, closed, self._swivels_rad())

    def actuate(self, demand: Vector, estimate: Estimate, board: BoardStatus) -> Actuation:
        now_ns, period_s = estimate.t_ns, self._vehicle.valves.period_s
        heading_rad = float(estimate.position[2] + estimate.velocity[2] * period_s / 2)
        wanted = demand * self._inertia + self._owed_table
        allocation = self._allocator.allocate(wanted, heading_rad, board.gimbal_rad)

        pulses, pushes, given = [], [], np.zeros(3)
        for nozzle, burn in zip(self._nozzles, allocation.burns, strict=True):
            pulse = nozzle.fire(now_ns, burn)
            pulses.append(pulse)
            if pulse.width_ns:
                start_ns = now_ns + pulse.delay_ns + self._valve_delay_ns
                end_ns = start_ns + pulse.width_ns
                wrench = body_to_table(nozzle.wrench_during(start_ns, end_ns), heading_rad)
                pushes.append(Push(start_ns, end_ns, (wrench / self._inertia).tolist()))
                given += wrench * (pulse.width_ns / self._period_ns)

        rate_radps = 0.0
        least, most = allocation.cmg_range_n_m
        if (cmg := self._vehicle.cmg) and (least or most):
            torque = min(most, max(least, float(allocation.wrench_table[2] - given[2])))
            rate_radps = gimbal_rate(cmg, board.gimbal_rad, torque, period_s)
            torque = cmg_torque(cmg, board.gimbal_rad, rate_radps, period_s)
            spin = (0.0, 0.0, torque / self._vehicle.inertia_kg_m2)
            pushes.append(Push(now_ns, now_ns + self._period_ns, spin))
            given[2] += torque

        if self._carry_remainders:
            self._owed_table = allocation.wrench_table - given
        swivels_rad = self._swivels_rad()
        command = Command(True, True, self._period_ns, tuple(pulses), swivels_rad, rate_radps)
        return Actuation(command, pushes)

    def _swivels_rad(self) -> tuple[float, ...]:
        return tuple(nozzle.commanded_rad for nozzle in self._nozzles if nozzle.thruster.swivel)
