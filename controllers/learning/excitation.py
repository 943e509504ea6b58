"""Excitation monitoring: whether the commands vary enough for their effect to be learnt.

Feedback answers a disturbance with thrust that seems to have no effect. Learning from that would
bias every gain towards zero, so a command has to stand well above the disturbances. Thrust that
only answers the sensor's noise biases a gain the other way, so the vehicle has to manoeuvre too.
"""

import math
from collections.abc import Sequence

from controllers.learning.increments import Increment
from controllers.noise import ProcessNoise
from rt_core.frames import Vector

# The time constants of the band-pass filter. Slower thrust looks like a steady disturbance.
_FAST_S, _SLOW_S = 0.5, 10.0
# The least ratio of the commanded acceleration to the disturbances, within that band.
_LEAST_RATIO = 5.0
# The readings go on showing a command's effect for this long.
_HOLD_S = 4.0
# Feedback lets the velocity wander for about this long.
_WANDER_S = 1.5


class BandPass:
    """The difference of two first-order low-pass filters, on each axis of one signal.

    `power` is the mean square of the output over the axes.
    """

    def __init__(self, fast_s: float, slow_s: float, axes: int) -> None:
        self.power = 0.0
        self._fast_s, self._slow_s = fast_s, slow_s
        self._states = [(0.0, 0.0)] * axes

    def update(self, dt: float, signal: Sequence[float]) -> None:
        quickly, slowly = -math.expm1(-dt / self._fast_s), -math.expm1(-dt / self._slow_s)
        states, total = self._states, 0.0
        for axis, value in enumerate(signal):
            fast, slow = states[axis]
            fast, slow = states[axis] = (
                fast + quickly * (value - fast),
                slow + slowly * (value - slow),
            )
            total += (fast - slow) ** 2
        self.power = total / len(states)


class Excitation:
    """Watches several commanded accelerations, each of which must also exceed its `least`."""

    def __init__(self, least: Vector, axes: int) -> None:
        self._least_powers: list[float] = (least**2).tolist()
        self._bands = [BandPass(_FAST_S, _SLOW_S, axes) for _ in least]
        self._left_s = [0.0] * len(least)

    def update(
        self, dt: float, signals: Sequence[Sequence[float]], noise: ProcessNoise
    ) -> list[bool]:
        """Take each signal's mean over `dt`, and return which are exciting."""
        disturbed = noise.acceleration**2 / (2 * _FAST_S) + noise.drift**2 * _SLOW_S / 2
        needed, left_s = _LEAST_RATIO**2 * disturbed, self._left_s
        for index, band in enumerate(self._bands):
            band.update(dt, signals[index])
            is_strong = band.power > needed + self._least_powers[index]
            left_s[index] = _HOLD_S if is_strong else left_s[index] - dt
        return [each > 0 for each in left_s]


class Manoeuvre:
    """Watches whether the velocity has lately changed by more than it does while holding still."""

    def __init__(self, axes: int) -> None:
        self._band = BandPass(_FAST_S, _SLOW_S, axes)

    def update(self, step: Increment, velocity: Sequence[float], noise: ProcessNoise) -> bool:
        self._band.update(step.dt, velocity)
        wander = step.variance * step.dt / _WANDER_S**3 + noise.acceleration**2 * _WANDER_S
        return self._band.power > _LEAST_RATIO**2 * wander
