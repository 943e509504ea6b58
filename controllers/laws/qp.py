"""Quadratic programs that are solved again and again, and whose answers are checked.

No setting of either solver depends on time, so the same problems give the same answers.
"""

import math
from typing import Any, Literal, Protocol

import daqp
import numpy as np

from rt_core.frames import Matrix, Vector

Solver = Literal["daqp", "osqp"]
UNBOUNDED = 1e30

_DAQP_FAILURES = {-1: "infeasible", -2: "cycling", -4: "out of iterations", -5: "not convex"}


class SolverError(ArithmeticError):
    """There is no answer to trust. The solver has been reset, and may be tried again."""


class _Workspace(Protocol):
    def solve(self, gradient: Vector, bounds: tuple[Vector, Vector] | None) -> Vector: ...


class QuadraticProgram:
    """Minimises ½ zᵀHz + gᵀz subject to lower ≤ (z, rows · z) ≤ upper.

    Each solve starts from the last answer, unless that failed.
    """

    def __init__(
        self,
        hessian: Matrix,
        rows: Matrix,
        lower: Vector,
        upper: Vector,
        solver: Solver = "daqp",
        most_iterations: int | None = None,
    ) -> None:
        self.hessian, self.rows = np.ascontiguousarray(hessian), np.ascontiguousarray(rows)
        self.lower, self.upper = lower, upper
        self.most_iterations = most_iterations
        self._open = _Daqp if solver == "daqp" else _Osqp
        self._workspace: _Workspace | None = None

    def solve(self, gradient: Vector, bounds: tuple[Vector, Vector] | None = None) -> Vector:
        """`bounds` replaces (lower, upper) from now on. Raises SolverError."""
        if bounds:
            self.lower, self.upper = bounds
        workspace, self._workspace = self._workspace, None
        if not math.isfinite(gradient.dot(gradient)):
            raise SolverError("the problem holds NaN or ∞")
        workspace = workspace or self._open(self)
        solution = workspace.solve(gradient, bounds)
        if not math.isfinite(solution.dot(solution)):
            raise SolverError("the answer holds NaN or ∞")
        self._workspace = workspace
        return solution


class _Daqp:
    def __init__(self, program: QuadraticProgram) -> None:
        self._model = daqp.Model()
        gradient, sense = np.zeros(len(program.hessian)), np.zeros(len(program.upper), np.int32)
        status, _ = self._model.setup(
            program.hessian, gradient, program.rows, program.upper, program.lower, sense
        )
        self._check(status, least=0)
        self._model.settings = {"iter_limit": program.most_iterations or 1000}

    def solve(self, gradient: Vector, bounds: tuple[Vector, Vector] | None) -> Vector:
        if bounds:
            self._check(self._model.update(f=gradient, blower=bounds[0], bupper=bounds[1]), least=0)
        else:
            self._model.update(f=gradient)
        solution: Vector
        solution, _, status, _ = self._model.solve()
        self._check(status, least=1)
        return solution

    @staticmethod
    def _check(status: int, least: int) -> None:
        if status < least:
            raise SolverError(f"DAQP: {_DAQP_FAILURES.get(status, f'status {status}')}")


def osqp_settings(most_iterations: int | None = None) -> dict[str, Any]:
    """Left to itself, OSQP may time its own set-up to choose how often it adapts its step."""
    return {
        "adaptive_rho_interval": 25,
        "eps_abs": 1e-6,
        "eps_rel": 1e-6,
        "max_iter": most_iterations or 10_000,
        "verbose": False,
    }


class _Osqp:
    def __init__(self, program: QuadraticProgram) -> None:
        import osqp
        from scipy.sparse import csc_matrix

        unknowns = len(program.hessian)
        self._model = osqp.OSQP()
        try:
            self._model.setup(
                csc_matrix(np.triu(program.hessian)),
                np.zeros(unknowns),
                csc_matrix(np.vstack([np.eye(unknowns), program.rows])),
                program.lower,
                program.upper,
                **osqp_settings(program.most_iterations),
            )
        except osqp.OSQPException as error:
            raise SolverError(f"OSQP: set-up failed with code {error}") from None

    def solve(self, gradient: Vector, bounds: tuple[Vector, Vector] | None) -> Vector:
        if bounds:
            if not np.all(bounds[0] <= bounds[1]):  # OSQP would keep the old ones, and carry on
                raise SolverError("OSQP: infeasible")
            self._model.update(l=bounds[0], u=bounds[1])
        self._model.update(q=gradient)
        result = self._model.solve(raise_error=False)
        if result.info.status != "solved":
            raise SolverError(f"OSQP: {result.info.status}")
        return np.array(result.x)
