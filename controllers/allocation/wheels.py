"""Reaction wheel management: saturation, momentum unloading, and isolation of a failed wheel."""

from collections.abc import Sequence

import numpy as np

from controllers.allocation.geometry import torque_range
from rt_core.frames import Vector
from rt_core.messages import Event
from rt_core.rigid_craft import SpaceWheel

# Momentum unloading: a wheel's speed above this share of its limit decays with this time constant,
# while the thrusters cancel the torque.
_UNLOADS_ABOVE, _UNLOADING_S = 0.7, 20.0
# A wheel is judged each time that it has been asked to change by this share of its full speed. It
# has failed if it gave less than this part of that.
_JUDGED_AFTER, _LEAST_RESPONSE = 0.02, 0.25


class Wheels:
    """A share is a wheel's speed, from −1 to 1 of its limit. `limit_rad` is as for a table's."""

    def __init__(self, wheels: Sequence[SpaceWheel], limit_rad: float, are_used: bool) -> None:
        self.events: list[Event] = []
        self.momenta_n_m_s = np.array([wheel.momentum_n_m_s for wheel in wheels])
        self.works = np.full(len(wheels), are_used)
        self._wheels = wheels
        self._limit_rad = limit_rad
        self._asked, self._given = np.zeros(len(wheels)), np.zeros(len(wheels))
        # The shares at the last command, and the change that it should make to them.
        self._expected: tuple[Vector, Vector] | None = None

    def ranges(self, shares: Sequence[float]) -> tuple[Vector, Vector]:
        """The bounds on each wheel's torque. Those of a fast wheel make it slow down."""
        ranges = np.zeros((len(self._wheels), 2))
        for index in np.flatnonzero(self.works).tolist():
            wheel, share = self._wheels[index], shares[index]
            lowest, highest = torque_range(wheel, share, self._limit_rad)
            unloading = wheel.momentum_n_m_s * (abs(share) - _UNLOADS_ABOVE) / _UNLOADING_S
            if share > _UNLOADS_ABOVE:
                lowest = min(unloading, highest / 2)
            elif share < -_UNLOADS_ABOVE:
                highest = max(-unloading, lowest / 2)
            ranges[index] = lowest, highest
        return ranges[:, 0], ranges[:, 1]

    def expect(self, shares: Sequence[float], torques_n_m: Vector, period_s: float) -> None:
        self._expected = np.array(shares), -torques_n_m * period_s / self.momenta_n_m_s

    def judge(self, shares: Sequence[float]) -> None:
        """Compare the speeds with what the last command should have made of them."""
        if self._expected is None:
            return
        (before, change), self._expected = self._expected, None
        self._asked += np.abs(change)
        self._given += np.sign(change) * (shares - before)
        for index in np.flatnonzero(self._asked > _JUDGED_AFTER):
            if self._given[index] < _LEAST_RESPONSE * self._asked[index]:
                self.works[index] = False
                detail = f"wheel {index + 1} does not follow its commands, and is no longer used"
                self.events.append(Event("wheel_failed", detail))
            self._asked[index] = self._given[index] = 0.0
