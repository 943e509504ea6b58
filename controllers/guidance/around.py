"""Motion around a target while facing it, planned in polar coordinates."""

import math

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.guidance.profile import MotionLimits, MotionSettings, Profile
from rt_core.frames import TABLE_AXES, Vector, wrap
from rt_core.messages import Estimate, Reference
from rt_core.settings import Number


class AroundSettings(MotionSettings):
    """The settings of any guidance that faces a target."""

    target_m: tuple[Number, Number] | None = None
    """The position [x, y] of the target's centre on the table. If left out, the target is the one
    that `vehicle.target` senses."""
    facing_rad: Number = 0.0
    """The direction in the vehicle's body that points at the target, anticlockwise from body +x."""


class Around:
    """The base of guidance that faces a target at a fixed place.

    The axes of `profile` are the range, the bearing from the target, and the pointing error.
    """

    def __init__(self, settings: AroundSettings, plant: Plant, radius_m: float) -> None:
        assert settings.target_m
        self._target_m = settings.target_m
        self._facing_rad = math.pi - settings.facing_rad
        self._radius_m = radius_m
        self.limits = polar_limits(settings, plant, radius_m)
        self.profile = Profile(0, np.array([radius_m, 0.0, 0.0]))

    def start(self, estimate: Estimate) -> None:
        """Plan to go straight to the radius, turning to face the target on the way."""
        x, y, heading = estimate.position - (*self._target_m, 0.0)
        bearing = math.atan2(y, x)
        off_rad = wrap(heading - bearing - self._facing_rad)
        self._facing_rad = heading - bearing - off_rad  # shifted by whole turns
        self.profile = Profile(estimate.t_ns, np.array([math.hypot(x, y), bearing, off_rad]))
        self.profile.move_to(np.array([self._radius_m, bearing, 0.0]), self.limits)

    def reference(self, t_ns: int) -> Reference:
        return from_polar(self.profile.reference(t_ns), complex(*self._target_m), self._facing_rad)


def polar_limits(settings: MotionSettings, plant: Plant, radius_m: float) -> MotionLimits:
    """The limits on the range, the bearing and the pointing error, at this radius."""
    if plant.axes != TABLE_AXES:
        raise ValueError("guidance that faces a target works only on a table")
    (speed, _, spin), (acceleration, _, turn), _ = settings.limits(plant)
    # On an arc, some thrust is needed for the centripetal force and some to turn the vehicle.
    bearing_rate = min(speed / radius_m, spin, math.sqrt(acceleration / radius_m) / 2)
    return MotionLimits(
        np.array([speed, bearing_rate, spin]),
        np.array([acceleration, min(acceleration / radius_m, turn) / 2, turn]),
        np.array([0.0, 1.0, 1.0]),
    )


def from_polar(
    polar: Reference, centre: complex, facing_rad: float, drift: complex = 0j
) -> Reference:
    """A motion about a centre that has the velocity `drift`, in the table frame."""
    radius, bearing, off = polar.position.tolist()
    radial_rate, rate, off_rate = polar.velocity.tolist()
    radial_accel, bearing_accel, off_accel = polar.acceleration.tolist()
    outward = complex(math.cos(bearing), math.sin(bearing))
    place = centre + radius * outward
    velocity = complex(radial_rate, radius * rate) * outward + drift
    acceleration = complex(
        radial_accel - radius * rate**2, radius * bearing_accel + 2 * radial_rate * rate
    )
    acceleration *= outward
    return Reference(
        np.array([place.real, place.imag, bearing + facing_rad + off]),
        np.array([velocity.real, velocity.imag, rate + off_rate]),
        np.array([acceleration.real, acceleration.imag, bearing_accel + off_accel]),
    )


def to_polar(state: Reference, centre: complex, drift: complex) -> tuple[Vector, Vector]:
    """The inverse of `from_polar` with no `facing_rad`: a polar position and its rate."""
    (x, y, heading), (vx, vy, spin) = state.position.tolist(), state.velocity.tolist()
    offset = complex(x, y) - centre or 1e-9
    radius, bearing = abs(offset), math.atan2(offset.imag, offset.real)
    motion = (complex(vx, vy) - drift) / offset * radius
    rate = motion.imag / radius
    return np.array([radius, bearing, heading - bearing]), np.array(
        [motion.real, rate, spin - rate]
    )
