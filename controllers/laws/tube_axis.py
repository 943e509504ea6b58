"""One axis of `tube-mpc`: an observer, a nominal MPC, and the ancillary feedback between them."""

import numpy as np
from scipy.linalg import solve_discrete_are

from controllers.design import double_integrator, zero_order_hold
from controllers.laws.horizon import Horizon, Parameters, Problem, StateLimits
from controllers.laws.lqr import scaled_model
from controllers.laws.tube import Extents, Tube
from controllers.qp import SolverError
from rt_core.frames import Matrix, Vector

_BRAKING_SEGMENTS = 6
# This weight makes the limits hard in effect, yet a start outside them is still feasible.
_SLACK_WEIGHT = 1e9


def safe_set(
    lowest: float, highest: float, speed: float, acceleration: float, period_s: float
) -> tuple[Matrix, Vector]:
    """A control invariant set, rows · (q, q̇) ≤ most, of states that can stop inside the box.

    The braking distance at `acceleration` is bounded from above by straight segments, which makes
    the set invariant. An MPC that stays in it is recursively feasible, however short its horizon.
    """
    speeds = np.linspace(0, speed, _BRAKING_SEGMENTS + 1)
    slopes = np.append(0.0, np.maximum(speeds[1:] / acceleration, period_s / 2))
    distances = np.cumsum(slopes) * speed / _BRAKING_SEGMENTS
    rows = np.vstack([np.column_stack([np.ones_like(slopes), slopes]), [0.0, 1.0]])
    spare = slopes * speeds - distances
    most = np.concatenate([highest + spare, [speed], spare - lowest, [speed]])
    return np.vstack([rows, -rows])[np.isfinite(most)], most[np.isfinite(most)]


class TubeAxis:
    """Tube MPC of one double integrator.

    `box` holds the lowest and the highest position. `acceptable` holds the errors and the
    acceleration that each cost 1, by Bryson's rule.
    """

    def __init__(
        self,
        tube: Tube,
        box: tuple[float, float],
        limits: Extents,
        acceptable: Extents,
        period_s: float,
        steps: int,
    ) -> None:
        self.tube = tube
        self.failure: SolverError | None = None
        self._period_s = period_s
        self._a, b = zero_order_hold(*double_integrator(1), period_s)
        self._b = b[:, 0]
        self._input_limit = limits.acceleration - tube.size.acceleration
        inner = box[0] + tube.size.position, box[1] - tube.size.position
        speed = limits.velocity - tube.size.velocity
        rows, most = safe_set(*inner, speed, self._input_limit, period_s)

        self._scale, self._effort = acceptable.state, acceptable.acceleration
        sizes = np.linalg.norm(rows * self._scale, axis=1)
        self._rows, self._most = rows / sizes[:, None], most / sizes
        self._scaled_rows = np.array([self._rows * self._scale] * steps)
        a, b = scaled_model(*double_integrator(1), self._scale, np.array([self._effort]), period_s)
        q, r = np.eye(2), np.eye(1)
        self._horizon = Horizon(
            Problem(
                a=np.array([a] * steps),
                b=np.array([b] * steps),
                q=q,
                r=r,
                terminal=solve_discrete_are(a, b, q, r),
                moves=steps,
                largest_input=np.array([self._input_limit / self._effort]),
                slack_weight=_SLACK_WEIGHT,
            )
        )
        self._observed = self._nominal = np.zeros(2)
        self.gains = {
            "ancillary_kp_per_s2": tube.feedback[0],
            "ancillary_kd_per_s": tube.feedback[1],
            "observer_position_gain": tube.observer[0],
            "observer_velocity_gain": tube.observer[1],
            "tube_m": tube.size.position,
            "tube_mps": tube.size.velocity,
            "tube_mps2": tube.size.acceleration,
            "nominal_limit_mps": speed,
            "nominal_limit_mps2": self._input_limit,
        }

    def restart(self, reading: Vector) -> bool:
        """Centre the tube on a reading, and return whether it then lies within the limits."""
        self._observed = self._nominal = reading
        return bool(np.all(self._rows @ reading <= self._most))

    def observe(self, reading: Vector) -> bool:
        """Correct the observer, and return whether the reading agrees with the error bounds."""
        self._observed = self._observed + self.tube.observer * (reading - self._observed)
        # The tube is at least as wide as the sensor's error, so a valid reading is within twice it.
        return bool(np.all(np.abs(reading - self._nominal) <= 2 * self.tube.size.state))

    def acceleration(self, ahead: Matrix) -> float:
        """The command. `ahead` has a row (q, q̇, q̈) of the reference for now and for each step."""
        planned = self._plan(ahead[:, :2], ahead[:-1, 2])
        command = planned - float(self.tube.feedback @ (self._observed - self._nominal))
        self._nominal = self._a @ self._nominal + self._b * planned
        self._observed = self._a @ self._observed + self._b * command
        return command

    def _plan(self, states: Matrix, accelerations: Vector) -> float:
        jumps = states[:-1] @ self._a.T + np.outer(accelerations, self._b) - states[1:]
        error = (self._nominal - states[0]) / self._scale
        offsets = (jumps / self._scale).ravel()
        parameters = Parameters(error, np.zeros(1), offsets, accelerations / self._effort).joined()
        limits = StateLimits(self._scaled_rows, self._most - states[1:] @ self._rows.T)
        try:
            wanted = self._horizon.solve(parameters, limits)[0] * self._effort
            self.failure = None
        except SolverError as error:  # braking never leaves the safe set
            wanted, self.failure = -self._nominal[1] / self._period_s, error
        return float(min(self._input_limit, max(-self._input_limit, wanted)))
