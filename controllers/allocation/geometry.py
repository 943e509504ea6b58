"""What each actuator does to the body. A wrench is (force x, force y, torque) in the body frame."""

import math

import numpy as np

from rt_core.frames import Vector
from rt_core.vehicle import Cmg, Thruster, Vehicle

# A swivel's arc is spanned by directions this far apart, which costs under 1 % of its thrust.
_DIRECTION_STEP_RAD = math.radians(15)


def wrench_of(thruster: Thruster, swivel_rad: float = 0.0) -> tuple[float, float, float]:
    """The wrench while the valve is open."""
    angle = thruster.direction_rad + swivel_rad
    force_x, force_y = thruster.thrust_n * math.cos(angle), thruster.thrust_n * math.sin(angle)
    x, y = thruster.position_m
    return force_x, force_y, x * force_y - y * force_x


def swivel_angles(thruster: Thruster) -> list[float]:
    """Angles whose wrenches, mixed, give whatever this thruster can."""
    if thruster.swivel is None:
        return [0.0]
    limit = thruster.swivel.limit_rad
    steps = math.ceil(limit / _DIRECTION_STEP_RAD - 1e-6)
    return [limit * step / steps for step in range(-steps, steps + 1)]


def largest_along(vehicle: Vehicle, direction: Vector) -> float:
    """The most that the thrusters give along a unit wrench, whatever they do across it."""
    return sum(
        max(
            0.0,
            *(float(np.dot(wrench_of(thruster, a), direction)) for a in swivel_angles(thruster)),
        )
        for thruster in vehicle.thrusters
    )


def cmg_torque(cmg: Cmg, gimbal_rad: float, rate_radps: float, period_s: float) -> float:
    """The mean of −h cos(δ) dδ/dt over a period at a constant gimbal rate."""
    end_rad = gimbal_rad + rate_radps * period_s
    return -cmg.momentum_n_m_s * (math.sin(end_rad) - math.sin(gimbal_rad)) / period_s


def gimbal_rate(cmg: Cmg, gimbal_rad: float, torque_n_m: float, period_s: float) -> float:
    """The inverse of `cmg_torque`. Unlike −T / (h cos δ), it stays finite at the singularity."""
    sine = math.sin(gimbal_rad) - torque_n_m * period_s / cmg.momentum_n_m_s
    rate = (math.asin(clip(sine, 1.0)) - gimbal_rad) / period_s
    return clip(rate, cmg.gimbal_rate_radps)


def clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
