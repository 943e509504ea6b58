"""Linear model predictive control, condensed to a quadratic program in the inputs alone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from controllers.laws.qp import UNBOUNDED, QuadraticProgram, Solver
from rt_core.frames import Matrix, Vector


@dataclass(frozen=True)
class Problem:
    """x⁺ = A_k x + B_k (u − ū_k) + c_k, with one A and one B a step. Scale x and u to about 1.

    The cost is Σ xᵀQx + (u − ū)ᵀR(u − ū) + ΔuᵀWΔu, with `terminal` for the last step's Q. Only
    the first `moves` inputs are free; after them u − ū is held. |u| and |Δu| have hard limits.
    """

    a: Matrix
    b: Matrix
    q: Matrix
    r: Matrix
    terminal: Matrix
    moves: int
    largest_input: Vector
    largest_change: Vector | None = None
    change_weight: float = 0.0
    slack_weight: float = 1e4
    solver: Solver = "daqp"
    most_iterations: int | None = None


class StateLimits(NamedTuple):
    """rows[k] · x ≤ most[k] after step k. They are soft: each step has a slack, at a price."""

    rows: Matrix
    most: Matrix


class Horizon:
    """A `Problem`, ready to be solved for any `known` = (x now, the last u, each c_k, each ū_k).

    With a `basis`, `solve` takes the vector that the basis turns into `known`. Multiplying the
    two out beforehand leaves one product between a caller's raw numbers and the solver.
    """

    def __init__(self, problem: Problem, basis: Matrix | None = None) -> None:
        steps, states, inputs = problem.b.shape
        free = problem.moves * inputs
        known = np.eye(states + inputs + steps * (states + inputs)) if basis is None else basis
        start, last, offsets, nominal = np.split(known, np.cumsum([states, inputs, steps * states]))

        # Every quantity below is a matrix on the free inputs, followed by the known numbers.
        chosen = np.eye(free, free + known.shape[1])
        start, last, offsets, nominal = (
            np.hstack([np.zeros((len(part), free)), part])
            for part in (start, last, offsets, nominal)
        )
        held = np.minimum(np.arange(steps), problem.moves - 1)
        efforts = (chosen - nominal[:free]).reshape(problem.moves, inputs, -1)[held]
        changes = chosen - np.vstack([last, chosen[:-inputs]])
        self._path = path = offsets.reshape(steps, states, -1)
        for k in range(steps):
            path[k] += problem.a[k] @ (path[k - 1] if k else start) + problem.b[k] @ efforts[k]

        weights = np.array([problem.q] * (steps - 1) + [problem.terminal])
        cost = problem.change_weight * changes[:, :free].T @ changes
        for quantity, weight in ((path, weights), (efforts, problem.r)):
            weighted = (weight @ quantity).reshape(-1, quantity.shape[2])
            cost += quantity[:, :, :free].reshape(-1, free).T @ weighted
        self.hessian = (cost[:, :free] + cost[:, :free].T) / 2
        self.gradient = np.ascontiguousarray(cost[:, free:])

        self._problem = problem
        self._free = free
        self._largest = np.tile(problem.largest_input, problem.moves)
        self._changes = changes[:0]
        if problem.largest_change is not None:
            self._changes = changes
            self._largest = np.append(self._largest, np.tile(problem.largest_change, problem.moves))
        self._program: QuadraticProgram | None = None
        self._limit_rows: Matrix | None = None
        self._limited = path[0, :0]

    def solve(self, known: Vector, limits: StateLimits | None = None) -> Vector:
        """The free inputs, end to end. Raises SolverError.

        The program is set up afresh only when `limits.rows` is another array than last time.
        """
        rows = limits.rows if limits else None
        if self._program is None or rows is not self._limit_rows:
            self._program, self._limit_rows = self._set_up(rows), rows
        gradient, free = self.gradient.dot(known), self._free
        if limits is None and not len(self._changes):
            return self._program.solve(gradient)

        most = limits.most.ravel() if limits else np.zeros(0)
        slacks = np.full(len(self._path) if limits else 0, UNBOUNDED)
        change, shift = self._largest[free:], self._changes[:, free:] @ known
        room = most - self._limited[:, free:] @ known
        lower = [-self._largest[:free], -slacks, -change - shift, np.full(len(room), -UNBOUNDED)]
        upper = [self._largest[:free], slacks, change - shift, np.minimum(room, UNBOUNDED)]
        gradient = np.append(gradient, np.zeros(len(slacks)))
        return self._program.solve(gradient, (np.concatenate(lower), np.concatenate(upper)))[:free]

    def predict(self, known: Vector, inputs: Vector) -> Matrix:
        """The state after each step."""
        return np.asarray(self._path @ np.concatenate([inputs, known]))

    def _set_up(self, limit_rows: Matrix | None) -> QuadraticProgram:
        problem, free = self._problem, self._free
        hessian, rows = self.hessian, self._changes[:, :free]
        self._limited = self._path[0, :0]
        if limit_rows is not None:
            steps, each = limit_rows.shape[:2]
            self._limited = (limit_rows @ self._path).reshape(steps * each, -1)
            slack = np.repeat(np.eye(steps), each, axis=0) / np.sqrt(problem.slack_weight)
            hessian = block_diag(hessian, np.eye(steps))
            rows = np.block(
                [[rows, np.zeros((len(rows), steps))], [self._limited[:, :free], -slack]]
            )
        largest = np.full(len(hessian) + len(rows), UNBOUNDED)
        largest[:free] = self._largest[:free]
        return QuadraticProgram(
            hessian, rows, -largest, largest, problem.solver, problem.most_iterations
        )
