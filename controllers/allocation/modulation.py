"""Pulse-width modulation (PWM) of one thruster, including the wait for its swivel."""

import math
from typing import NamedTuple

from controllers.allocation.geometry import clip, wrench_of
from controllers.allocation.valve_timer import Opening, ValveTimer
from rt_core.clock import MILLISECOND, SECOND, nanoseconds
from rt_core.messages import Pulse
from rt_core.stages import Push
from rt_core.valves import Valves
from rt_core.vehicle import Fan, Thruster

_CLOSED = Pulse(0, 0)
# A first-order lag as two delayed copies of a pulse: (delay in time constants, share of thrust).
# This is Gauss–Laguerre quadrature, which matches the lag's first three moments.
_LAG = ((2 - math.sqrt(2), (2 + math.sqrt(2)) / 4), (2 + math.sqrt(2), (2 - math.sqrt(2)) / 4))


class Burn(NamedTuple):
    """The allocation for one thruster: a duty cycle from 0 to 1, and a swivel angle.

    Only a reversible fan can run `backwards`.
    """

    duty: float = 0.0
    swivel_rad: float = 0.0
    backwards: bool = False


class ValveModulator:
    """The pulse-width modulator of one valve or fan.

    `opens` says whether the last pulse opened the valve, or only kept it open, and `backwards`
    whether it was for a fan's reversed channel. Only a valve that has to rest has a `timer`.
    """

    def __init__(self, valves: Valves, fan: Fan | None = None) -> None:
        self.opens = True
        self.backwards = False
        self.timer = ValveTimer(valves) if valves.shortest_off_s and not fan else None
        self._is_proportional = bool(fan and fan.proportional)
        self._period_ns = nanoseconds(valves.period_s)
        self._shortest_ns = max(nanoseconds(valves.shortest_pulse_s), MILLISECOND)
        self._open_until_ns = -self._period_ns

    def opening(self, now_ns: int) -> Opening:
        """The widths that a pulse may have in the period that starts now."""
        if self.timer:
            return self.timer.opening(now_ns)
        return Opening(0, 0 if self._is_proportional else self._shortest_ns, self._period_ns)

    def pulse(self, now_ns: int, burn: Burn, dead_ns: int, wait_ns: int = 0) -> Pulse:
        """The pulse that fits in the period after a wait, in whole ms.

        A pulse that has to open the valve is longer by the valve's dead time.
        """
        wanted_ns = burn.duty * self._period_ns
        if self.timer:
            return self._timed(self.timer, now_ns, wait_ns, _whole_ms(wanted_ns), dead_ns)
        turns_round, self.backwards = burn.backwards != self.backwards, burn.backwards
        if self._is_proportional:  # a level cannot wait, so a swivel's travel only lowers it
            self.opens = False
            return Pulse(0, max(0, min(_whole_ms(wanted_ns), self._period_ns - wait_ns)))
        has_closed = now_ns > self._open_until_ns + self._period_ns // 2
        self.opens = wait_ns > 0 or has_closed or turns_round
        lost_ns = dead_ns * self.opens
        width_ns = min(_whole_ms(wanted_ns + lost_ns), self._period_ns - wait_ns)
        if min(width_ns, _whole_ms(wanted_ns)) < self._shortest_ns or width_ns <= lost_ns:
            return _CLOSED
        if wait_ns + width_ns == self._period_ns:
            self._open_until_ns = now_ns + self._period_ns
        return Pulse(wait_ns, width_ns)

    def _timed(
        self, timer: ValveTimer, now_ns: int, wait_ns: int, wanted_ns: int, dead_ns: int
    ) -> Pulse:
        opening = timer.opening(now_ns, wait_ns)
        self.opens = not opening.continues
        lost_ns = dead_ns * self.opens
        width_ns = min(opening.most_ns, max(opening.least_ns, _whole_ms(wanted_ns + lost_ns)))
        if self.opens and (wanted_ns < opening.least_ns or width_ns <= lost_ns):
            width_ns = 0
        timer.record(now_ns, opening, width_ns)
        return Pulse(opening.wait_ns, width_ns) if width_ns else _CLOSED


class Modulator(ValveModulator):
    """The modulator of one thruster on a table, whose pulse may have to wait for its swivel.

    It predicts the swivel angle from the servo's nominal rate, because few servos report their
    angle. `response` models the thrust lag as delayed copies of a pulse: (delay in ns, share).
    """

    def __init__(self, thruster: Thruster, valves: Valves) -> None:
        super().__init__(valves, thruster.fan)
        self.thruster = thruster
        self.commanded_rad = 0.0
        self.response = [(0, 1.0)]
        if fan := thruster.fan:
            self.response = [(nanoseconds(lag * fan.spin_up_s), share) for lag, share in _LAG]
        self._from_rad = 0.0
        self._commanded_ns = 0

    def angle_at(self, t_ns: int) -> float:
        """The predicted swivel angle."""
        if self.thruster.swivel is None:
            return 0.0
        reach = self.thruster.swivel.rate_radps * (t_ns - self._commanded_ns) / SECOND
        return self._from_rad + clip(self.commanded_rad - self._from_rad, reach)

    def fire(self, now_ns: int, burn: Burn, dead_ns: int) -> Pulse:
        """Command the swivel, and return the pulse."""
        wait_ns = 0
        if (swivel := self.thruster.swivel) and burn.duty > 0:
            self._from_rad, self._commanded_ns = self.angle_at(now_ns), now_ns
            self.commanded_rad = clip(burn.swivel_rad, swivel.limit_rad)
            travel_rad = max(0.0, abs(self.commanded_rad - self._from_rad) - swivel.tolerance_rad)
            wait_ns = math.ceil(travel_rad / swivel.rate_radps * 1000) * MILLISECOND
        return self.pulse(now_ns, burn, dead_ns, wait_ns)

    def wrench_during(self, start_ns: int, end_ns: int) -> tuple[float, float, float]:
        """The body wrench of a pulse, at the swivel angle predicted for its middle."""
        angle_rad = math.pi if self.backwards else self.angle_at((start_ns + end_ns) // 2)
        return wrench_of(self.thruster, angle_rad)


def while_open(push: Push, dead_ns: int) -> Push:
    """A positive dead time delays the opening, and a negative one the closing."""
    start_ns, end_ns, acceleration = push
    return Push(start_ns + max(0, dead_ns), end_ns - min(0, dead_ns), acceleration)


def _whole_ms(time_ns: float) -> int:
    return round(time_ns / MILLISECOND) * MILLISECOND
