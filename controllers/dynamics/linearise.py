"""A plant's drift as a linear model about one state."""

import numpy as np

from controllers.dynamics.plant import Plant
from rt_core.frames import Matrix, Vector


def linearise(plant: Plant, t_s: float, position: Vector, velocity: Vector) -> Matrix:
    """The A of δẋ = A δx, by central differences."""
    axes, state = len(position), np.concatenate([position, velocity])
    a = np.eye(2 * axes, k=axes)
    if drift := plant.drift:
        step_m = 1e-6 * max(1.0, float(np.abs(position).max()))
        for n, nudge in enumerate(np.diag(np.repeat([step_m, step_m / plant.period_s], axes))):
            ahead, behind = (drift(t_s, x[:axes], x[axes:]) for x in (state + nudge, state - nudge))
            a[axes:, n] = (ahead - behind) / (2 * nudge[n])
    return a
