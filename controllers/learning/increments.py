"""The motion from one bin of readings to the next, and the equations that both learners share.

Each axis has the states (q, v, d) of the Kalman filter: q̇ = v, v̇ = u + d + noise, ḋ = noise.
"""

from typing import NamedTuple

import numpy as np

from controllers.allocation.motion_history import LIFT_OFF_S, Bin
from rt_core.frames import Matrix, Vector

# A squared innovation beyond this many variances is a push or a jump that no model here explains.
SURPRISE = 16.0
# The sources of acceleration: each thruster, the rotor, and the opening of any valve.
ROTOR, OPENINGS = -2, -1
THRUSTERS = slice(0, ROTOR)


class Increment(NamedTuple):
    """One bin's mean reading on each axis, with its variance, `dt` after the bin before.

    `moved` and `gained` are what each source of acceleration would add to the position and the
    velocity in that time, on the stated vehicle. They are indexed by source and axis. `effort`
    is the density of the white acceleration that a scatter of 100 % in the pulses would add.
    """

    dt: float
    measured: Vector
    variance: float
    moved: Matrix
    gained: Matrix
    effort: float = 0.0

    @classmethod
    def of(cls, closed: Bin, before_s: float | None, sources: int) -> "Increment":
        """The first of a flight has no bin before it, and all the velocity since lift-off."""
        axes = len(closed.measured)
        moved, gained = [0.0] * (sources * axes), [0.0] * (sources * axes)
        for at_s, source, delta_v in closed.impulses:
            elapsed_s = 0.0 if before_s is None else closed.t_s - at_s
            for place, each in enumerate(delta_v, source * axes):
                moved[place] += each * elapsed_s
                gained[place] += each
        by_position, by_velocity = np.array((moved, gained)).reshape(2, sources, axes)
        dt = LIFT_OFF_S if before_s is None else closed.t_s - before_s
        return cls(dt, np.array(closed.measured), 1 / closed.weight, by_position, by_velocity)


def added_noise(dt: float, acceleration: float, drift: float) -> tuple[float, ...]:
    """The covariance of (q, v, d) that noises of these densities add over `dt`, row by row."""
    t2, t3 = dt * dt, dt**3
    qq = acceleration * t3 / 3 + drift * t2 * t3 / 20
    qv = acceleration * t2 / 2 + drift * t2 * t2 / 8
    qd, vv, vd = drift * t3 / 6, acceleration * dt + drift * t3 / 3, drift * t2 / 2
    return qq, qv, qd, qv, vv, vd, qd, vd, drift * dt


def transition(dt: float) -> tuple[float, ...]:
    """The transition matrix of (q, v, d), row by row."""
    return 1.0, dt, dt * dt / 2, 0.0, 1.0, dt, 0.0, 0.0, 1.0


# After a shove, the covariance of the position and the velocity is this many times the usual one.
LOST = 1e4


def unknown_motion(angular: bool) -> Matrix:
    """The covariance of (q, v, d) at lift-off, or after a surprise."""
    return np.diag(np.square([0.1, 0.1, 0.01] if angular else [0.01, 0.005, 0.002]))
