"""The motion of a target that a tracker sees, from a constant-velocity Kalman filter on each axis.

    q̈ = noise,   z = q + noise

The filter and the checks of each reading are those that serve the vehicle, with a state apart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from controllers.dynamics.plant import Plant
from controllers.estimation.kalman import KalmanSettings
from rt_core.clock import SECOND
from rt_core.envelope import Limits
from rt_core.messages import SAFE, Event, Measurement
from rt_core.sensor_monitor import SensorMonitor
from rt_core.stages import Actuation
from rt_core.target import TARGET, TARGET_COLUMNS, TARGET_QUANTITIES, TargetSettings, unmarked
from rt_core.vehicle import Sensor

# The target counts as seen once it has been tracked for this long, when its velocity is known.
_CONVERGES_NS = SECOND
# The time at which the gauges held. A log has them only once in each control period.
ESTIMATED_AT = "est_target_t_s"
GAUGES = (*(f"est_{name}" for name in TARGET_COLUMNS), ESTIMATED_AT, "target_seen")


class TargetState(NamedTuple):
    """A target's motion at one time. Vectors in the plane are complex, x + iy."""

    t_ns: int
    centre: complex
    heading_rad: float
    velocity: complex = 0j
    spin_radps: float = 0.0

    def at(self, t_ns: int) -> "TargetState":
        """The state at another time, if the velocity and the spin stay as they are."""
        dt, velocity, spin = (t_ns - self.t_ns) / SECOND, self.velocity, self.spin_radps
        return TargetState(
            t_ns, self.centre + velocity * dt, self.heading_rad + spin * dt, velocity, spin
        )


@dataclass
class Target:
    """What guidance knows of the target. `state` is the latest from a time when it was seen."""

    state: TargetState | None = None
    is_seen: bool = False
    acceleration_noise_mps2: float = 0.0

    def sigma_m(self, t_ns: int) -> float:
        """How far the target may have wandered from its prediction: √(q t³ / 3), on each axis."""
        unseen_s = max(0, t_ns - self.state.t_ns) / SECOND if self.state else 0.0
        return self.acceleration_noise_mps2 * math.sqrt(unseen_s**3 / 3)


class TargetFilter:
    """Keeps `target` up to date, and logs when it is found and lost."""

    def __init__(
        self, settings: TargetSettings, sensor: Sensor, plant: Plant, limits: Limits
    ) -> None:
        self.target = Target(acceleration_noise_mps2=settings.acceleration_noise_mps2)
        self.events: list[Event] = []
        self._kalman = KalmanSettings(
            acceleration_noise_mps2=settings.acceleration_noise_mps2,
            acceleration_noise_radps2=settings.acceleration_noise_radps2,
            # An estimated acceleration would be extrapolated, with its noise, through a loss.
            disturbance_mps2=0.0,
            disturbance_radps2=0.0,
            disturbance_drift_mps2=0.0,
            disturbance_drift_radps2=0.0,
        ).build(plant, {TARGET: sensor})
        self._kalman.expect(0, Actuation(replace(SAFE, floating=True)))
        self._monitor = SensorMonitor(
            {TARGET: sensor}, {"position_m": limits.speed_mps, "heading_rad": limits.spin_radps}
        )
        self._lost_ns = self._monitor.limits_ns(settings.lost_after_s)[TARGET]
        self._used_ns = dict.fromkeys(TARGET_QUANTITIES.values(), -self._lost_ns - 1)
        self._tracked_since_ns: int | None = None

    @property
    def gauges(self) -> dict[str, float]:
        if not (state := self.target.state):
            return {"target_seen": 0.0}
        t_ns, centre, heading_rad, velocity, spin_radps = state
        motion = centre.real, centre.imag, heading_rad, velocity.real, velocity.imag, spin_radps
        return dict(zip(GAUGES, (*motion, t_ns / SECOND, float(self.target.is_seen)), strict=True))

    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        state = self._filtered(now_ns, measurements)
        target = self.target
        if now_ns - min(self._used_ns.values()) > self._lost_ns:
            if target.is_seen:
                self.events.append(Event("target_lost", self._monitor.explain(now_ns, TARGET)))
            self._tracked_since_ns, target.is_seen = None, False
        elif self._tracked_since_ns is None:
            self._tracked_since_ns = now_ns
        elif state and (target.is_seen or now_ns - self._tracked_since_ns >= _CONVERGES_NS):
            if not target.is_seen:
                self.events.append(Event("target_found", _described(state)))
            target.state, target.is_seen = state, True

    def _filtered(self, now_ns: int, measurements: Sequence[Measurement]) -> TargetState | None:
        """The state, if this tick has a reading that was used."""
        monitor = self._monitor
        poses = [unmarked(each) for each in measurements if each.quantity in TARGET_QUANTITIES]
        valid = [each for each in poses if monitor.validity(each, afloat=True) == "valid"]
        estimate = self._kalman.update(now_ns, valid) if valid else None
        self._kalman.events.clear()  # they speak of the vehicle
        used = valid if estimate and not estimate.rejected else []
        for each in used:
            monitor.hear(each)
            self._used_ns[each.quantity] = each.taken_ns
        monitor.end_tick()
        if not (estimate and used):
            return None
        (x, y, heading_rad), (vx, vy, spin) = estimate.position.tolist(), estimate.velocity.tolist()
        return TargetState(now_ns, complex(x, y), heading_rad, complex(vx, vy), spin)


def _described(state: TargetState) -> str:
    return (
        f"at ({state.centre.real:.3f}, {state.centre.imag:.3f}) m, moving at "
        f"{abs(state.velocity):.3f} m/s and turning at {state.spin_radps:z.3f} rad/s"
    )
