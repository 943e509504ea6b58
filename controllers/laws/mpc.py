"""Linear model predictive control (MPC) with reference preview, after Manzoor (2011).

    minimise    Σ xᵀQx + (u − ū)ᵀR(u − ū) + ΔuᵀWΔu,    x = (e, ė)
    subject to  hard limits on u and Δu, and soft limits on q and q̇

The nominal input ū = q̈_ref − f − d̂ is the one that follows the reference. The drift is linearised
at each previewed reference, so the model varies along the horizon. The terminal cost solves the
Riccati equation, so the feedback equals that of `lqr` while no constraint is active.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.linalg import solve_discrete_are

from controllers.design import double_integrator
from controllers.dynamics.plant import Plant
from controllers.laws.gains import by_unit
from controllers.laws.horizon import Horizon, Problem
from controllers.laws.lqr import BrysonSettings, Lqr, scaled_model
from controllers.laws.mpc_limits import SoftLimits, corner
from controllers.laws.mpc_model import Signals, VaryingModel, error_basis
from controllers.laws.preview import Preview
from controllers.qp import UNBOUNDED, Solver, SolverError
from rt_core.clock import nanoseconds
from rt_core.frames import Vector
from rt_core.messages import Estimate, Event, Reference
from rt_core.settings import Count, NonNegative, Number, Positive
from rt_core.stages import Guidance

Steps = Annotated[Count, Field(ge=1, le=200)]


class MpcSettings(BrysonSettings):
    """Model predictive control (MPC), with reference preview and limits on inputs and states."""

    kind: Literal["mpc"] = "mpc"
    horizon: Steps = 20
    """The prediction horizon, in control periods. A position limit is seen only within it, so it
    should cover the time that braking takes.
    """
    control_horizon: Steps | None = None
    """The number of control periods in which the input is free to change; it cannot exceed
    `horizon`. If left out, it equals `horizon`.
    """
    change_weight: NonNegative = 0.0
    """The cost of a change in the input from one period to the next, relative to the cost of an
    input of the same size. A larger value gives smoother commands.
    """
    force_limit_n: Positive | None = None
    """A hard limit on the force along each axis. If left out, it is the largest force that the
    vehicle can give along an axis.
    """
    torque_limit_n_m: Positive | None = None
    """A hard limit on the torque. If left out, it is the largest torque that the vehicle can give.
    """
    force_rate_limit_n_per_s: Positive | None = None
    """A hard limit on how fast the force along each axis may change. If left out, there is no
    limit.
    """
    torque_rate_limit_n_m_per_s: Positive | None = None
    """A hard limit on how fast the torque may change. If left out, there is no limit."""
    speed_limit_mps: Positive | None = None
    """A soft limit on the speed along each axis. If left out, there is no limit."""
    spin_limit_radps: Positive | None = None
    """A soft limit on the yaw rate. If left out, there is no limit."""
    position_min_m: tuple[Number, ...] | None = None
    """A soft lower limit on the position, with one entry for each linear axis. If left out, there
    is no lower limit.
    """
    position_max_m: tuple[Number, ...] | None = None
    """A soft upper limit on the position, with one entry for each linear axis. If left out, there
    is no upper limit.
    """
    slack_weight: Positive = 1e4
    """The cost of violating a soft limit, relative to the cost of a tracking error of the same
    size.
    """
    solver: Solver = "daqp"
    """The quadratic programming solver: DAQP is an active-set method, and OSQP is an
    operator-splitting method.
    """
    most_iterations: Annotated[Count, Field(ge=1, le=100_000)] | None = None
    """The solver's iteration limit; in a period that exceeds it, the law falls back to LQR. If left
    out, it is 1,000 for DAQP and 10,000 for OSQP.
    """

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        if (self.control_horizon or 0) > self.horizon:
            raise ValueError(
                f"control_horizon is {self.control_horizon}; "
                f"it cannot exceed horizon, {self.horizon}"
            )
        corners = zip(self.position_min_m or (), self.position_max_m or (), strict=False)
        if any(least > most for least, most in corners):
            raise ValueError("position_min_m is above position_max_m")
        return self

    def problem(self, plant: Plant) -> Problem:
        """The problem for a plant with no drift, in units of `largest`, where Q = I and R = I."""
        states, efforts = self.largest(plant)
        a, b = scaled_model(*double_integrator(len(efforts)), states, efforts, plant.period_s)
        q, r, forces = np.eye(len(states)), np.eye(len(efforts)), efforts * plant.inertia
        limits = self.force_limit_n, self.torque_limit_n_m
        rates = self.force_rate_limit_n_per_s, self.torque_rate_limit_n_m_per_s
        change = plant.stated_or(np.full(len(efforts), np.inf), *rates) * plant.period_s / forces
        return Problem(
            a=np.array([a] * self.horizon),
            b=np.array([b] * self.horizon),
            q=q,
            r=r,
            terminal=solve_discrete_are(a, b, q, r),
            moves=self.control_horizon or self.horizon,
            largest_input=plant.stated_or(plant.authority * plant.inertia, *limits) / forces,
            largest_change=np.minimum(change, UNBOUNDED) if any(rates) else None,
            change_weight=self.change_weight,
            slack_weight=self.slack_weight,
            solver=self.solver,
            most_iterations=self.most_iterations,
        )

    def state_box(self, plant: Plant) -> tuple[Vector, Vector]:
        """The lower and upper limits on the state (q, q̇), which are infinite where left out."""
        unlimited = np.full(len(plant.axes), np.inf)
        speeds = plant.stated_or(unlimited, self.speed_limit_mps, self.spin_limit_radps)
        lowest = corner(plant, self.position_min_m, "position_min_m", -np.inf)
        highest = corner(plant, self.position_max_m, "position_max_m", np.inf)
        return np.concatenate([lowest, -speeds]), np.concatenate([highest, speeds])

    def build(self, plant: Plant, guidance: Guidance) -> "Mpc":
        return Mpc(self, plant, guidance)


class Mpc:
    """The MPC law. While its solver fails, it falls back to LQR within the same hard limits."""

    def __init__(self, settings: MpcSettings, plant: Plant, guidance: Guidance) -> None:
        self.events: list[Event] = []
        steps = settings.horizon
        self._plant = plant
        self._guidance = guidance
        self._states, self._efforts = settings.largest(plant)
        self._problem = settings.problem(plant)
        self._preview = Preview(guidance, nanoseconds(plant.period_s), steps + 1)
        self._limits = SoftLimits(*settings.state_box(plant), self._states, guidance, steps)
        self._model = VaryingModel(plant, self._states, self._efforts, steps)
        self._fallback = Lqr(plant, settings.sampled_gain(plant))
        self._failures = 0
        forces = self._problem.largest_input * self._efforts * plant.inertia
        self.gains = self._fallback.gains | settings.weights(plant)
        self.gains |= by_unit(plant, forces, "force_limit_n", "torque_limit_n_m")

        self._signals = Signals(np.zeros((Signals.row_count(steps), len(plant.axes))))
        self._flat = self._signals.rows.reshape(-1)
        self._basis = error_basis(plant, steps, self._states, self._efforts)
        self._horizon = Horizon(self._problem, self._basis)

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        signals, new_times_ns = self._signals, self._preview.advance(estimate.t_ns)
        signals.position[:] = estimate.position
        signals.velocity[:] = estimate.velocity
        signals.disturbance[:] = estimate.disturbance
        signals.reference_position[:] = reference.position
        signals.reference_velocity[:] = reference.velocity
        for t_ns in new_times_ns:
            self._look_ahead(t_ns)
        limits = None
        if self._limits.needed:
            limits = self._limits.ahead(new_times_ns, signals.preview_state[1:])
        try:
            if self._plant.drift:
                signals.disturbance += self._model.remainder(estimate, reference)
                self._horizon = Horizon(self._model.applied_to(self._problem), self._basis)
            demand = self._horizon.solve(self._flat, limits)[: len(self._efforts)] * self._efforts
        except (SolverError, np.linalg.LinAlgError) as error:
            demand = self._fall_back(estimate, reference, error)
        else:
            if self._failures:
                self.events.append(Event("solver_recovered", f"after {self._failures} periods"))
                self._failures = 0
        signals.last_demand[:] = demand
        return demand

    def _look_ahead(self, t_ns: int) -> None:
        ahead = self._guidance.reference(t_ns)
        self._signals.slide(ahead)
        if self._plant.drift:
            self._signals.preview_drift[-1] = self._model.extend(t_ns, ahead)

    def _fall_back(self, estimate: Estimate, reference: Reference, error: Exception) -> Vector:
        if not self._failures:
            self.events.append(Event("solver_failed", f"{error}; flying on LQR"))
        self._failures += 1
        demand, problem = self._fallback.acceleration(estimate, reference), self._problem
        if problem.largest_change is not None:
            last, change = self._signals.last_demand, problem.largest_change * self._efforts
            demand = np.clip(demand, last - change, last + change)
        largest = problem.largest_input * self._efforts
        return np.clip(demand, -largest, largest)
