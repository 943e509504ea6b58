"""Minimum-fuel control allocation on a table, by the program of `minimum_fuel.py`.

A swivelling thruster has one duty for each of several angles, and a reversible fan has one for each
direction. The duties of one thruster add to at most 1, or to the share that its valve can sustain.
"""

import cmath
import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from controllers.allocation.drive import Allocation, TableDrive
from controllers.allocation.droop import compensate_droop
from controllers.allocation.fault_detection import ThrusterFaultDetector
from controllers.allocation.geometry import GIMBAL_LIMIT_RAD, thrust_angles, torque_range, wrench_of
from controllers.allocation.minimum_fuel import NEGLIGIBLE_DUTY, NEGLIGIBLE_WRENCH, MinimumFuel
from controllers.allocation.modulation import Burn
from controllers.allocation.quantiser import PulseQuantiser
from controllers.allocation.valve_timer import sustained_share
from controllers.qp import SolverError
from rt_core.frames import Matrix, Vector, table_to_body
from rt_core.settings import Positive, Settings, Switch
from rt_core.vehicle import Vehicle

# The cost of a fan's impulse relative to a valve's. The battery lasts longer than the tank.
_FAN_COST = 0.1
# A thruster under test gives at most this share of the wrench that the others can cancel.
_TEST_SHARE = 0.7
_DIRECTIONS = 24
_ROTOR_AXIS = np.array([[0.0], [0.0], [1.0]])


class LeastAirSettings(Settings):
    """Minimum-fuel control allocation, for any layout of thrusters."""

    kind: Literal["least-air"] = "least-air"
    use_cmg: Switch = True
    """Whether to use the vehicle's control moment gyro (CMG) or reaction wheels for torque. Their
    torque costs no air, so it is used before the thrusters'."""
    gimbal_limit_rad: Annotated[Positive, Field(lt=math.pi / 2)] = GIMBAL_LIMIT_RAD
    """The gimbal angle at which the CMG counts as saturated and the thrusters take over. A
    reaction wheel counts as saturated when its share of full speed is the sine of this angle."""
    carry_remainders: Switch = True
    """Whether to use sigma-delta modulation: impulse that a pulse could not give, because it was
    too short or too late, is added to the demand of the next period."""
    detect_failures: Switch = True
    """Whether to detect and isolate a thruster that gives no thrust, and stop using it. A
    suspected thruster is test-fired in flight while the others cancel its force. In a rendezvous
    it is the reaction wheels that are watched, and not the thrusters."""

    def build(self, vehicle: Vehicle) -> TableDrive:
        allocator = LeastAir(self, vehicle)
        if not allocator.reaches_every_way():
            raise ValueError(
                "with use_cmg = false the thrusters cannot push and turn in every direction"
            )
        drive = TableDrive(vehicle, allocator, self.carry_remainders)
        if vehicle.valves.shortest_off_s:
            drive.quantiser = PulseQuantiser(vehicle, allocator)
        if self.detect_failures:
            drive.detect_with(ThrusterFaultDetector(vehicle, allocator, drive.record))
        return drive


class LeastAir:
    """Minimum-fuel control allocation."""

    def __init__(self, settings: LeastAirSettings, vehicle: Vehicle) -> None:
        self._settings = settings
        self._rotor = vehicle.rotor if settings.use_cmg else None
        self._droop, self._fans = vehicle.valves.droop, vehicle.fans
        self._thrusters = thrusters = vehicle.thrusters
        columns = [(n, a) for n, thruster in enumerate(thrusters) for a in thrust_angles(thruster)]
        owners, angles = np.array(columns).T
        # Row n has a 1 for each duty that belongs to thruster n.
        membership = (owners == np.arange(len(thrusters))[:, None]).astype(float)
        self._columns_of = [np.flatnonzero(row) for row in membership]
        self._straight = [columns.index((n, 0.0)) for n in range(len(thrusters))]
        self._reversible = vehicle.reversible_fans
        self._directions = membership * np.exp(1j * angles)

        # Work in units of the largest thrust and half the width, so that every entry is near 1.
        thrust_n = max(thruster.thrust_n for thruster in thrusters)
        self._unit = thrust_n * np.array([1.0, 1.0, vehicle.width_m / 2])
        self._wrenches = np.array([wrench_of(thrusters[n], a) for n, a in columns]) / self._unit
        fuel = np.array([each.thrust_n * (_FAN_COST if each.fan else 1.0) for each in thrusters])
        sustained = sustained_share(vehicle.valves)
        self._most_duties = [1.0 if each.fan else sustained for each in thrusters]
        self._program = MinimumFuel(membership, fuel, self._most_duties, _ROTOR_AXIS)
        self.restore()

    @property
    def effectiveness(self) -> Matrix:
        """The effectiveness matrix B. Each column is the scaled body wrench of one full duty."""
        return self._program.effectiveness

    def reach(self, wrench_body: Vector, rotor: bool = True) -> float:
        """The largest attainable multiple of a wrench, with the rotor's gimbal at zero."""
        size = math.hypot(*wrench_body / self._unit)
        cmg_range = self._cmg_range(0.0) if rotor else (0.0, 0.0)
        unattainable = 2.0 * len(self._thrusters) + cmg_range[1] / self._unit[2]
        try:
            given = self._solve(wrench_body * (unattainable / size), 0.0, cmg_range).wrench_table
        except SolverError:  # the effectiveness matrix is almost rank-deficient
            return 0.0
        largest = math.hypot(*given / self._unit)
        return largest / size if largest > NEGLIGIBLE_WRENCH else 0.0

    def reaches_every_way(self) -> bool:
        """Whether the vehicle is fully actuated: each force and torque alone, in both senses."""
        return all(self.reach(sign * axis) for axis in np.eye(3) for sign in (1, -1))

    def weakest_force_n(self) -> float:
        """The largest force that the vehicle can give in every direction, with no torque.

        A rotor soon saturates, so it counts only if the thrusters alone are not enough.
        """
        angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
        forces = [np.array([np.cos(angle), np.sin(angle), 0.0]) for angle in angles]
        alone = min(self.reach(force, rotor=False) for force in forces)
        return alone or min(map(self.reach, forces))

    def set_test_duty(self, index: int, duty: float) -> float:
        """Set a thruster's minimum duty, limited to what the others can cancel, and return it."""
        unswivelled = self._straight[index]
        self._program.least[unswivelled] = 0.0
        if duty:
            self._allow_backwards(index, False)  # or else a fan would cancel its own test
            cancelled = self.reach(-np.array(wrench_of(self._thrusters[index])), rotor=False)
            most = self._most_duties[index]
            self._program.least[unswivelled] = duty = min(duty, most, _TEST_SHARE * cancelled)
            try:
                self._solve(np.zeros(3), 0.0, (0.0, 0.0))
            except SolverError:  # the others can barely cancel it, so it cannot be tested
                self._program.least[unswivelled] = duty = 0.0
        self._allow_backwards(index, not duty)
        return duty

    def test_duty(self, index: int) -> float:
        """The minimum duty of a thruster, which is 0 unless it is under test."""
        return float(self._program.least[self._straight[index]])

    def exclude(self, index: int) -> bool:
        """Stop using a thruster. Return whether the vehicle is still fully actuated."""
        self._zero_effectiveness(index)
        return self.reaches_every_way()

    def restore(self) -> None:
        """Use every thruster that the vehicle's file does not mark as failed."""
        self.effectiveness[:] = self._wrenches.T
        for index, thruster in enumerate(self._thrusters):
            if thruster.failed:
                self._zero_effectiveness(index)

    def allocate(self, wrench_table: Vector, heading_rad: float, gimbal_rad: float) -> Allocation:
        return self._solve(wrench_table, heading_rad, self._cmg_range(gimbal_rad))

    def _solve(
        self, wrench_table: Vector, heading_rad: float, cmg_range: tuple[float, float]
    ) -> Allocation:
        demand = table_to_body(wrench_table.tolist(), heading_rad) / self._unit
        size = math.hypot(*demand.tolist())
        if size < NEGLIGIBLE_DUTY and not self._program.least.any():
            return Allocation([Burn()] * len(self._thrusters), wrench_table, cmg_range)
        lowest, highest = cmg_range[0] / self._unit[2], cmg_range[1] / self._unit[2]
        duties, _, share = self._program.solve(demand, size, lowest, highest)

        # A thruster's duties add as vectors, which gives one duty and one swivel angle.
        resultants = self._directions.dot(duties).tolist()
        burns = [
            Burn(min(1.0, duty), swivel_rad) if duty > NEGLIGIBLE_DUTY else Burn()
            for duty, swivel_rad in map(cmath.polar, resultants)
        ]
        for index in self._reversible:
            burns[index] = Burn(burns[index].duty, backwards=resultants[index].real < 0)
        if self._droop:
            burns, scale = compensate_droop(burns, self._droop, self._fans)
            share *= scale
        undelivered = 1 - share if (1 - share) * size > NEGLIGIBLE_DUTY else 0.0
        return Allocation(burns, wrench_table * share, cmg_range, undelivered)

    def _allow_backwards(self, index: int, allowed: bool) -> None:
        if index in self._reversible:
            self._program.most[self._columns_of[index][-1]] = allowed

    def _zero_effectiveness(self, index: int) -> None:
        """The thruster's duties then cost fuel and have no effect, so the solver leaves them 0."""
        self.effectiveness[:, self._columns_of[index]] = 0.0

    def _cmg_range(self, gimbal_rad: float) -> tuple[float, float]:
        return torque_range(self._rotor, gimbal_rad, self._settings.gimbal_limit_rad)
