"""A linear quadratic regulator on the feedback-linearised plant."""

from typing import Literal

import numpy as np

from controllers.design import (
    bryson_weights,
    discrete_lqr_gain,
    double_integrator,
    lqr_gain,
    zero_order_hold,
)
from controllers.dynamics.plant import Plant
from controllers.laws.tracking import errors
from rt_core.clock import SECOND
from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Positive, Settings, Switch
from rt_core.stages import Guidance


class BrysonSettings(Settings):
    """The largest acceptable errors and efforts. Those left out derive from the plant."""

    position_m: Positive | None = None
    velocity_mps: Positive | None = None
    heading_rad: Positive | None = None
    yaw_rate_radps: Positive | None = None
    force_n: Positive | None = None
    torque_n_m: Positive | None = None

    def largest(self, plant: Plant) -> tuple[Vector, Vector]:
        """The state error (q, q̇) and the acceleration that each cost 1."""
        forces = plant.stated_or(plant.authority * plant.inertia, self.force_n, self.torque_n_m)
        efforts = forces / plant.inertia
        positions = plant.stated_or(plant.reach, self.position_m, self.heading_rad)
        matching = np.sqrt(positions * efforts)
        velocities = plant.stated_or(matching, self.velocity_mps, self.yaw_rate_radps)
        return np.concatenate([positions, velocities]), efforts

    def sampled_gain(self, plant: Plant) -> Matrix:
        """K for the control period, solved in units of `largest` so that any scale is safe."""
        states, efforts = self.largest(plant)
        a, b = scaled_model(*double_integrator(len(efforts)), states, efforts, plant.period_s)
        gain = discrete_lqr_gain(a, b, np.eye(len(states)), np.eye(len(efforts)))
        return efforts[:, None] * gain / states


def scaled_model(
    a: Matrix, b: Matrix, states: Vector, efforts: Vector, period_s: float
) -> tuple[Matrix, Matrix]:
    """The discrete form of ẋ = Ax + Bu, for x in units of `states` and u in units of `efforts`."""
    return zero_order_hold(a * states / states[:, None], b * efforts / states[:, None], period_s)


class LqrSettings(BrysonSettings):
    """`sampled` designs for the control period rather than for continuous time."""

    kind: Literal["lqr"] = "lqr"
    feed_forward: Switch = True
    sampled: Switch = True

    def gain(self, plant: Plant) -> Matrix:
        """K, from errors in position and velocity to acceleration."""
        if self.sampled:
            return self.sampled_gain(plant)
        q, r = map(bryson_weights, self.largest(plant))
        return lqr_gain(*double_integrator(len(plant.axes)), q, r)

    def build(self, plant: Plant, guidance: Guidance) -> "Lqr":
        return Lqr(plant, self.gain(plant), self.feed_forward)


class Lqr:
    """u = q̈_ref − d̂ − f(t, q̂, q̂̇) − K e. Without feed-forward the first two terms are left out."""

    def __init__(self, plant: Plant, gain: Matrix, feed_forward: bool = True) -> None:
        self._drift = plant.drift
        self._gain = gain
        self._feed_forward = feed_forward

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        demand = -(self._gain @ np.concatenate(errors(estimate, reference)))
        if self._feed_forward:
            demand += reference.acceleration - estimate.disturbance
        if self._drift:
            demand -= self._drift(estimate.t_ns / SECOND, estimate.position, estimate.velocity)
        return demand
