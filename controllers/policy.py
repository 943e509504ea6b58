"""The observation and the actions of a learnt policy, which are the same in training and flight."""

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from controllers.allocation.mixer import Mixer
from controllers.dynamics.plant import Plant
from rt_core.errors import choices
from rt_core.frames import Vector, body_to_table, table_to_body
from rt_core.messages import Estimate, Reference
from rt_core.stages import Duties, Order

ActionKind = Literal["acceleration", "duties", "valves"]
# Every entry of an observation is saturated here, so that its space has bounds.
LARGEST_OBSERVED = 100.0
# The settings that each actuator has under `valves`. The first is always that of rest.
_ON_OFF, _BOTH_WAYS, _SWIVEL = (0.0, 1.0), (0.0, 1.0, -1.0), (0.0, 0.5, 1.0, -0.5, -1.0)


class Observations:
    """The tracking errors, the feedforward and the disturbance, each in its natural unit.

    In order: reference minus estimate in position and in velocity, the reference's acceleration
    less the plant's drift, and the estimated disturbance. On a table they are in the body frame,
    and the vehicle's own yaw rate follows.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        speed = plant.reach * plant.bandwidth
        units = [plant.reach, speed, plant.authority, plant.authority]
        self._units = np.concatenate([*units, speed[2:]] if plant.vehicle else units)
        self.size = len(self._units)

    def of(self, estimate: Estimate, reference: Reference) -> NDArray[np.float32]:
        plant, feedforward = self._plant, reference.acceleration
        if plant.drift:
            drift = plant.drift(estimate.t_ns / 1e9, estimate.position, estimate.velocity)
            feedforward = feedforward - drift
        parts = [
            reference.position - estimate.position,
            reference.velocity - estimate.velocity,
            feedforward,
            estimate.disturbance,
        ]
        if plant.vehicle:
            heading_rad = float(estimate.position[2])
            parts = [table_to_body(part.tolist(), heading_rad) for part in parts]
            parts.append(estimate.velocity[2:])
        scaled = np.concatenate(parts) / self._units
        return np.asarray(scaled.clip(-LARGEST_OBSERVED, LARGEST_OBSERVED), np.float32)


class Actions:
    """One kind of action. Raises ValueError if the plant cannot take that kind.

    A continuous action runs from `lowest` to 1. A discrete one indexes each of `levels`.
    """

    def __init__(self, plant: Plant, kind: str) -> None:
        if kind not in get_args(ActionKind):
            raise ValueError(f"action: found {kind!r}. {choices(str(kind), get_args(ActionKind))}")
        self._plant = plant
        self.fires_valves = kind != "acceleration"
        self.lowest: Vector = -np.ones(len(plant.axes))
        self.levels: list[tuple[float, ...]] = []
        if self.fires_valves:
            self.lowest = mixer_of(plant).lowest
        if kind == "valves" and (vehicle := plant.vehicle):
            self.levels = [_BOTH_WAYS if t.is_reversible else _ON_OFF for t in vehicle.thrusters]
            self.levels += [_SWIVEL] * len(vehicle.swivels) + [_BOTH_WAYS] * bool(vehicle.rotor)

    def order(self, action: Any, estimate: Estimate) -> Order:
        """An action as the tick takes it. NaN is passed on, for the supervisor to see."""
        shares = np.array(action, dtype=np.float64)
        if shares.shape != self.lowest.shape:
            raise ValueError(f"an action of shape {shares.shape}, not {self.lowest.shape}")
        if not np.isfinite(shares).all():
            return Duties(shares) if self.fires_valves else shares
        if self.levels:
            picks = list(zip(self.levels, shares.tolist(), strict=True))
            if not all(pick in range(len(levels)) for levels, pick in picks):
                raise ValueError(f"the action {shares.tolist()}, which is outside its space")
            shares = np.array([levels[int(pick)] for levels, pick in picks])
        if self.fires_valves:
            return Duties(shares)
        wanted: Vector = shares * self._plant.authority
        if self._plant.vehicle:
            return body_to_table(wanted.tolist(), float(estimate.position[2]))
        return wanted

    def of_acceleration(self, acceleration: Vector, estimate: Estimate) -> Vector:
        """The action of the kind `acceleration` that asks for this u."""
        if self._plant.vehicle:
            acceleration = table_to_body(acceleration.tolist(), float(estimate.position[2]))
        return acceleration / self._plant.authority


def mixer_of(plant: Plant) -> Mixer:
    """Raises ValueError for a plant whose actuators a law cannot command itself."""
    if plant.vehicle is None or plant.drift:
        raise ValueError(
            "duties need a vehicle on a plain table. In an orbit, real or scaled, a law must "
            "return an acceleration"
        )
    return Mixer(plant.vehicle)
