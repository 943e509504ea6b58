"""Rounds an allocation to pulses that resting valves can give, by coordinate descent.

    minimise    |w − B d − τ|² + λ Σ (Fᵢ leastᵢ)²,    over the valves i that have to open
    subject to  dᵢ = 0  or  leastᵢ ≤ dᵢ ≤ mostᵢ

w is the wrench that is owed, B the effectiveness matrix, Fᵢ a thrust, and τ the torque that the
CMG or wheel can take up. A resting valve has mostᵢ = 0. This is the quantiser of the sigma-delta
modulator: what it leaves is owed in the next period. It fires one valve of a pair where the rotor
can take the torque, which halves the minimum impulse bit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from controllers.allocation.drive import Allocation, Allocator
from controllers.allocation.geometry import wrench_of
from controllers.allocation.modulation import Burn
from controllers.allocation.valve_timer import Opening, ValveTimer, sustained_share
from rt_core.clock import nanoseconds
from rt_core.frames import Vector, table_to_body
from rt_core.vehicle import Vehicle

# λ. A shortest pulse fires once (1 + λ) / 2 of it is owed. At 0 opposed valves would chatter.
_OPENING_COST = 1.0
# Of two valves that push alike, this prefers the one whose torque unloads the rotor.
_UNLOADING_WEIGHT = 0.01
_NEGLIGIBLE_GAIN = 1e-9


class TestingAllocator(Allocator, Protocol):
    """An allocation that may be test-firing a thruster."""

    def test_duty(self, index: int) -> float:
        """The minimum duty of a thruster, which is 0 unless it is under test."""


class _Choice(NamedTuple):
    """One thruster's scaled wrench, the range of its duty, and the cost of using it at all."""

    wrench: Vector
    least: float
    most: float
    cost: float
    may_stay_shut: bool


class PulseQuantiser:
    """Only the thrusters that the minimum-fuel allocation chose can fire."""

    def __init__(self, vehicle: Vehicle, allocator: TestingAllocator) -> None:
        self._allocator = allocator
        self._thrusters = vehicle.thrusters
        self._period_ns = period_ns = nanoseconds(vehicle.valves.period_s)
        thrust_n = max(each.thrust_n for each in vehicle.thrusters)
        self._unit = thrust_n * np.array([1.0, 1.0, vehicle.width_m / 2])
        # The anti-windup limit, in periods of sustained thrust: one rest and one shortest pulse.
        timer = ValveTimer(vehicle.valves)
        backlog_ns = timer.rest_ns + timer.shortest_ns / sustained_share(vehicle.valves)
        self._periods = 1 + backlog_ns / period_ns

    def allocate(
        self, owed_table: Vector, heading_rad: float, gimbal_rad: float, openings: Sequence[Opening]
    ) -> Allocation:
        spread = self._allocator.allocate(owed_table / self._periods, heading_rad, gimbal_rad)
        owed_table = spread.wrench_table * self._periods
        choices = {
            index: self._choice(index, burn, opening)
            for index, (burn, opening) in enumerate(zip(spread.burns, openings, strict=True))
            if opening.most_ns and (burn.duty or (opening.continues and opening.least_ns))
        }
        duties = {
            index: min(each.most, max(each.least, duty))
            if (duty := spread.burns[index].duty * self._periods) >= each.least
            or not each.may_stay_shut
            else 0.0
            for index, each in choices.items()
        }
        owed = table_to_body(owed_table.tolist(), heading_rad) / self._unit
        lowest, highest = (each * self._periods / self._unit[2] for each in spread.cmg_range_n_m)
        _descend(duties, choices, owed, (lowest, highest))
        burns = [burn._replace(duty=duties.get(n, 0.0)) for n, burn in enumerate(spread.burns)]
        return spread._replace(burns=burns, wrench_table=owed_table)

    def _choice(self, index: int, burn: Burn, opening: Opening) -> _Choice:
        wrench = np.array(wrench_of(self._thrusters[index], burn.swivel_rad)) / self._unit
        wrench *= -1 if burn.backwards else 1
        least, most = opening.least_ns / self._period_ns, opening.most_ns / self._period_ns
        if test_duty := self._allocator.test_duty(index):
            return _Choice(wrench, min(most, max(least, test_duty)), most, 0.0, False)
        bit = least * math.hypot(wrench[0], wrench[1])
        cost = 0.0 if opening.continues else _OPENING_COST * bit**2
        return _Choice(wrench, least, most, cost, not opening.continues)


def _descend(
    duties: dict[int, float], choices: dict[int, _Choice], owed: Vector, room: tuple[float, float]
) -> None:
    """Change one duty at a time, each time by the move that gains most, until none gains."""
    left = owed - sum(duty * choices[index].wrench for index, duty in duties.items())
    for _ in range(2 * len(choices)):
        best_gain, best = _NEGLIGIBLE_GAIN, None
        for index, each in choices.items():
            without = left + duties[index] * each.wrench
            now = _misfit(left, room) + each.cost * bool(duties[index])
            for duty in _duties_to_try(each, without, room):
                gain = now - _misfit(without - duty * each.wrench, room) - each.cost * bool(duty)
                if gain > best_gain:
                    best_gain, best = gain, (index, duty)
        if best is None:
            return
        index, duty = best
        left += (duties[index] - duty) * choices[index].wrench
        duties[index] = duty


def _duties_to_try(choice: _Choice, left: Vector, room: tuple[float, float]) -> list[float]:
    """Shut, or the least-squares duty. That fits the force alone if the rotor has room."""
    x, y, torque = left.tolist()
    along_x, along_y, turn = choice.wrench.tolist()
    along, size = x * along_x + y * along_y, along_x**2 + along_y**2
    fitted = [along / size, *((along + (torque - end) * turn) / (size + turn**2) for end in room)]
    allowed = [min(choice.most, max(choice.least, duty)) for duty in fitted]
    return [0.0, *allowed] if choice.may_stay_shut else allowed


def _misfit(left: Vector, room: tuple[float, float]) -> float:
    x, y, torque = map(float, left)
    lowest, highest = room
    beyond, off_centre = max(0.0, lowest - torque, torque - highest), torque - sum(room) / 2
    return x * x + y * y + beyond**2 + _UNLOADING_WEIGHT * off_centre**2
