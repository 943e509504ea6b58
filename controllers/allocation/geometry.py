"""The wrench of each actuator. A wrench is (force x, force y, torque), in the body frame."""

import math

from rt_core.vehicle import Cmg, Rotor, Thruster

# A swivel's arc is sampled at this spacing. The approximation loses under 1 % of the thrust.
_DIRECTION_STEP_RAD = math.radians(15)
GIMBAL_LIMIT_RAD = 1.05
# The time constant of the gimbal's approach to its limit. A late status then causes no overshoot.
_GIMBAL_APPROACH_S = 1.0


def wrench_of(thruster: Thruster, swivel_rad: float = 0.0) -> tuple[float, float, float]:
    """The thruster's wrench while its valve is open: one column of the effectiveness matrix."""
    angle = thruster.direction_rad + swivel_rad
    force_x, force_y = thruster.thrust_n * math.cos(angle), thruster.thrust_n * math.sin(angle)
    x, y = thruster.position_m
    return force_x, force_y, x * force_y - y * force_x


def swivel_angles(thruster: Thruster) -> list[float]:
    """The sampled swivel angles. Any other angle is a combination of its two neighbours."""
    if thruster.swivel is None:
        return [0.0]
    limit = thruster.swivel.limit_rad
    steps = math.ceil(limit / _DIRECTION_STEP_RAD - 1e-6)
    return [limit * step / steps for step in range(-steps, steps + 1)]


def thrust_angles(thruster: Thruster) -> list[float]:
    """Each angle from its `direction_rad` at which a thruster can push."""
    return [0.0, math.pi] if thruster.is_reversible else swivel_angles(thruster)


def momentum_share(rotor: Rotor, gimbal_rad: float) -> float:
    """The share of its momentum that a CMG or a wheel stores about the vertical axis."""
    return math.sin(gimbal_rad) if isinstance(rotor, Cmg) else gimbal_rad


def torque_range(rotor: Rotor | None, gimbal_rad: float, limit_rad: float) -> tuple[float, float]:
    """The bounds on a rotor's torque. Each falls to zero as the rotor nears saturation."""
    if rotor is None:
        return 0.0, 0.0
    per_share = rotor.momentum_n_m_s / _GIMBAL_APPROACH_S
    limit, stored = math.sin(limit_rad), momentum_share(rotor, gimbal_rad)
    strongest = rotor.torque_n_m * (math.cos(limit_rad) if isinstance(rotor, Cmg) else 1.0)
    lowest, highest = per_share * (stored - limit), per_share * (stored + limit)
    return max(-strongest, min(0.0, lowest)), min(strongest, max(0.0, highest))


def rotor_torque(rotor: Rotor, gimbal_rad: float, rate_radps: float, period_s: float) -> float:
    """The mean torque on the body over a period at a constant gimbal rate."""
    end_rad = gimbal_rad + rate_radps * period_s
    gained = momentum_share(rotor, end_rad) - momentum_share(rotor, gimbal_rad)
    return -rotor.momentum_n_m_s * gained / period_s


def gimbal_rate(rotor: Rotor, gimbal_rad: float, torque_n_m: float, period_s: float) -> float:
    """The inverse of `rotor_torque`. Unlike −T / (h cos δ), it stays finite at the singularity."""
    change = torque_n_m * period_s / rotor.momentum_n_m_s
    share = clip(momentum_share(rotor, gimbal_rad) - change, 1.0)
    end_rad = math.asin(share) if isinstance(rotor, Cmg) else share
    return clip((end_rad - gimbal_rad) / period_s, rotor.gimbal_rate_radps)


def clip(value: float, limit: float) -> float:
    """Saturate a value at ±limit."""
    return max(-limit, min(limit, value))
