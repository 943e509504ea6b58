"""Disturbances on a floating vehicle. Vectors in the plane are complex numbers."""

import cmath
import math

from bench.emulator.gauss_markov import GaussMarkov
from bench.emulator.settings import EmulatorSettings, FrictionSettings, TetherSettings, stream
from rt_core.clock import MILLISECOND, SECOND
from rt_core.vehicle import STANDARD_GRAVITY_MPS2

_WAVES = 3
_SLOPE_WAVES = 6
# The lengths of the slope's waves differ by up to this factor from the typical one.
_WAVELENGTH_SPREAD = 1.25
# A random acceleration is held for this long, so that it does not depend on the steps taken.
_HOLD_NS = 10 * MILLISECOND


class Slope:
    """The floor's slope: a steady tilt, and the gradient of a few seeded waves of height."""

    def __init__(self, settings: EmulatorSettings, seed: int) -> None:
        downhill_rad = settings.slope_direction_rad
        if downhill_rad is None:
            downhill_rad = stream(seed, "slope").uniform(-math.pi, math.pi)
        self._tilt = cmath.rect(STANDARD_GRAVITY_MPS2 * math.sin(settings.slope_rad), downhill_rad)
        # Evenly spaced directions give each axis a quarter of each wave's squared amplitude.
        rms_mps2 = STANDARD_GRAVITY_MPS2 * settings.slope_variation_rad
        amplitude_mps2 = 2 * rms_mps2 / math.sqrt(_SLOPE_WAVES)
        chance = stream(seed, "waves")
        first_rad = chance.uniform(0, math.pi)
        self._waves = []
        for n in range(_SLOPE_WAVES if rms_mps2 else 0):
            direction = cmath.rect(1, first_rad + n * math.pi / _SLOPE_WAVES)
            length_m = settings.slope_wavelength_m * _WAVELENGTH_SPREAD ** chance.uniform(-1, 1)
            wave_number = direction.conjugate() * math.tau / length_m
            phase = chance.uniform(0, math.tau)
            self._waves.append((amplitude_mps2 * direction, wave_number, phase))

    def acceleration(self, position: complex) -> complex:
        total = self._tilt
        for amplitude, wave_number, phase in self._waves:
            total += amplitude * math.sin((wave_number * position).real + phase)
        return total


class RandomAcceleration:
    """Independent Gauss-Markov accelerations along x and y, and about the heading."""

    def __init__(
        self, settings: EmulatorSettings, seed: int, purpose: str = "acceleration"
    ) -> None:
        self._settings = settings
        chance = stream(seed, purpose)
        self._axes = [GaussMarkov(settings.random_acceleration_time_s, chance) for _ in range(3)]
        self._held_until_ns = 0
        self._now = (0j, 0.0)

    def at(self, now_ns: int) -> tuple[complex, float]:
        """The linear and the angular acceleration. Time must not run backwards."""
        while now_ns >= self._held_until_ns:
            self._held_until_ns += _HOLD_NS
            x, y, turn = (axis.advance(_HOLD_NS / SECOND) for axis in self._axes)
            linear = self._settings.random_acceleration_mps2 * complex(x, y)
            self._now = linear, self._settings.random_acceleration_radps2 * turn
        return self._now


class Patches:
    """Friction that varies smoothly over the table: a few seeded waves, two patches long."""

    def __init__(self, settings: FrictionSettings, seed: int) -> None:
        self._settings = settings
        chance = stream(seed, "friction")
        self._waves = [
            (
                cmath.rect(math.pi / settings.patch_m, (n + chance.random()) * math.pi / _WAVES),
                chance.uniform(0, math.tau),
            )
            for n in range(_WAVES)
        ]

    def coefficient(self, position: complex) -> float:
        ripple = sum(math.sin((wave * position).real + phase) for wave, phase in self._waves)
        return self._settings.coefficient * (1 + self._settings.variation * ripple / _WAVES)


def tether_load(
    tether: TetherSettings, position: complex, heading_rad: float
) -> tuple[complex, float]:
    """The force in the table frame, and the torque."""
    arm = complex(*tether.attachment_m) * cmath.rect(1, heading_rad)
    force = tether.pull_n_per_m * (complex(*tether.anchor_m) - position - arm)
    twist = tether.twist_n_m_per_rad * (tether.untwisted_rad - heading_rad)
    return force, twist + (arm.conjugate() * force).imag
