"""Linear quadratic regulator (LQR) on the feedback-linearised plant (Hall and Romano 2010).

    u = q̈_ref − d̂ − f(t, q̂, q̂̇) − K x,    x = (e, ė)

Cancelling f leaves a double integrator on each axis. For that plant, K minimises the sum of xᵀQx +
uᵀRu, with Q and R from Bryson's rule.
"""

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
from controllers.laws.gains import GainTable, by_unit, feedback_gains
from controllers.laws.tracking import errors
from rt_core.clock import SECOND
from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Positive, Settings, Switch
from rt_core.stages import Guidance


class BrysonSettings(Settings):
    """Cost weights by Bryson's rule: each key is the size at which its quantity costs 1."""

    position_m: Positive | None = None
    """The largest acceptable position error, by Bryson's rule; a smaller value gives stiffer
    control. If left out, it is the error that takes full thrust at the plant's bandwidth.
    """
    velocity_mps: Positive | None = None
    """The largest acceptable velocity error, by Bryson's rule; a smaller value gives more damping.
    If left out, it is √(position_m × force_n / mass).
    """
    heading_rad: Positive | None = None
    """The largest acceptable heading error, by Bryson's rule; a smaller value gives stiffer
    control. If left out, it is the error that takes full torque at the plant's bandwidth.
    """
    yaw_rate_radps: Positive | None = None
    """The largest acceptable error in yaw rate, by Bryson's rule; a smaller value gives more
    damping. If left out, it is √(heading_rad × torque_n_m / inertia).
    """
    force_n: Positive | None = None
    """The largest acceptable force, by Bryson's rule, which is a weight and not a limit. If left
    out, it is the largest force that the vehicle can give along an axis.
    """
    torque_n_m: Positive | None = None
    """The largest acceptable torque, by Bryson's rule, which is a weight and not a limit. If left
    out, it is the largest torque that the vehicle can give.
    """

    def largest(self, plant: Plant) -> tuple[Vector, Vector]:
        """The state error (e, ė) and the acceleration that each cost 1."""
        forces = plant.stated_or(plant.authority * plant.inertia, self.force_n, self.torque_n_m)
        efforts = forces / plant.inertia
        positions = plant.stated_or(plant.reach, self.position_m, self.heading_rad)
        matching = np.sqrt(positions * efforts)
        velocities = plant.stated_or(matching, self.velocity_mps, self.yaw_rate_radps)
        return np.concatenate([positions, velocities]), efforts

    def weights(self, plant: Plant) -> GainTable:
        """The value in force of each of these keys."""
        states, efforts = self.largest(plant)
        positions, velocities = np.split(states, 2)
        return (
            by_unit(plant, positions, "position_m", "heading_rad")
            | by_unit(plant, velocities, "velocity_mps", "yaw_rate_radps")
            | by_unit(plant, efforts * plant.inertia, "force_n", "torque_n_m")
        )

    def sampled_gain(self, plant: Plant) -> Matrix:
        """The discrete LQR gain K. It is solved in units of `largest`, to be well conditioned."""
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
    """Linear quadratic regulator (LQR), with weights by Bryson's rule."""

    kind: Literal["lqr"] = "lqr"
    feed_forward: Switch = True
    """Whether to add the reference's acceleration and cancel the estimated disturbance."""
    sampled: Switch = True
    """Whether to design the gain in discrete time, for the control period. Otherwise it is designed
    in continuous time.
    """

    def gain(self, plant: Plant) -> Matrix:
        """The gain K, from errors in position and velocity to acceleration."""
        if self.sampled:
            return self.sampled_gain(plant)
        q, r = map(bryson_weights, self.largest(plant))
        return lqr_gain(*double_integrator(len(plant.axes)), q, r)

    def build(self, plant: Plant, guidance: Guidance) -> "Lqr":
        law = Lqr(plant, self.gain(plant), self.feed_forward)
        law.gains |= self.weights(plant)
        return law


class Lqr:
    """The LQR law. Without feed-forward it leaves out q̈_ref and d̂."""

    def __init__(self, plant: Plant, gain: Matrix, feed_forward: bool = True) -> None:
        self.gains = feedback_gains(gain)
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
