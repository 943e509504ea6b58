"""True motion in orbit, in SI, from Newton's law and the turning of each frame."""

import math
from collections.abc import Callable

import numpy as np

from rt_core.frames import Vector

# From the time (s), position, velocity and the craft's own acceleration, to q̈.
Field = Callable[[float, Vector, Vector, Vector], Vector]

_EARTH_GM = 3.986e14
_MOON_DISTANCE_M = 384_400e3
_MOON_RATE_RADPS = 1 / 375_192
_MOON_SHARE = 0.01215
_SUN_RATE_RADPS = 0.9252 * _MOON_RATE_RADPS
_SYSTEM_GM = _MOON_RATE_RADPS**2 * _MOON_DISTANCE_M**3
_EARTH_AND_MOON = (
    (_SYSTEM_GM * (1 - _MOON_SHARE), np.array([-_MOON_SHARE * _MOON_DISTANCE_M, 0, 0])),
    (_SYSTEM_GM * _MOON_SHARE, np.array([(1 - _MOON_SHARE) * _MOON_DISTANCE_M, 0, 0])),
)


def turning(rate_radps: float, position: Vector, velocity: Vector) -> Vector:
    """The centrifugal and Coriolis accelerations in a frame that turns about z."""
    (x, y, _), (vx, vy, _) = position.tolist(), velocity.tolist()
    w = rate_radps
    return np.array((w * (w * x + 2 * vy), w * (w * y - 2 * vx), 0.0))


def pull(gm_m3ps2: float, from_body_m: Vector) -> Vector:
    return from_body_m * (-gm_m3ps2 / math.hypot(*from_body_m.tolist()) ** 3)


def light_bearing_rad(t_s: float) -> float:
    """The way that sunlight travels, anticlockwise from x in the Earth-Moon frame."""
    return -_SUN_RATE_RADPS * t_s


def near_circular_orbit(radius_m: float) -> Field:
    """Kepler's problem, unlinearised, seen from a point on a circular orbit of the Earth."""
    rate_radps, origin = math.sqrt(_EARTH_GM / radius_m**3), np.array([radius_m, 0.0, 0.0])

    def field(t_s: float, position: Vector, velocity: Vector, push: Vector) -> Vector:
        place = origin + position
        return pull(_EARTH_GM, place) + turning(rate_radps, place, velocity) + push

    return field


def earth_moon(t_s: float, position: Vector, velocity: Vector, push: Vector) -> Vector:
    return _gravity(position) + turning(_MOON_RATE_RADPS, position, velocity) + push


def beside_leader(leader: Callable[[float], Vector]) -> Field:
    """The difference of two three-body trajectories, of which the leader's is free."""

    def field(t_s: float, position: Vector, velocity: Vector, push: Vector) -> Vector:
        origin = leader(t_s)
        tide = _gravity(origin + position) - _gravity(origin)
        return tide + turning(_MOON_RATE_RADPS, position, velocity) + push

    return field


def in_slot(radius_m: float, drag_per_m: float) -> Field:
    """Gauss's equation for the semi-major axis a, with drag. The drift is ẏ = −1.5 n (a − a₀)."""
    drift_per_m = -1.5 * math.sqrt(_EARTH_GM / radius_m**3)

    def field(t_s: float, position: Vector, velocity: Vector, push: Vector) -> Vector:
        axis_m = radius_m + float(velocity[0]) / drift_per_m
        if axis_m <= 0:
            raise ValueError("the satellite has fallen out of its orbit")
        climb_mps = 2 * axis_m**1.5 / math.sqrt(_EARTH_GM) * push
        return np.asarray(drift_per_m * (climb_mps - drag_per_m * math.sqrt(_EARTH_GM * axis_m)))

    return field


def _gravity(position: Vector) -> Vector:
    (earth_gm, earth), (moon_gm, moon) = _EARTH_AND_MOON
    return pull(earth_gm, position - earth) + pull(moon_gm, position - moon)
