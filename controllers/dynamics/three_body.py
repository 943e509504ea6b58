"""The Earth-Moon circular restricted three-body problem (CR3BP), in the rotating frame.

The Earth is at x = −μ and the Moon at x = 1 − μ. A state is the position followed by the velocity,
in the nondimensional units of `controllers.earth_moon`. Only `earth_moon_drift` is in SI.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from controllers.earth_moon import ACCELERATION_MPS2, SPEED_MPS
from controllers.earth_moon import LENGTH_M as LENGTH_M
from controllers.earth_moon import MU as MU
from rt_core.frames import Matrix, Vector

CORIOLIS = np.array([[0.0, 2.0, 0.0], [-2.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
_MAX_EVALUATIONS = 20_000
_PRIMARIES = ((1 - MU, np.array([-MU, 0.0, 0.0])), (MU, np.array([1 - MU, 0.0, 0.0])))


def acceleration(position: Vector, velocity: Vector) -> Vector:
    """∇U plus the Coriolis term, for U = (x² + y²)/2 + (1 − μ)/r₁ + μ/r₂."""
    (x, y, z), (vx, vy, _) = position.tolist(), velocity.tolist()
    earth = (1 - MU) / math.hypot(x + MU, y, z) ** 3
    moon = MU / math.hypot(x - 1 + MU, y, z) ** 3
    return np.array(
        (
            x + 2 * vy - earth * (x + MU) - moon * (x - 1 + MU),
            y - 2 * vx - (earth + moon) * y,
            -(earth + moon) * z,
        )
    )


def earth_moon_drift(t_s: float, position: Vector, velocity: Vector) -> Vector:
    """The same acceleration, with its arguments and its result in SI."""
    return ACCELERATION_MPS2 * acceleration(position / LENGTH_M, velocity / SPEED_MPS)


def potential_hessian(position: Vector) -> Matrix:
    """The matrix of second derivatives of the effective potential U."""
    hessian = np.diag([1.0, 1.0, 0.0])
    for mass, place in _PRIMARIES:
        arm = position - place
        square = arm @ arm
        hessian += mass / square**1.5 * (3 / square * np.outer(arm, arm) - np.eye(3))
    return hessian


def libration_point(number: int) -> Vector:
    """The position of the libration (Lagrange) point with this number, from 1 to 5."""
    if number in (4, 5):
        return np.array([0.5 - MU, (1 if number == 4 else -1) * math.sqrt(3) / 2, 0.0])
    point = np.array([{1: 0.84, 2: 1.16, 3: -1.0}[number], 0.0, 0.0])
    for _ in range(6):  # Newton's method
        point[0] -= acceleration(point, np.zeros(3))[0] / potential_hessian(point)[0, 0]
    return point


def rates(state: Vector) -> Vector:
    """The time derivative of a state."""
    return np.concatenate([state[3:6], acceleration(state[:3], state[3:6])])


class Arc(NamedTuple):
    """The final state of an unforced arc, and the state transition matrix from its start."""

    end: Vector
    transition: Matrix


def propagate(state: Vector, duration: float) -> Arc:
    """Integrate a state together with its variational equation."""

    def joint_rates(joint: Vector) -> Vector:
        transition = joint[6:].reshape(6, 6)
        lower = potential_hessian(joint[:3]) @ transition[:3] + CORIOLIS @ transition[3:]
        return np.concatenate([rates(joint), joint[24:], lower.ravel()])

    start = np.concatenate([state, np.eye(6).ravel()])
    end = _integrate(joint_rates, start, np.array([0.0, duration]), 1e-12)[-1]
    return Arc(end[:6], end[6:].reshape(6, 6))


def sample(state: Vector, times: Vector) -> Matrix:
    """The unforced trajectory that starts from `state` at the first time, with a row a time."""
    return _integrate(rates, state, times, 1e-13)


def _integrate(
    derivative: Callable[[Vector], Vector], start: Vector, times: Vector, tolerance: float
) -> Matrix:
    from scipy.integrate import solve_ivp  # slow to import, and a table never needs it

    calls = itertools.count()

    def limited(_: float, state: Vector) -> Vector:
        if next(calls) > _MAX_EVALUATIONS:
            raise ValueError("the trajectory passes too close to the Earth or the Moon")
        return derivative(state)

    span = times[0], times[-1]
    flown = solve_ivp(limited, span, start, "DOP853", times, rtol=tolerance, atol=tolerance)
    if not flown.success:
        raise ValueError(f"the trajectory cannot be integrated: {flown.message}")
    return np.asarray(flown.y.T)
