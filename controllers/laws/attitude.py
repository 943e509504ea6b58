"""Feedback linearisation on the rotation's error, so that any law can control an attitude.

    e = log(R_refᵀ R),    ω_e = ω − Eᵀ ω_ref = J(e) ė,    E = exp(e)
    ω̇ = J ë + J̇ ė + Eᵀ ω̇_ref − ω_e × Eᵀ ω_ref

J is the right Jacobian of the rotation group. The law sees e, ė and a reference of zero on the
angular axes, and what it returns there is ë. The error is at most π long, so a turn takes the short
way, and J is regular at every attitude. The drift is cancelled too, so the law flies six double
integrators, as it flies three on a table.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from controllers.dynamics.plant import Drift, Plant
from controllers.guidance.roles import Corridor
from controllers.laws.wrapper import LawWrapper
from rt_core.clock import SECOND
from rt_core.frames import ANGULAR, LINEAR, Matrix, Vector
from rt_core.messages import Estimate, Reference
from rt_core.rotations import between, cross_matrix, to_matrix
from rt_core.stages import Actuation, Guidance, Law, Replanning

# Below this angle, the Jacobian's coefficients come from their series.
_SMALL_RAD = 1e-2


class AttitudeLinearised(LawWrapper):
    """`build` makes the law, from the guidance as that law is to see it."""

    def __init__(
        self, build: Callable[[Guidance], Law], guidance: Guidance, plant: Plant, drift: Drift
    ) -> None:
        super().__init__(build(_SeenByTheLaw(guidance)), plant)
        self._drift = drift
        self._added = np.zeros(6)

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        error = between(reference.position[ANGULAR], estimate.position[ANGULAR])
        to_body = to_matrix(error).T
        wanted_rate = to_body @ reference.velocity[ANGULAR]
        relative_rate = estimate.velocity[ANGULAR] - wanted_rate
        jacobian = right_jacobian(error)
        error_rate, disturbance = np.linalg.solve(
            jacobian, np.column_stack([relative_rate, estimate.disturbance[ANGULAR]])
        ).T
        seen = Estimate(
            estimate.t_ns,
            _joined(estimate.position, error),
            _joined(estimate.velocity, error_rate),
            _joined(estimate.disturbance, disturbance),
            estimate.rejected,
        )
        asked = self.law.acceleration(seen, _without_attitude(reference))
        turning = (
            jacobian @ asked[ANGULAR]
            + _jacobian_rate_term(error, error_rate)
            + to_body @ reference.acceleration[ANGULAR]
            - cross_matrix(relative_rate) @ wanted_rate
        )
        drift = self._drift(estimate.t_ns / SECOND, estimate.position, estimate.velocity)
        demand = _joined(asked, turning) - drift
        self._added = demand - asked
        return demand

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        added, self._added = self._added, np.zeros(6)
        self.tell_law(now_ns, actuation, added)


def right_jacobian(rotation: Vector) -> Matrix:
    """J = 1 − a [e×] + b [e×]², with a = (1 − cos θ) / θ² and b = (θ − sin θ) / θ³."""
    a, b, _, _ = _coefficients(math.hypot(*rotation.tolist()))
    cross = cross_matrix(rotation)
    return np.asarray(np.eye(3) - a * cross + b * cross @ cross)


def _jacobian_rate_term(rotation: Vector, rate: Vector) -> Vector:
    """J̇ ė."""
    _, b, a_slope, b_slope = _coefficients(math.hypot(*rotation.tolist()))
    cross = cross_matrix(rotation)
    swept = cross @ rate
    growth = float(rotation @ rate)
    return np.asarray(
        growth * (b_slope * cross @ swept - a_slope * swept) + b * cross_matrix(rate) @ swept
    )


def _coefficients(angle: float) -> tuple[float, float, float, float]:
    """a and b, and their derivatives by the angle θ, each divided by θ."""
    square = angle * angle
    if angle < _SMALL_RAD:
        return 1 / 2 - square / 24, 1 / 6 - square / 120, -1 / 12, -1 / 60
    sinc = math.sin(angle) / angle
    a, b = (1 - math.cos(angle)) / square, (1 - sinc) / square
    return a, b, (sinc - 2 * a) / square, (a - 3 * b) / square


class _SeenByTheLaw:
    """The guidance for a law that looks ahead. Its reference for the attitude's error is zero."""

    def __init__(self, guidance: Guidance) -> None:
        self._guidance = guidance
        if isinstance(guidance, Corridor):
            self.walls = guidance.walls

    @property
    def plans(self) -> int:
        return self._guidance.plans if isinstance(self._guidance, Replanning) else 0

    def start(self, estimate: Estimate) -> None:
        """The tick starts the guidance itself."""

    def reference(self, t_ns: int) -> Reference:
        return _without_attitude(self._guidance.reference(t_ns))


def _without_attitude(reference: Reference) -> Reference:
    parts = reference.position, reference.velocity, reference.acceleration
    return Reference(*(_joined(part, (0.0, 0.0, 0.0)) for part in parts))


def _joined(translation: Vector, rotation: Vector | Sequence[float]) -> Vector:
    return np.concatenate([translation[LINEAR], rotation])
