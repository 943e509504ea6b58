"""A point mass with a continuous engine, integrated by the classical Runge-Kutta method."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bench.emulator.faults import Fault
from bench.emulator.injection import MassFaults, ThrustFaults
from bench.emulator.runge_kutta import runge_kutta
from bench.emulator.settings import stream
from bench.emulator.space.errors import Errors, SpaceEmulatorSettings
from bench.emulator.space.fields import Field, light_bearing_rad
from rt_core.clock import SECOND
from rt_core.frames import Vector
from rt_core.messages import SAFE, Command, Truth

_MIRROR_PA = 9e-6


class Surroundings(NamedTuple):
    """`thrust_sense` is −1 where pushing forwards makes the craft fall behind."""

    field: Field
    longest_step_s: float
    thrust_sense: float = 1.0


class Hull(NamedTuple):
    """`most_n` is the limit of each thruster, or the push on the whole sail, square to the Sun."""

    mass_kg: float
    engine: str
    most_n: float


class Spacecraft:
    """A command lasts until the next, or until it expires. A sail uses up no Δv."""

    wheel_shares: tuple[float, ...] = ()

    def __init__(
        self,
        hull: Hull,
        surroundings: Surroundings,
        start: tuple[Vector, Vector],
        settings: SpaceEmulatorSettings,
        seed: int,
        faults: Sequence[Fault] = (),
    ) -> None:
        axes = len(start[0])
        self.now_ns = 0
        self.position = start[0] + _padded(settings.start_error_m, axes)
        self.velocity = start[1] + _padded(settings.start_error_mps, axes)
        self.delta_v_mps = 0.0
        self.impulse_n_s = 0.0
        self._hull = hull
        self._surroundings = surroundings
        self._settings = settings
        numbers = range(1, (axes if hull.engine == "thrusters" else 1) + 1)
        self._errors = [Errors(settings.errors, stream(seed, f"thrust/{n}")) for n in numbers]
        self._thrust_faults = [ThrustFaults(faults, seed, n) for n in numbers]
        self._mass_faults = MassFaults(faults)
        self._command, self._expires_ns = SAFE, 0

    def obey(self, command: Command) -> None:
        self._command, self._expires_ns = command, self.now_ns + command.hold_ns

    def truth(self) -> Truth:
        state = tuple(self.position.tolist()), tuple(self.velocity.tolist())
        gauges = {"true_delta_v_mps": self.delta_v_mps}
        return Truth(self.now_ns, *state, self.impulse_n_s, gauges=gauges)

    def sunlight_mps2(self, t_s: float) -> Vector:
        """The solar radiation pressure on the craft's body. The controller is not told of it."""
        return self._settings.sunlight_mps2 * _pointing(light_bearing_rad(t_s), 0.0)

    def advance(self, to_ns: int) -> None:
        while self.now_ns < to_ns:
            if self.now_ns >= self._expires_ns:
                self._command = SAFE
            self._fly(min(to_ns, self._expires_ns) if self._command.armed else to_ns)

    def _fly(self, to_ns: int) -> None:
        hull, field = self._hull, self._surroundings.field
        mass_kg = self._mass_faults.mass_kg(self.now_ns, self._settings.mass_kg or hull.mass_kg)
        thrusts_n, span_s = self._thrusts_n(), (to_ns - self.now_ns) / SECOND
        azimuth_rad, elevation_rad = self._command.swivels_rad or (0.0, 0.0)
        steady = np.array(thrusts_n) / mass_kg
        if hull.engine == "swivel":
            steady = steady * _pointing(azimuth_rad, elevation_rad)
        if hull.engine == "sail":
            steady = steady * (math.cos(azimuth_rad) * math.cos(elevation_rad)) ** 2
        else:
            impulse_n_s = sum(map(abs, thrusts_n)) * span_s
            self.impulse_n_s += impulse_n_s
            self.delta_v_mps += impulse_n_s / mass_kg

        shaking_mps2, shaking_radps = (
            self._settings.shaking_n / mass_kg,
            self._settings.shaking_radps,
        )

        def rates(t_s: float, state: list[float]) -> list[float]:
            push = steady
            if hull.engine == "sail":
                push = push * _pointing(light_bearing_rad(t_s) + azimuth_rad, elevation_rad)
            if self._settings.sunlight_mps2:
                push = push + self.sunlight_mps2(t_s)
            if shaking_mps2:
                shake = cmath.rect(shaking_mps2, shaking_radps * t_s)
                push = push + np.array((shake.imag, shake.real, shake.imag)[: len(push)])
            position, velocity = np.array((state[:axes], state[axes:]))
            return [*state[axes:], *field(t_s, position, velocity, push).tolist()]

        steps, axes = math.ceil(span_s / self._surroundings.longest_step_s), len(self.position)
        h, state = span_s / steps, [*self.position.tolist(), *self.velocity.tolist()]
        for step in range(steps):
            state = runge_kutta(rates, self.now_ns / SECOND + step * h, state, h)
        self.now_ns = to_ns
        self.position, self.velocity = np.array((state[:axes], state[axes:]))

    def _thrusts_n(self) -> list[float]:
        command, (_, engine, most_n) = self._command, self._hull
        asked = (command.sail_m2 * _MIRROR_PA,) if engine == "sail" else command.thrusts_n
        least_n = -most_n if engine == "thrusters" else 0.0
        given = []
        for n, (errors, faults) in enumerate(zip(self._errors, self._thrust_faults, strict=True)):
            thrust_n = min(most_n, max(least_n, asked[n])) if asked else 0.0
            if self._settings.thrust_error:
                speeds_up = thrust_n * self._surroundings.thrust_sense * float(self.velocity[n])
                thrust_n *= max(0.0, 1 + self._settings.thrust_error * errors.draw(speeds_up))
            given.append(faults.inject(self.now_ns, thrust_n, most_n) if faults else thrust_n)
        return given


def _pointing(azimuth_rad: float, elevation_rad: float) -> Vector:
    level = complex(math.cos(azimuth_rad), math.sin(azimuth_rad)) * math.cos(elevation_rad)
    return np.array((level.real, level.imag, math.sin(elevation_rad)))


def _padded(offsets: Sequence[float], axes: int) -> Vector:
    return np.array([*offsets, 0.0, 0.0, 0.0][:axes])
