"""Output-feedback tube MPC, after Mayne, Seron and Raković (2005).

    u = v − K(x̂ − z) − f − d̂

An MPC plans the nominal state z and input v within limits that are tightened by the size of a tube.
The ancillary feedback K keeps the true state inside that tube around z. The limits therefore hold
for as long as the errors stay within their stated bounds.
"""

import itertools
import math
from collections import deque
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from controllers.dynamics.plant import Plant
from controllers.laws.lqr import BrysonSettings, Lqr
from controllers.laws.mpc_limits import corner
from controllers.laws.preview import Preview
from controllers.laws.tracking import stacked
from controllers.laws.tube import Extents, design_tube
from controllers.laws.tube_axis import TubeAxis
from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate, Event, Reference
from rt_core.settings import Count, NonNegative, Number, Positive, Share
from rt_core.stages import Guidance

# On an axis with no position limit, the tube is sized as if it had this many length scales of room.
_OPEN_ROOM = 25
# These defaults suit a vehicle on a table.
_DEFAULT_SPEED_MPS = 0.1
_DEFAULT_ERRORS = Extents(0.004, 0.002, 2e-4)


class TubeMpcSettings(BrysonSettings):
    """Tube model predictive control, whose limits hold for all errors within stated bounds."""

    kind: Literal["tube-mpc"] = "tube-mpc"
    horizon: Annotated[Count, Field(ge=1, le=50)] = 10
    """The prediction horizon, in control periods. The limits hold at any horizon."""
    position_min_m: tuple[Number, ...] | None = None
    """A hard lower limit on the position, with one entry for each linear axis. If left out, it is
    the end of the slot in a constellation slot, and elsewhere there is no limit.
    """
    position_max_m: tuple[Number, ...] | None = None
    """A hard upper limit on the position, with one entry for each linear axis. If left out, it is
    the end of the slot in a constellation slot, and elsewhere there is no limit.
    """
    speed_limit_mps: Positive | None = None
    """A hard limit on the speed along each axis. If left out it is 0.1 m/s, or in a constellation
    slot the drift speed at the top of the slot.
    """
    force_limit_n: Positive | None = None
    """A hard limit on the force along each axis. If left out, it is the force that the vehicle can
    give along all axes at once.
    """
    position_error_m: Positive | None = None
    """The bound on the error of the position estimate along each axis. If left out, it is 0.004 m
    on a table and the sensors' position noise in orbit.
    """
    velocity_error_mps: Positive | None = None
    """The bound on the error of the velocity estimate along each axis. If left out it is 0.002 m/s,
    or in orbit the sensors' velocity noise if they have any.
    """
    disturbance_mps2: NonNegative | None = None
    """The bound on the acceleration along each axis that neither the model nor the estimator
    explains. If left out, it is 0.0002 m/s² on a table and zero in orbit.
    """
    thrust_error: Share = 0.1
    """The bound on the error in thrust, as a share of the commanded thrust."""

    def build(self, plant: Plant, guidance: Guidance) -> "TubeMpc":
        return TubeMpc(self, plant, guidance)

    def axes(self, plant: Plant) -> dict[int, TubeAxis]:
        """A controller for each linear axis, by index. Raises ValueError if no tube fits."""
        lowest = corner(plant, self.position_min_m, "position_min_m", -np.inf)
        highest = corner(plant, self.position_max_m, "position_max_m", np.inf)
        if np.any(lowest >= highest):
            raise ValueError("controller.position_min_m should be below position_max_m")
        reserve = self._largest_drift(plant, lowest, highest)
        acceptable = np.concatenate(self.largest(plant)).reshape(3, -1)
        stated = self.position_error_m, self.velocity_error_mps, self.disturbance_mps2
        position_m, velocity_mps, unknown_mps2 = (
            default if each is None else each
            for each, default in zip(stated, _DEFAULT_ERRORS, strict=True)
        )
        axes = {}
        for n in plant.linear:
            input_limit = plant.authority[n] / math.sqrt(len(plant.linear))
            if self.force_limit_n:
                input_limit = min(plant.authority[n], self.force_limit_n / plant.inertia[n])
            if reserve[n] >= input_limit:
                raise ValueError("no invariant set fits: the plant's drift takes all of the thrust")
            room = (highest[n] - lowest[n]) / 2
            room = room if room < np.inf else _OPEN_ROOM * plant.length_scale_m
            limits = Extents(
                room, self.speed_limit_mps or _DEFAULT_SPEED_MPS, input_limit - reserve[n]
            )
            errors = Extents(
                position_m, velocity_mps, unknown_mps2 + self.thrust_error * input_limit
            )
            tube, box = design_tube(plant.period_s, errors, limits), (lowest[n], highest[n])
            weights = Extents(*acceptable[:, n])
            axes[n] = TubeAxis(tube, box, limits, weights, plant.period_s, self.horizon)
        return axes

    def _largest_drift(self, plant: Plant, lowest: Vector, highest: Vector) -> Vector:
        """The largest drift at the corners of the limits, which is where a linear drift peaks."""
        places = np.nan_to_num([lowest, highest], posinf=0.0, neginf=0.0).T
        speeds = np.outer(plant.per_axis(self.speed_limit_mps or _DEFAULT_SPEED_MPS, 0.0), (-1, 1))
        corners = np.array(list(itertools.product(*places, *speeds)))
        drifts = [plant.drift_at(0.0, *np.split(each, 2)) for each in corners]
        return np.asarray(np.abs(drifts).max(axis=0))


class TubeMpc:
    """The tube MPC law. Each linear axis is controlled separately, and angles are left to LQR.

    The estimate is treated as a measurement with a bounded error.
    """

    def __init__(self, settings: TubeMpcSettings, plant: Plant, guidance: Guidance) -> None:
        self.events: list[Event] = []
        self.axes = settings.axes(plant)
        self._plant = plant
        self._guidance = guidance
        self._angles = Lqr(plant, settings.sampled_gain(plant))
        self._preview = Preview(guidance, nanoseconds(plant.period_s), settings.horizon + 1)
        self._ahead: deque[Matrix] = deque(maxlen=settings.horizon + 1)
        self._step_times_s = np.arange(settings.horizon + 1) * plant.period_s
        self._last_s = -math.inf
        self._reported: set[str] = set()
        self.gains = self._angles.gains | settings.weights(plant)
        for n, axis in self.axes.items():
            for name, value in axis.gains.items():
                self.gains.setdefault(name, np.full(len(plant.axes), np.nan))[n] = value

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        plant, t_s = self._plant, estimate.t_ns / SECOND
        ahead = self._reference_ahead(estimate.t_ns, reference)
        readings = np.array([estimate.position, estimate.velocity])
        known = estimate.disturbance + plant.drift_at(t_s, estimate.position, estimate.velocity)
        resumed, self._last_s = t_s - self._last_s > 1.5 * plant.period_s, t_s

        demand = self._angles.acceleration(estimate, reference)
        for n, axis in self.axes.items():
            name, broken = plant.axes[n].position, not (resumed or axis.observe(readings[:, n]))
            if broken:
                self._report_once(
                    "tube_left", f"{name} strayed further than the error bounds allow"
                )
            if (resumed or broken) and not axis.restart(readings[:, n]):
                self._report_once(
                    "outside_limits", f"{name} is too near its limits for any guarantee"
                )
            demand[n] = axis.acceleration(ahead[:, :, n]) - known[n]
            if axis.failure:
                self._report_once("solver_failed", f"{axis.failure}; braking")
        return demand

    def _reference_ahead(self, now_ns: int, reference: Reference) -> Matrix:
        """The reference (q, q̇, q̈) at each step of the horizon, starting from the one handed in.

        In a formation, consensus moves that reference away from the guidance. As in `mpc`, the
        offset is predicted to keep its present velocity.
        """
        for t_ns in self._preview.advance(now_ns):
            self._ahead.append(stacked(self._guidance.reference(t_ns)))
        planned = self._guidance.reference(now_ns)
        offset = reference.position - planned.position
        offset_rate = reference.velocity - planned.velocity
        ahead = np.array(self._ahead)
        positions, velocities, _ = ahead.transpose(1, 0, 2)
        positions += offset + np.outer(self._step_times_s, offset_rate)
        velocities += offset_rate
        return ahead

    def _report_once(self, name: str, detail: str) -> None:
        if detail not in self._reported:
            self._reported.add(detail)
            self.events.append(Event(name, detail))
