"""The controller's model of a rigid craft near a target on a circular orbit.

The frame is the target's: x is radial, y is along the track, and z is normal to the orbit.
"""

import numpy as np

from controllers.dynamics.hcw import hcw_drift
from controllers.dynamics.plant import Drift
from controllers.dynamics.rigid_body import angular_acceleration
from rt_core.frames import ANGULAR, LINEAR, Matrix, Vector
from rt_core.rotations import cross_matrix, to_matrix


def rendezvous_drift(rate_radps: float, inertia: Matrix, gravity_gradient: bool) -> Drift:
    """The Hill-Clohessy-Wiltshire equations, and Euler's with the torque 3n² x̂ × I x̂."""
    translation = hcw_drift(rate_radps)
    gradient = 3 * rate_radps**2 * gravity_gradient

    def drift(t_s: float, position: Vector, velocity: Vector) -> Vector:
        up, _, normal = to_matrix(position[ANGULAR])  # the frame's axes, in the body's
        torque_n_m = gradient * cross_matrix(up) @ inertia @ up
        turning = angular_acceleration(inertia, velocity[ANGULAR], rate_radps * normal, torque_n_m)
        return np.concatenate([translation(t_s, position[LINEAR], velocity[LINEAR]), turning])

    return drift
