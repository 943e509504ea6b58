"""A target that drifts and turns on the table. Nothing touches it, and it has no thrusters."""

from bench.emulator.settings import EmulatedTargetSettings, EmulatorSettings
from bench.emulator.table.disturbances import RandomAcceleration
from bench.emulator.table.sensors import Pose
from rt_core.clock import SECOND
from rt_core.target import TARGET_COLUMNS

_GAUGES = tuple(f"true_{name}" for name in TARGET_COLUMNS)


class EmulatedTarget:
    def __init__(self, own: EmulatedTargetSettings, settings: EmulatorSettings, seed: int) -> None:
        x, y, self.heading_rad, vx, vy, self.spin_radps = own.state
        self.position, self._velocity = complex(x, y), complex(vx, vy)
        self._random = None if own.steady else RandomAcceleration(settings, seed, "target")
        self._now_ns = 0

    @property
    def pose(self) -> Pose:
        return Pose(self._now_ns, self.position, self.heading_rad)

    def gauges(self) -> dict[str, float]:
        place, velocity = self.position, self._velocity
        state = place.real, place.imag, self.heading_rad
        return dict(
            zip(_GAUGES, (*state, velocity.real, velocity.imag, self.spin_radps), strict=True)
        )

    def step(self, end_ns: int) -> None:
        dt = (end_ns - self._now_ns) / SECOND
        linear, angular = self._random.at(self._now_ns) if self._random else (0j, 0.0)
        self.position += (self._velocity + linear * dt / 2) * dt
        self.heading_rad += (self.spin_radps + angular * dt / 2) * dt
        self._velocity += linear * dt
        self.spin_radps += angular * dt
        self._now_ns = end_ns
