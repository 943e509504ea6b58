"""Minimum-fuel, direction-preserving control allocation, as a regularised linear program.

    minimise    cᵀd − λ s + ½ ε |(d, τ, s)|²
    subject to  B d + A τ = s w / |w|,   0 ≤ s ≤ |w|,   d ≥ 0

w is the demanded wrench, B the effectiveness matrix, d the duties and c their fuel costs. τ holds
the torques of the CMG or the wheels, and A their axes. s is the size of the wrench that is
delivered, so a demand that is too large is scaled down and keeps its direction. The wrench has
three entries on a table, and six in orbit.
"""

from collections.abc import Sequence

import numpy as np

from controllers.qp import solve_once
from rt_core.frames import Matrix, Vector

# ε makes the linear program strictly convex, so that equal thrusters share a load equally.
_REGULARISATION = 1e-3
# λ is the reward for a unit of wrench, where a unit of fuel costs 1. It is large, so that meeting
# the demand comes before saving fuel.
_DELIVERY_REWARD = 100.0
# A wrench below this share of one thruster's is rounding error.
NEGLIGIBLE_WRENCH = 1e-3
NEGLIGIBLE_DUTY = 1e-6


class MinimumFuel:
    """The program for z = (d, τ, s), in units in which the entries of B are near 1.

    A thruster may have several duties, such as one for each angle of a swivel. Row n of
    `membership` has a 1 for each of thruster n's, and they add to at most `most_duties[n]`.
    `effectiveness`, `least` and `most` are B and the bounds on d, which may be changed in place.
    """

    def __init__(
        self, membership: Matrix, fuel: Vector, most_duties: Sequence[float], rotor_axes: Matrix
    ) -> None:
        (thrusters, duties), (axes, rotors) = membership.shape, rotor_axes.shape
        self._duties, self._rotors = slice(0, duties), slice(duties, duties + rotors)
        self._delivered, self._wrench = duties + rotors, slice(0, axes)
        unknowns = duties + rotors + 1

        self._hessian = _REGULARISATION * np.eye(unknowns)
        self._cost = np.zeros(unknowns)
        self._cost[self._duties] = (fuel / fuel.max()) @ membership
        self._cost[self._delivered] = -_DELIVERY_REWARD
        self._constraints = np.zeros((axes + thrusters, unknowns))
        self._constraints[self._wrench, self._rotors] = rotor_axes
        self._constraints[axes:, self._duties] = membership
        counts = unknowns, axes, thrusters
        self._lower = np.repeat([0.0, 0.0, -1.0], counts)
        self._upper = np.repeat([1.0, 0.0, 1.0], counts)
        self._upper[-thrusters:] = most_duties
        self._is_equality = np.repeat([False, True, False], counts)

    @property
    def effectiveness(self) -> Matrix:
        return self._constraints[self._wrench, self._duties]

    @property
    def least(self) -> Vector:
        return self._lower[self._duties]

    @property
    def most(self) -> Vector:
        return self._upper[self._duties]

    def solve(
        self, demand: Vector, size: float, lowest: Vector | float, highest: Vector | float
    ) -> tuple[Vector, Vector, float]:
        """d, τ within its bounds, and the share that is delivered of a demand of that size."""
        self._constraints[self._wrench, self._delivered] = demand / -(size or 1.0)
        self._lower[self._rotors], self._upper[self._rotors] = lowest, highest
        self._upper[self._delivered] = size
        solution = solve_once(
            self._hessian,
            self._cost,
            self._constraints,
            self._lower,
            self._upper,
            self._is_equality,
        )
        share = max(0.0, float(solution[self._delivered]) / size) if size else 1.0
        return solution[self._duties], solution[self._rotors], share
