"""The default allocation: the burns that give a wrench with the least air."""

import math
from typing import Annotated, Literal

import daqp
import numpy as np
from pydantic import Field

from controllers.allocation.drive import Allocation, TableDrive
from controllers.allocation.geometry import swivel_angles, wrench_of
from controllers.allocation.modulation import Burn
from rt_core.frames import Vector, table_to_body
from rt_core.settings import Positive, Settings, Switch
from rt_core.vehicle import Vehicle

# Makes the linear program strictly convex, and shares a load evenly between equal nozzles.
_CURVATURE = 1e-3
# The worth of delivering a unit of wrench, against 1 for a unit of air. Any vehicle that can
# deliver it for less than this does.
_WORTH = 100.0
# The gimbal approaches its limit no faster than this, so that a late status cannot overrun it.
_GIMBAL_APPROACH_S = 1.0
_NEGLIGIBLE_DUTY = 1e-6
_EQUALITY = 5


class LeastAirSettings(Settings):
    """The CMG takes torque for free until its gimbal nears `gimbal_limit_rad`."""

    kind: Literal["least-air"] = "least-air"
    use_cmg: Switch = True
    gimbal_limit_rad: Annotated[Positive, Field(lt=math.pi / 2)] = 1.05
    carry_remainders: Switch = True

    def build(self, vehicle: Vehicle) -> TableDrive:
        return TableDrive(vehicle, LeastAir(self, vehicle), self.carry_remainders)


class LeastAir:
    """Minimises air − worth · s, subject to Σ duty · wrench + CMG torque = s · the unit demand.

    There is a duty for each direction of each nozzle, and a nozzle's duties add to at most 1.
    s is bounded by the demand's size, so a demand too large is scaled down and keeps its direction.
    """

    def __init__(self, settings: LeastAirSettings, vehicle: Vehicle) -> None:
        self._settings = settings
        self._cmg = vehicle.cmg if settings.use_cmg else None
        self._thrusters = thrusters = vehicle.thrusters
        columns = [(n, a) for n, thruster in enumerate(thrusters) for a in swivel_angles(thruster)]
        owners, angles = np.array(columns).T
        belongs = (owners == np.arange(len(thrusters))[:, None]).astype(float)
        self._along, self._across = belongs * np.cos(angles), belongs * np.sin(angles)

        # Work in units of the largest thrust and half the width, so that every entry is near 1.
        thrust_n = max(thruster.thrust_n for thruster in thrusters)
        self._unit = thrust_n * np.array([1.0, 1.0, vehicle.width_m / 2])
        wrenches = np.array([wrench_of(thrusters[n], a) for n, a in columns]) / self._unit

        # The unknowns are the duties, the CMG's torque and s.
        self._duties = duties = len(columns)
        unknowns = duties + 2
        self._hessian = _CURVATURE * np.eye(unknowns)
        air = [thrusters[n].thrust_n / thrust_n for n, _ in columns]
        self._cost = np.array([*air, 0.0, -_WORTH])
        self._rows = np.zeros((3 + len(thrusters), unknowns))
        self._rows[:3, :duties], self._rows[2, duties] = wrenches.T, 1.0
        self._rows[3:, :duties] = belongs
        self._upper = np.concatenate([np.ones(unknowns), np.zeros(3), np.ones(len(thrusters))])
        self._lower = np.concatenate([np.zeros(unknowns + 3), -np.ones(len(thrusters))])
        self._sense = np.zeros(len(self._upper), dtype=np.int32)
        self._sense[unknowns : unknowns + 3] = _EQUALITY

    def allocate(self, wrench_table: Vector, heading_rad: float, gimbal_rad: float) -> Allocation:
        demand = table_to_body(wrench_table, heading_rad) / self._unit
        size = math.hypot(*demand)
        least, most = cmg_range = self._cmg_range(gimbal_rad)
        if size < _NEGLIGIBLE_DUTY:
            return Allocation([Burn()] * len(self._thrusters), wrench_table, cmg_range)

        cmg, scale = self._duties, self._duties + 1
        self._rows[:3, scale] = -demand / size
        self._lower[cmg], self._upper[cmg] = least / self._unit[2], most / self._unit[2]
        self._upper[scale] = size
        solution, _, status, _ = daqp.solve(
            self._hessian, self._cost, self._rows, self._upper, self._lower, self._sense.copy()
        )
        if status < 1:
            raise ArithmeticError(f"allocation failed with DAQP status {status}")

        duties = solution[:cmg]
        burns = [
            Burn(min(1.0, duty), math.atan2(across, along))
            if (duty := math.hypot(along, across)) > _NEGLIGIBLE_DUTY
            else Burn()
            for along, across in zip(
                (self._along @ duties).tolist(), (self._across @ duties).tolist(), strict=True
            )
        ]
        return Allocation(burns, wrench_table * (solution[scale] / size), cmg_range)

    def _cmg_range(self, gimbal_rad: float) -> tuple[float, float]:
        if self._cmg is None:
            return 0.0, 0.0
        per_sine = self._cmg.momentum_n_m_s / _GIMBAL_APPROACH_S
        limit, sine = math.sin(self._settings.gimbal_limit_rad), math.sin(gimbal_rad)
        strongest = self._cmg.torque_n_m * math.cos(self._settings.gimbal_limit_rad)
        least, most = per_sine * (sine - limit), per_sine * (sine + limit)
        return max(-strongest, min(0.0, least)), min(strongest, max(0.0, most))
