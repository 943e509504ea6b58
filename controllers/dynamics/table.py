"""A vehicle floating on a table: three double integrators once feedback-linearised."""

import math

import numpy as np

from controllers.allocation.geometry import largest_along
from controllers.dynamics.plant import Plant
from rt_core.frames import TABLE_AXES
from rt_core.vehicle import Vehicle


def table_plant(vehicle: Vehicle) -> Plant:
    """Authority is the weakest of each sense of each body axis, so it holds at any heading."""
    axes = np.eye(3)
    x, y, torque = (min(largest_along(vehicle, sign * a) for sign in (1, -1)) for a in axes)
    if math.isclose(min(x, y, torque), 0, abs_tol=1e-9):
        weak = ("push along body x", "push along body y", "turn")[int(np.argmin([x, y, torque]))]
        raise ValueError(f"the vehicle's thrusters cannot {weak} in both senses")
    inertia = np.array([vehicle.mass_kg, vehicle.mass_kg, vehicle.inertia_kg_m2])
    force = min(x, y)
    authority = np.array([force, force, torque]) / inertia
    return Plant(TABLE_AXES, vehicle.valves.period_s, inertia, authority)
