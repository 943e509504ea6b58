"""The plant of a rigid body, and Euler's equation for its attitude. It knows nothing of orbits."""

import numpy as np

from controllers.allocation.rigid_drive import RigidAllocator
from controllers.dynamics.plant import Plant
from rt_core.frames import RIGID_BODY_AXES, Matrix, Vector
from rt_core.rigid_craft import RigidCraft, inertia_matrix
from rt_core.rotations import cross_matrix

_MOTIONS = [f"{verb} {name}" for verb in ("push along", "turn about") for name in "xyz"]


def rigid_plant(craft: RigidCraft) -> Plant:
    """Six double integrators, as a law sees the craft after feedback linearisation.

    The linear authority is that of the weakest direction, so it holds at any attitude. Wheels soon
    saturate, so they do not count. Raises ValueError unless the thrusters control all six axes.
    """
    thrusters = RigidAllocator(craft)
    reaches = [min(thrusters.reach(axis), thrusters.reach(-axis)) for axis in np.eye(6)]
    if lacking := [motion for motion, most in zip(_MOTIONS, reaches, strict=True) if not most]:
        raise ValueError(
            f"craft.thrusters cannot control all six axes: they cannot {' or '.join(lacking)} "
            "in both senses, each alone"
        )
    inertia = np.array([*[craft.mass_kg] * 3, *np.diag(inertia_matrix(craft.inertia_kg_m2))])
    authority = np.array([*[thrusters.weakest_force_n()] * 3, *reaches[3:]]) / inertia
    period_s = craft.valves.period_s
    return Plant(RIGID_BODY_AXES, period_s, inertia, authority, None, craft.length_scale_m)


def angular_acceleration(
    inertia: Matrix, rate_radps: Vector, frame_radps: Vector, torque_n_m: Vector
) -> Vector:
    """Euler's equation, for the rate ω relative to a frame that turns steadily at Ω:

        ω̇ = I⁻¹ (τ − (ω + Ω) × I (ω + Ω)) + ω × Ω

    All vectors are in the body's axes.
    """
    spin = rate_radps + frame_radps
    absolute = np.linalg.solve(inertia, torque_n_m - cross_matrix(spin) @ inertia @ spin)
    return np.asarray(absolute + cross_matrix(rate_radps) @ frame_radps)
