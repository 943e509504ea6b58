"""The mixer: from one share for each actuator to burns and a rotor torque, with no optimisation."""

from typing import NamedTuple

import numpy as np

from controllers.allocation.geometry import GIMBAL_LIMIT_RAD, torque_range, wrench_of
from controllers.allocation.modulation import Burn
from rt_core.frames import Vector
from rt_core.vehicle import Vehicle


class Mixed(NamedTuple):
    """`wrench_body` includes the rotor's torque."""

    burns: list[Burn]
    rotor_n_m: float
    wrench_body: tuple[float, float, float]


class Mixer:
    """Reads the `shares` of `Duties`. One that is outside `lowest` to 1 is saturated.

    `lengths` holds how many shares may be given: the thrusters' alone, or every actuator's.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._thrusters, self._rotor = vehicle.thrusters, vehicle.rotor
        others = len(vehicle.swivels) + bool(vehicle.rotor)
        thrusters = [-1.0 if each.is_reversible else 0.0 for each in vehicle.thrusters]
        self.lowest: Vector = np.array(thrusters + [-1.0] * others)
        self.lengths = sorted({len(thrusters), len(thrusters) + others})
        self._lowest = self.lowest.tolist()
        self._last: tuple[tuple[list[float], float], Mixed] | None = None
        self._straight = [wrench_of(each) for each in vehicle.thrusters]

    def mix(self, shares: Vector, gimbal_rad: float) -> Mixed:
        """The last result is kept, since duties are first judged and then fired."""
        asked = shares.tolist(), gimbal_rad
        if not self._last or self._last[0] != asked:
            self._last = asked, self._mix(*asked)
        return self._last[1]

    def _mix(self, shares: list[float], gimbal_rad: float) -> Mixed:
        given = [min(1.0, max(low, s)) for s, low in zip(shares, self._lowest, strict=False)]
        others = iter(given[len(self._thrusters) :])
        burns, force_x, force_y, torque = [], 0.0, 0.0, 0.0
        for thruster, straight, duty in zip(self._thrusters, self._straight, given, strict=False):
            angle_rad = thruster.swivel.limit_rad * next(others, 0.0) if thruster.swivel else 0.0
            if thruster.failed or not duty:
                burns.append(Burn())
                continue
            burns.append(Burn(abs(duty), angle_rad, backwards=duty < 0))
            x, y, turning = wrench_of(thruster, angle_rad) if angle_rad else straight
            force_x += duty * x
            force_y += duty * y
            torque += duty * turning
        rotor_n_m = 0.0
        if self._rotor:
            lowest, highest = torque_range(self._rotor, gimbal_rad, GIMBAL_LIMIT_RAD)
            rotor_n_m = min(highest, max(lowest, self._rotor.torque_n_m * next(others, 0.0)))
        return Mixed(burns, rotor_n_m, (force_x, force_y, torque + rotor_n_m))
