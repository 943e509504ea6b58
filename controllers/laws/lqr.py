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
from rt_core.clock import SECOND
from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Positive, Settings, Switch
from rt_core.stages import Guidance


class LqrSettings(Settings):
    """Bryson's rule: the largest acceptable errors and efforts. Efforts default to the vehicle's.

    `sampled` designs for the control period rather than for continuous time.
    """

    kind: Literal["lqr"] = "lqr"
    position_m: Positive = 0.04
    velocity_mps: Positive = 0.02
    heading_rad: Positive = 0.05
    yaw_rate_radps: Positive = 0.1
    force_n: Positive | None = None
    torque_n_m: Positive | None = None
    feed_forward: Switch = True
    sampled: Switch = True

    def gain(self, plant: Plant) -> Matrix:
        """K, from errors in position and velocity to acceleration."""
        stated = plant.per_axis(self.force_n or np.nan, self.torque_n_m or np.nan) / plant.inertia
        positions = plant.per_axis(self.position_m, self.heading_rad)
        velocities = plant.per_axis(self.velocity_mps, self.yaw_rate_radps)
        q = bryson_weights(np.concatenate([positions, velocities]))
        r = bryson_weights(np.where(np.isnan(stated), plant.authority, stated))
        a, b = double_integrator(len(plant.axes))
        if self.sampled:
            return discrete_lqr_gain(*zero_order_hold(a, b, plant.period_s), q, r)
        return lqr_gain(a, b, q, r)

    def build(self, plant: Plant, guidance: Guidance) -> "Lqr":
        return Lqr(plant, self.gain(plant), self.feed_forward)


class Lqr:
    """u = q̈_ref − d̂ − f(t, q̂, q̂̇) − K e. Without feed-forward the first two terms are left out."""

    def __init__(self, plant: Plant, gain: Matrix, feed_forward: bool) -> None:
        self._drift = plant.drift
        self._gain = gain
        self._feed_forward = feed_forward

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        error = np.concatenate(
            [estimate.position - reference.position, estimate.velocity - reference.velocity]
        )
        demand = -(self._gain @ error)
        if self._feed_forward:
            demand += reference.acceleration - estimate.disturbance
        if self._drift:
            demand -= self._drift(estimate.t_ns / SECOND, estimate.position, estimate.velocity)
        return demand
