"""The plant of a vehicle on an air-bearing table: a double integrator on x, y and heading."""

import numpy as np

from controllers.allocation.controllability import controllability_of
from controllers.allocation.geometry import wrench_of
from controllers.allocation.least_air import LeastAir, LeastAirSettings
from controllers.dynamics.plant import ANGLE_SCALE_RAD, Plant
from rt_core.frames import TABLE_AXES, Vector
from rt_core.vehicle import Vehicle

_MOTIONS = ("push along body x", "push along body y", "turn")
# The bandwidth times the shortest pulse. It is about the duty that a limit cycle then wastes.
_LIMIT_CYCLE_DUTY = 0.02


def table_plant(vehicle: Vehicle) -> Plant:
    """The plant of a vehicle. Raises ValueError if it cannot move each axis independently.

    The authority is that of the weakest direction, so it holds at any heading. A momentum actuator
    soon saturates, so it counts only if the thrusters alone are not enough.
    """
    actuators = LeastAir(LeastAirSettings(use_cmg=False), vehicle)
    if not actuators.reaches_every_way():
        actuators = LeastAir(LeastAirSettings(), vehicle)
    reaches = [min(actuators.reach(axis), actuators.reach(-axis)) for axis in np.eye(3)]
    if lacking := [motion for motion, most in zip(_MOTIONS, reaches, strict=True) if not most]:
        raise ValueError(
            f"the vehicle's thrusters cannot {' or '.join(lacking)} in both senses, each alone, "
            f"as every law needs. The vehicle is {controllability_of(vehicle)}"
        )
    force = actuators.weakest_force_n()
    inertia = np.array([vehicle.mass_kg, vehicle.mass_kg, vehicle.inertia_kg_m2])
    authority = np.array([force, force, reaches[2]]) / inertia
    period_s, most_bandwidth = vehicle.valves.period_s, _most_bandwidth(vehicle)
    return Plant(
        TABLE_AXES,
        period_s,
        inertia,
        authority,
        None,
        vehicle.length_scale_m,
        most_bandwidth,
        vehicle,
    )


def _most_bandwidth(vehicle: Vehicle) -> Vector | float:
    """The bandwidth ω above which valves that must rest would waste air in a tight limit cycle.

    With a minimum impulse bit Δv, a loop's limit cycle is about Δv / ω wide, and fires ω times a
    second. So ω is lowered until that costs little, or until the cycle fills the length scale. A
    rotor turns the vehicle with no impulse bit.
    """
    shortest_s = vehicle.valves.shortest_pulse_s
    if not (vehicle.valves.shortest_off_s and shortest_s):
        return np.inf
    nozzles = [each for each in vehicle.thrusters if not each.fan]
    bit_mps = shortest_s * max(each.thrust_n for each in nozzles) / vehicle.mass_kg
    torque_n_m = max(abs(wrench_of(each)[2]) for each in nozzles)
    bit_radps = np.inf if vehicle.rotor else shortest_s * torque_n_m / vehicle.inertia_kg_m2
    linear = bit_mps / vehicle.length_scale_m
    return np.maximum([linear, linear, bit_radps / ANGLE_SCALE_RAD], _LIMIT_CYCLE_DUTY / shortest_s)
