"""Small-time local controllability of a planar body at rest.

The tests are the Lie algebra rank condition and the condition of Sussmann (1987), as Hall and
Romano (2010) apply them.

For inputs fixed in the body, a = (force a⃗, torque α), the Lie brackets that do not vanish at rest
reduce to two products, where J is a rotation by 90°:

    ⟨a : b⟩ = [a, [drift, b]] = α J b⃗ + β J a⃗,   a new direction of velocity
    [a, b] = α J b⃗ − β J a⃗,                      a new direction of position

Mass and inertia only scale these, so they change no rank.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controllers.allocation.geometry import thrust_angles, wrench_of
from controllers.allocation.least_air import LeastAir, LeastAirSettings
from rt_core.frames import Matrix, Vector
from rt_core.vehicle import Vehicle

STATES = 6
# Files give angles to a few decimals, so a smaller relative singular value counts as zero.
_TOLERANCE = 1e-3


class Controllability(NamedTuple):
    """The rank of the Lie algebra at rest, and two stronger properties.

    `sussmann` is sufficient for small-time local controllability, but not necessary. A
    `fully_actuated` vehicle can give force and torque in every direction, which every law assumes.
    """

    rank: int
    sussmann: bool
    fully_actuated: bool

    def __str__(self) -> str:
        rank = f"Lie algebra rank {self.rank} of {STATES}"
        if self.rank < STATES:
            return f"not controllable: {rank}"
        if not self.sussmann:
            return f"not shown to be controllable: {rank}, but Sussmann's condition does not hold"
        actuation = "" if self.fully_actuated else " but underactuated"
        return f"controllable{actuation}: {rank}, and Sussmann's condition holds"


def controllability_of(vehicle: Vehicle, without: int | None = None) -> Controllability:
    """Analyse a vehicle. `without` is the index of one more thruster to treat as failed.

    Thrusters only push, but Sussmann's condition needs inputs of both signs. It is therefore
    tested on the wrenches whose opposites are also attainable.
    """
    actuators = LeastAir(LeastAirSettings(), vehicle)
    if without is not None:
        actuators.exclude(without)
    wrenches = [
        np.array(wrench_of(thruster, angle))
        for index, thruster in enumerate(vehicle.thrusters)
        if not thruster.failed and index != without
        for angle in thrust_angles(thruster)
    ]
    if vehicle.rotor:
        wrenches.append(np.array([0.0, 0.0, 1.0]))
    reversible = [wrench for wrench in wrenches if actuators.reach(-wrench)]
    unit = np.array([1.0, 1.0, vehicle.width_m / 2])
    return Controllability(
        lie_rank([wrench / unit for wrench in wrenches]),
        sussmann_holds([wrench / unit for wrench in reversible]),
        actuators.reaches_every_way(),
    )


def lie_rank(inputs: Sequence[Vector]) -> int:
    """The rank at rest of the Lie algebra of the drift and these body-frame inputs."""
    velocities = _closure(_basis(inputs), sign=1.0)
    return len(velocities) + len(_closure(velocities, sign=-1.0))


def sussmann_holds(inputs: Sequence[Vector]) -> bool:
    """Whether the rank is full, and each bad bracket lies in the span of shorter good ones.

    A bad bracket contains each input an even number of times. Only ⟨a : a⟩ must be tested, because
    the other bad brackets are longer than the good ones that complete the rank. The result depends
    on the basis of the inputs. The best basis has one input with torque, orthogonal to the rest.
    """
    basis = _basis(inputs)
    if lie_rank(inputs) < STATES:
        return False
    turning = basis[:, 2] @ basis
    turning /= np.linalg.norm(turning)
    return len(_basis([*basis, _product(turning, turning, 1.0)])) == len(basis)


def _product(a: Vector, b: Vector, sign: float) -> Vector:
    """The symmetric product ⟨a : b⟩ for sign +1, or the Lie bracket [a, b] for sign −1."""
    x, y = a[2] * b[:2] + sign * b[2] * a[:2]
    return np.array([-y, x, 0.0])


def _closure(basis: Matrix, sign: float) -> Matrix:
    """A basis of the smallest space that contains `basis` and is closed under the product."""
    while True:
        grown = _basis([*basis, *(_product(a, b, sign) for a in basis for b in basis)])
        if len(grown) == len(basis):
            return basis
        basis = grown


def _basis(vectors: Sequence[Vector]) -> Matrix:
    """Orthonormal rows with the same span."""
    if not vectors:
        return np.zeros((0, 3))
    _, sizes, rows = np.linalg.svd(np.array(vectors), full_matrices=False)
    return np.asarray(rows[sizes > _TOLERANCE * sizes[0]])
