"""What every law that follows a reference needs."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from controllers.dynamics.plant import Plant
from rt_core.clock import SECOND
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import NonNegative, Positive


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


# One number for all axes, or a list with one for each. `Plant.listed_or` spreads them.
Gains = Annotated[tuple[NonNegative, ...], BeforeValidator(_listed)]
Rates = Annotated[tuple[Positive, ...], BeforeValidator(_listed)]


def errors(estimate: Estimate, reference: Reference) -> tuple[Vector, Vector]:
    """e and ė: the estimate less the reference."""
    return estimate.position - reference.position, estimate.velocity - reference.velocity


def feed_forward(plant: Plant, estimate: Estimate, reference: Reference) -> Vector:
    """q̈_ref − f(t, q̂, q̂̇), which leaves the error a double integrator."""
    drift = plant.drift_at(estimate.t_ns / SECOND, estimate.position, estimate.velocity)
    return reference.acceleration - drift


def jump_weights(period_s: float) -> tuple[Vector, Vector]:
    """Weights on (q, q̇, q̈) of a reference before and after a period, that sum to its jump.

    The jump is the change in q that the rates do not explain. Smooth motion has none, to fifth
    order in the period (the corrected trapezoidal rule).
    """
    half, twelfth = period_s / 2, period_s**2 / 12
    return np.array([-1.0, -half, -twelfth]), np.array([1.0, -half, twelfth])


def stacked(reference: Reference) -> Vector:
    return np.array([reference.position, reference.velocity, reference.acceleration])
