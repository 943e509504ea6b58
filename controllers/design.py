"""Gain design, as plain functions of matrices."""

from typing import TypeVar

import numpy as np
from scipy.linalg import expm, solve_continuous_are, solve_discrete_are

from rt_core.frames import Matrix, Vector

_Each = TypeVar("_Each", float, Vector)


def bryson_weights(largest_acceptable: Vector) -> Matrix:
    """Diagonal weights under which each quantity costs 1 at its largest acceptable value."""
    return np.diag(largest_acceptable**-2.0)


def double_integrator(axes: int) -> tuple[Matrix, Matrix]:
    """A and B of q̈ = u, for the state (q, q̇)."""
    return np.eye(2 * axes, k=axes), np.eye(2 * axes, axes, k=-axes)


def zero_order_hold(a: Matrix, b: Matrix, period_s: float) -> tuple[Matrix, Matrix]:
    """The discrete A and B of ẋ = Ax + Bu with u held for a period."""
    states, inputs = b.shape
    joint = expm(np.block([[a, b], [np.zeros((inputs, states + inputs))]]) * period_s)
    return joint[:states, :states], joint[:states, states:]


def lqr_gain(a: Matrix, b: Matrix, q: Matrix, r: Matrix) -> Matrix:
    """The K of u = −Kx that minimises ∫ xᵀQx + uᵀRu for ẋ = Ax + Bu."""
    return np.asarray(np.linalg.solve(r, b.T @ solve_continuous_are(a, b, q, r)))


def discrete_lqr_gain(a: Matrix, b: Matrix, q: Matrix, r: Matrix) -> Matrix:
    """The K of u = −Kx that minimises Σ xᵀQx + uᵀRu for x⁺ = Ax + Bu."""
    cost = solve_discrete_are(a, b, q, r)
    return np.asarray(np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a))


def braking_curve(distance: _Each, braking: _Each, slope: _Each) -> tuple[_Each, _Each]:
    """The speed from which to close a signed distance, and its derivative by that distance.

    Far out it is √(2 · braking · distance), and close in slope · distance. Following it never
    takes more than `braking`.
    """
    knee = braking / slope
    root = (2 * braking * abs(distance) + knee * knee) ** 0.5
    return 2 * braking * distance / (root + knee), braking / root


def lqe_gain(a: Matrix, c: Matrix, q: Matrix, r: Matrix) -> Matrix:
    """The L of the continuous observer dx̂/dt = Ax̂ + Bu + L(z − Cx̂), for noise densities Q, R."""
    return lqr_gain(a.T, c.T, q, r).T


def van_loan(a: Matrix, density: Matrix, period_s: float) -> tuple[Matrix, Matrix]:
    """The transition matrix and process noise over a period of ẋ = Ax + w (van Loan 1978)."""
    states = len(a)
    joint = expm(np.block([[-a, density], [np.zeros_like(a), a.T]]) * period_s)
    transition = joint[states:, states:].T
    return transition, transition @ joint[:states, states:]
