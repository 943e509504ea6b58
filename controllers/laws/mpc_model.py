"""How `mpc` predicts the tracking error, in units that keep every entry near 1."""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_discrete_are

from controllers.dynamics.plant import Plant
from controllers.laws.horizon import Problem
from controllers.laws.lqr import scaled_model
from controllers.laws.tracking import errors, jump_weights
from rt_core.clock import SECOND
from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate, Reference

# The rows of what a step knows, in SI: these six, then q, q̇, q̈ and f of each previewed reference.
POSITION, VELOCITY, DISTURBANCE, REFERENCE, REFERENCE_RATE, LAST, AHEAD = range(7)
ROWS_A_STEP = 4


def error_basis(plant: Plant, steps: int, states: Vector, efforts: Vector) -> Matrix:
    """From those rows to what a `Horizon` knows.

    Its state is the tracking error, and its nominal input the one that follows the reference
    against the disturbance. A jump in the reference is an offset, so it is seen coming.
    """
    row = np.eye(AHEAD + ROWS_A_STEP * (steps + 1))
    ahead = row[AHEAD:].reshape(steps + 1, ROWS_A_STEP, -1)
    before, after = jump_weights(plant.period_s)
    jumps = before @ ahead[:-1, :3] + after @ ahead[1:, :3]
    offsets = np.stack([-jumps, np.zeros_like(jumps)], axis=1).reshape(2 * steps, -1)
    needed = ahead[:, 2] - ahead[:, 3]
    nominal = (needed[:-1] + needed[1:]) / 2 - row[DISTURBANCE]
    error = [row[POSITION] - row[REFERENCE], row[VELOCITY] - row[REFERENCE_RATE]]
    one_axis = np.vstack([*error, row[LAST], offsets, nominal])
    units = np.concatenate([states, efforts, np.tile(states, steps), np.tile(efforts, steps)])
    return np.asarray(np.kron(one_axis, np.eye(len(efforts))) / units[:, None])


class VaryingModel:
    """The drift, linearised at each reference of the horizon."""

    def __init__(self, plant: Plant, states: Vector, efforts: Vector, steps: int) -> None:
        self._plant = plant
        self._units = states, efforts
        self._slopes: deque[Matrix] = deque(maxlen=steps + 1)
        self._sampled: deque[tuple[Matrix, Matrix]] = deque(maxlen=steps)

    def extend(self, t_ns: int, reference: Reference) -> Vector:
        """Add the step that ends at this reference, and give the drift there."""
        where = t_ns / SECOND, reference.position, reference.velocity
        a, b = self._plant.linearised(*where)
        mean = (a + self._slopes[-1]) / 2 if self._slopes else a
        self._slopes.append(a)
        self._sampled.append(scaled_model(mean, b, *self._units, self._plant.period_s))
        return self._plant.drift_at(*where)

    def remainder(self, estimate: Estimate, reference: Reference) -> Vector:
        """The part of the present drift that the linear model misses."""
        plant, t_s = self._plant, estimate.t_ns / SECOND
        linear = self._slopes[0][len(plant.axes) :] @ np.concatenate(errors(estimate, reference))
        here = plant.drift_at(t_s, estimate.position, estimate.velocity)
        return here - plant.drift_at(t_s, reference.position, reference.velocity) - linear

    def applied_to(self, problem: Problem) -> Problem:
        a, b = map(np.array, zip(*self._sampled, strict=True))
        terminal = solve_discrete_are(a[-1], b[-1], problem.q, problem.r)
        return replace(problem, a=a, b=b, terminal=terminal)
