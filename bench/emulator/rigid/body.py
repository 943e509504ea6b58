"""The attitude of a rigid body with reaction wheels, by the classical Runge-Kutta method.

    q̇ = ½ q ⊗ (0, ω),    I ω̇ = τ − ḣ − ω × (I ω + h)

q is the unit quaternion (w, x, y, z) that turns the body's axes into inertial ones, and h is the
wheels' angular momentum. The inner loop uses scalars, which are several times faster than numpy.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bench.emulator.runge_kutta import runge_kutta
from rt_core.frames import Matrix, Vector
from rt_core.rigid_craft import SpaceWheel
from rt_core.rotations import unit

Triple = tuple[float, float, float]
# A torque in the body's axes that depends on the attitude's quaternion.
Torque = Callable[[Sequence[float]], Triple]

# No motion turns further than this in one step, which keeps the invariants to about 1e-11.
_STEP_RAD = 0.005
FASTEST_RADPS = 10.0
_NONE = (0.0, 0.0, 0.0)


class RigidBody:
    """`wheel_n_m_s` is each wheel's angular momentum about its own axis."""

    def __init__(
        self,
        inertia: Matrix,
        quaternion: Sequence[float] | Vector,
        rate_radps: Sequence[float] | Vector,
        wheels: Sequence[SpaceWheel] = (),
    ) -> None:
        self.quaternion: list[float] = unit(quaternion).tolist()
        self.rate_radps = [float(each) for each in rate_radps]
        self.wheel_n_m_s = np.zeros(len(wheels))
        self.inertia: list[list[float]] = inertia.tolist()
        self._inverse: list[list[float]] = np.linalg.inv(inertia).tolist()
        self._least_inertia = float(np.linalg.eigvalsh(inertia)[0])
        self._axes = np.array([unit(wheel.axis) for wheel in wheels]).reshape(-1, 3)
        self._most_n_m = np.array([wheel.torque_n_m for wheel in wheels])
        self.most_n_m_s = np.array([wheel.momentum_n_m_s for wheel in wheels])

    def advance(
        self,
        span_s: float,
        torque_n_m: Sequence[float] = _NONE,
        wheels_n_m: Vector | float = 0.0,
        field: Torque | None = None,
    ) -> None:
        """`wheels_n_m` is the torque that each wheel is to give the body, as far as it can."""
        if (spin := math.hypot(*self.rate_radps)) > FASTEST_RADPS:
            raise ValueError(f"the craft spins at over {FASTEST_RADPS:g} rad/s")
        before = self.wheel_n_m_s
        after = before - span_s * np.minimum(
            np.maximum(wheels_n_m, -self._most_n_m), self._most_n_m
        )
        self.wheel_n_m_s = np.minimum(np.maximum(after, -self.most_n_m_s), self.most_n_m_s)
        stored = (before @ self._axes).tolist()
        storing = ((self.wheel_n_m_s - before) @ self._axes / span_s).tolist()
        applied = [torque - taken for torque, taken in zip(torque_n_m, storing, strict=True)]

        def rates(t_s: float, state: list[float]) -> tuple[float, ...]:
            w, x, y, z, p, q, r = state
            hx, hy, hz = times(self.inertia, p, q, r)
            hx += stored[0] + storing[0] * t_s
            hy += stored[1] + storing[1] * t_s
            hz += stored[2] + storing[2] * t_s
            tx, ty, tz = field(state[:4]) if field else _NONE
            return (
                -0.5 * (x * p + y * q + z * r),
                0.5 * (w * p + y * r - z * q),
                0.5 * (w * q + z * p - x * r),
                0.5 * (w * r + x * q - y * p),
                *times(
                    self._inverse,
                    applied[0] + tx - q * hz + r * hy,
                    applied[1] + ty - r * hx + p * hz,
                    applied[2] + tz - p * hy + q * hx,
                ),
            )

        gained_n_m_s = span_s * (math.hypot(*applied) + math.hypot(*storing))
        fastest = spin + (math.hypot(*stored) + gained_n_m_s) / self._least_inertia  # of nutation
        steps = max(1, math.ceil(span_s * fastest / _STEP_RAD))
        state = [*self.quaternion, *self.rate_radps]
        for step in range(steps):
            state = runge_kutta(rates, step * span_s / steps, state, span_s / steps)
        length = math.hypot(*state[:4])
        self.quaternion, self.rate_radps = [each / length for each in state[:4]], state[4:]


def times(matrix: list[list[float]], x: float, y: float, z: float) -> Triple:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def turned(quaternion: Sequence[float], vector: Sequence[float], back: bool = False) -> Triple:
    """A vector of the body's in inertial axes, or with `back` an inertial one in the body's."""
    (w, x, y, z), (a, b, c) = quaternion, vector
    w = -w if back else w
    d, e, f = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * d + y * f - z * e, b + w * e + z * d - x * f, c + w * f + x * e - y * d
