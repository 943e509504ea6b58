"""Shadow mode: runs a law on a logged flight, and compares its demand with the logged commands."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from bench.files.importers.recording import WRENCH_GAUGES
from bench.scoring.replay_columns import LOGGED, SHADOW
from controllers.allocation.geometry import wrench_of
from controllers.dynamics.plant import Plant
from rt_core.clock import Every, nanoseconds
from rt_core.frames import TABLE_AXES, Vector, body_to_table, wrap
from rt_core.messages import Decision, Estimate, Reference
from rt_core.stages import Guidance, Law, Push
from rt_core.vehicle import Vehicle


class LoggedThrust:
    """What a logged command would do to the vehicle as stated."""

    def __init__(self, vehicle: Vehicle, plant: Plant) -> None:
        self._wrenches = np.array([wrench_of(thruster) for thruster in vehicle.channels])
        self._inertia = plant.inertia
        self._delay_ns, self._droop = nanoseconds(vehicle.valves.delay_s), vehicle.valves.droop

    def pushes(self, logged: Decision, heading_rad: float) -> list[Push]:
        """One push, spread over the short time until the next pose."""
        command = logged.command
        if command is None or not command.hold_ns:
            return []
        if widths_ns := [pulse.width_ns for pulse in command.pulses]:
            if not (longest_ns := max(widths_ns)):
                return []
            supply = 1 / (1 + self._droop * (sum(widths_ns) / longest_ns - 1))
            wrench = np.dot(widths_ns, self._wrenches) * (supply / command.hold_ns)
        else:
            wrench = np.nan_to_num([(logged.gauges or {}).get(name, 0.0) for name in WRENCH_GAUGES])
        acceleration = body_to_table(wrench, heading_rad) / self._inertia
        start_ns = logged.t_ns + self._delay_ns
        return [Push(start_ns, start_ns + command.hold_ns, acceleration.tolist())]


class Shadow:
    """The law runs once a valve period. Its demand is set beside the log's mean over the last."""

    def __init__(self, law: Law, guidance: Guidance, plant: Plant) -> None:
        self.law = law
        self._guidance = guidance
        self._period_ns = nanoseconds(plant.period_s)
        self._control: Every | None = None
        self._given, self._since_ns = np.zeros(3), 0
        self._demand: Vector | None = None
        self._pairs = array("d")

    def step(
        self, estimate: Estimate, pushes: Sequence[Push]
    ) -> tuple[Reference, Vector | None, dict[str, float]]:
        """The reference; and on a control tick the demand, and gauges for the period just ended."""
        now_ns, demand, gauges = estimate.t_ns, None, {}
        if self._control is None:
            self._guidance.start(estimate)
            self._control = Every(self._period_ns, now_ns, early_ns=self._period_ns // 20)
        reference = self._guidance.reference(now_ns)
        if self._control.due(now_ns):
            if self._demand is not None:
                pair = [*(self._given / (now_ns - self._since_ns)).tolist(), *self._demand.tolist()]
                self._pairs.extend(pair)
                gauges = dict(zip(LOGGED + SHADOW, pair, strict=True))
            position = estimate.position.copy()
            position[2] = reference.position[2] + wrap(position[2] - reference.position[2])
            demand = self.law.acceleration(replace(estimate, position=position), reference)
            self._demand, self._given, self._since_ns = demand, np.zeros(3), now_ns
        for start_ns, end_ns, acceleration in pushes:
            self._given += np.multiply(acceleration, end_ns - start_ns)
        return reference, demand, gauges

    def statistics(self) -> dict[str, dict[str, Any]]:
        pairs = np.frombuffer(self._pairs).reshape(-1, 2, 3).T
        return {
            axis.position: {
                "logged_rms": float(np.sqrt(np.mean(logged**2))),
                "shadow_rms": float(np.sqrt(np.mean(shadow**2))),
                "correlation": (
                    float(np.corrcoef(logged, shadow)[0, 1])
                    if logged.std() and shadow.std()
                    else None
                ),
            }
            for axis, (logged, shadow) in zip(TABLE_AXES, pairs, strict=True)
            if logged.size > 2
        }
