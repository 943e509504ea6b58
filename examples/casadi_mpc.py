"""Nonlinear model predictive control (NMPC) with reference preview, written in CasADi.

    minimise    Σ |(q − q_ref) / q₀|² + |(q̇ − q̇_ref) / v₀|² + |u − ū|²
    subject to  q̈ = R(ψ) diag(authority) u + d̂,    −1 ≤ u ≤ 1

The input u is the thrust and torque in the body frame, as a share of the largest. The rotation R(ψ)
makes the problem nonlinear: where the vehicle can push depends on the heading that it plans. ū is
the input that follows the reference against the estimated disturbance d̂.

    pip install casadi
    airbed run examples/casadi_mpc.toml --rig hil
"""

import casadi as ca
import numpy as np


def rotation(heading):
    """From the body frame to the table frame."""
    cos, sin = ca.cos(heading), ca.sin(heading)
    return ca.blockcat([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


class Nmpc:
    def __init__(self, plant, guidance, steps=8, step_s=0.5, position_m=0.02, heading_rad=0.05):
        self.guidance, self.gauges = guidance, {}
        self.ahead_ns = [round(1e9 * step_s * (k + 1)) for k in range(steps)]
        self.plan = np.zeros(3 * steps)

        # Single shooting: the predicted states are functions of the inputs.
        inputs, ahead = ca.SX.sym("u", 3, steps), ca.SX.sym("ahead", 9, steps)
        now = ca.SX.sym("now", 9)
        position, velocity, disturbance = ca.vertsplit(now, 3)
        position_scale = np.array([position_m, position_m, heading_rad])  # Bryson's rule
        velocity_scale = np.sqrt(position_scale * plant.authority)
        residuals, accelerations = [], []
        for k in range(steps):
            ref_position, ref_velocity, ref_acceleration = ca.vertsplit(ahead[:, k], 3)
            heading = position[2] + velocity[2] * step_s / 2
            accelerations.append(rotation(heading) @ (plant.authority * inputs[:, k]))
            total = accelerations[k] + disturbance
            position = position + velocity * step_s + total * step_s**2 / 2
            velocity = velocity + total * step_s
            residuals += [
                (position - ref_position) / position_scale,
                (velocity - ref_velocity) / velocity_scale,
                (total - ref_acceleration) / plant.authority,
            ]

        # One Gauss-Newton step of sequential quadratic programming is a QP for the change of plan.
        plan, residual = ca.vec(inputs), ca.vertcat(*residuals)
        jacobian = ca.jacobian(residual, plan)
        terms = [jacobian.T @ jacobian, jacobian.T @ residual]
        self.linearise = ca.Function("linearise", [plan, now, ahead], terms)
        self.solve = ca.conic("solve", "daqp", {"h": terms[0].sparsity()})
        self.first = ca.Function("first", [plan, now], [accelerations[0]])

    def acceleration(self, estimate, reference):
        now = np.concatenate([estimate.position, estimate.velocity, estimate.disturbance])
        ahead = [self.guidance.reference(estimate.t_ns + t_ns) for t_ns in self.ahead_ns]
        ahead = np.array([[*each.position, *each.velocity, *each.acceleration] for each in ahead])

        # Real-time iteration: one step a period, from the last plan, so the work is bounded.
        hessian, gradient = self.linearise(self.plan, now, ahead.T)
        found = self.solve(h=hessian, g=gradient, lbx=-1 - self.plan, ubx=1 - self.plan)
        change = found["x"].full().ravel()
        self.plan += change

        self.gauges = {"planned_peak_share": abs(self.plan).max(), "sqp_step": abs(change).max()}
        return self.first(self.plan, now).full().ravel()
