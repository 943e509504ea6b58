"""The relative navigation sensor, the star tracker and the gyro of a rigid craft."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bench.emulator.faults import Fault
from bench.emulator.injection import SensorFaults
from bench.emulator.settings import stream
from bench.emulator.space.chaser import Chaser, ChaserSettings
from rt_core.clock import SECOND
from rt_core.frames import ANGULAR, LINEAR, Vector
from rt_core.messages import Measurement, Quantity
from rt_core.rigid_craft import RigidCraftSensor
from rt_core.rotations import between, compose, to_quaternion


class ChaserSensor:
    """A star tracker's reading is given in the target's frame, as if that orbit were known."""

    def __init__(
        self,
        name: str,
        stated: RigidCraftSensor,
        settings: ChaserSettings,
        seed: int,
        faults: Sequence[Fault] = (),
    ) -> None:
        self._name, self._stated, self._settings = name, stated, settings
        self._faults = SensorFaults(faults, seed, name)
        self._chance = stream(seed, f"sensor/{name}")
        self._bias_radps = self._drawn(settings.gyro_bias_radps)
        self._last: tuple[int, Vector] | None = None

    def read(self, craft: Chaser) -> Iterator[Measurement]:
        for quantity, value, sigma in self._sound_readings(craft):
            t_ns = craft.now_ns
            sound = Measurement(self._name, quantity, tuple(value.tolist()), t_ns, t_ns, sigma)
            if sent := self._faults.inject(sound) if self._faults else sound:
                yield sent

    def _sound_readings(self, craft: Chaser) -> Iterator[tuple[Quantity, Vector, float | None]]:
        stated, scale = self._stated, self._settings.noise_scale
        if stated.position_noise_m:
            position = craft.position[LINEAR]
            sigma_m = stated.position_noise_m + stated.range_noise_share * math.hypot(*position)
            yield "position_m", position + self._drawn(scale * sigma_m), float(f"{sigma_m:.2g}")
        if stated.attitude_noise_rad:
            seen = compose(craft.position[ANGULAR], self._drawn(scale * stated.attitude_noise_rad))
            yield "quaternion", to_quaternion(seen), None
        if stated.body_rate_noise_radps:
            last, self._last = self._last, (craft.now_ns, craft.inertial_attitude)
            if last and (dt := (craft.now_ns - last[0]) / SECOND):
                self._bias_radps += self._drawn(self._settings.gyro_bias_drift_radps * dt**0.5)
                error = self._bias_radps + self._drawn(scale * stated.body_rate_noise_radps)
                yield "body_rate_radps", between(last[1], self._last[1]) / dt + error, None

    def _drawn(self, sigma: float) -> Vector:
        return np.array([self._chance.gauss(0.0, sigma) for _ in range(3)])
