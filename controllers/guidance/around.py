"""Motion about a target that keeps the vehicle facing it, planned in polar coordinates."""

import math

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.guidance.profile import Pace, PaceSettings, Profile
from rt_core.frames import TABLE_AXES, wrap
from rt_core.messages import Estimate, Reference
from rt_core.settings import Number


class AroundSettings(PaceSettings):
    """`facing_rad` is the side of the vehicle that faces the target, anticlockwise from body +x."""

    target_m: tuple[Number, Number]
    facing_rad: Number = 0.0


class Around:
    """`profile` is in range, bearing from the target, and heading less that which faces it."""

    def __init__(self, settings: AroundSettings, plant: Plant, radius_m: float) -> None:
        if plant.axes != TABLE_AXES:
            raise ValueError("guidance that faces a target needs a table")
        self._target_m = settings.target_m
        self._facing_rad = math.pi - settings.facing_rad
        self._radius_m = radius_m
        (speed, _, spin), (push, _, turn), _ = settings.pace(plant)
        # Going round, a share of the thrust bends the path and another turns the vehicle.
        bearing_rate = min(speed / radius_m, spin, math.sqrt(push / radius_m) / 2)
        self.pace = Pace(
            np.array([speed, bearing_rate, spin]),
            np.array([push, min(push / radius_m, turn) / 2, turn]),
            np.array([0.0, 1.0, 1.0]),
        )
        self.profile = Profile(0, np.array([radius_m, 0.0, 0.0]))

    def start(self, estimate: Estimate) -> None:
        """Plan to go straight to the radius, turning to face the target on the way."""
        x, y, heading = estimate.position - (*self._target_m, 0.0)
        bearing = math.atan2(y, x)
        off_rad = wrap(heading - bearing - self._facing_rad)
        self._facing_rad = heading - bearing - off_rad  # the same angle, on the estimate's turn
        self.profile = Profile(estimate.t_ns, np.array([math.hypot(x, y), bearing, off_rad]))
        self.profile.move_to(np.array([self._radius_m, bearing, 0.0]), self.pace)

    def reference(self, t_ns: int) -> Reference:
        polar = self.profile.reference(t_ns)
        radius, bearing, off = polar.position.tolist()
        climb, rate, off_rate = polar.velocity.tolist()
        climb_gain, rate_gain, off_gain = polar.acceleration.tolist()
        outward = complex(math.cos(bearing), math.sin(bearing))
        place = complex(*self._target_m) + radius * outward
        velocity = complex(climb, radius * rate) * outward
        push = complex(climb_gain - radius * rate**2, radius * rate_gain + 2 * climb * rate)
        push *= outward
        return Reference(
            np.array([place.real, place.imag, bearing + self._facing_rad + off]),
            np.array([velocity.real, velocity.imag, rate + off_rate]),
            np.array([push.real, push.imag, rate_gain + off_gain]),
        )
