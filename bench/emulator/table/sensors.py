"""A sensor with its own clock, noise, bias and latency."""

import cmath
import math
import random
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from bench.emulator.faults import Fault
from bench.emulator.gauss_markov import GaussMarkov
from bench.emulator.injection import SensorFaults
from bench.emulator.settings import SensorErrors, stream
from rt_core.clock import SECOND, nanoseconds
from rt_core.messages import Measurement
from rt_core.vehicle import Sensor

# Readings that were held up arrive in a bunch, at least this far apart.
_BUNCHED_NS = 20_000


class Pose(Struct, frozen=True, gc=False):
    t_ns: int
    position: complex
    heading_rad: float


class Tracked(Protocol):
    """What a sensor watches: the vehicle, or a target."""

    position: complex
    heading_rad: float
    spin_radps: float


class Noise:
    """The noise of one measured number: white and correlated parts, and wild readings."""

    def __init__(self, sigma: float, errors: SensorErrors, chance: random.Random) -> None:
        self._errors = errors
        self._chance = chance
        self._sigma = sigma = sigma * errors.noise_scale
        self._white = sigma * math.sqrt(1 - errors.correlated_share)
        self._correlated = sigma * math.sqrt(errors.correlated_share)
        self._process = GaussMarkov(errors.correlation_time_s, chance) if self._correlated else None

    def added_to(self, value: float, interval_s: float, is_wild: bool) -> float:
        if self._process:
            value += self._correlated * self._process.advance(interval_s)
        sigma = self._sigma * self._errors.outlier_sigmas if is_wild else self._white
        return self._chance.gauss(value, sigma)


class EmulatedSensor:
    def __init__(
        self,
        name: str,
        sensor: Sensor,
        errors: SensorErrors,
        seed: int,
        faults: Sequence[Fault] = (),
    ) -> None:
        self._faults = SensorFaults(faults, seed, name) or None
        self._name = name
        self._errors = errors
        self._random = stream(seed, f"sensor/{name}")
        self._noises = {
            quantity: [
                Noise(sigma, errors, self._random) for _ in range(1 + (quantity == "position_m"))
            ]
            for quantity, sigma in sensor.noise.items()
        }
        self._period_ns = SECOND / (sensor.rate_hz * (1 + errors.rate_error))
        self._mount_m, self._bias_m = (
            complex(*errors.mount_error_m),
            complex(*errors.position_bias_m),
        )
        self._jitter = errors.jitter
        self._latency_ns = nanoseconds(errors.latency_s)
        self.next_ns = 1 + round(self._random.random() * self._period_ns)
        self._arrived_ns = 0
        self._last: tuple[int, float] | None = None
        self._in_transit: deque[Measurement] = deque()

    def watch(self, before: Pose, after: Pose) -> None:
        """Take the readings that fall within one step of the machine."""
        while (t_ns := self.next_ns) <= after.t_ns:
            share = (t_ns - before.t_ns) / (after.t_ns - before.t_ns)
            position = before.position + (after.position - before.position) * share
            heading_rad = before.heading_rad + (after.heading_rad - before.heading_rad) * share
            self._read(t_ns, position, heading_rad)
            jitter = self._jitter and self._jitter * self._random.uniform(-1, 1)
            self.next_ns += round(self._period_ns * (1.0 + jitter))

    def deliver(self, now_ns: int) -> list[Measurement]:
        arrived = []
        while self._in_transit and self._in_transit[0].arrived_ns <= now_ns:
            arrived.append(self._in_transit.popleft())
        return arrived

    def _read(self, t_ns: int, position: complex, heading_rad: float) -> None:
        errors, arrived_ns = self._errors, self._arrival_ns(t_ns)
        interval_ns = t_ns - self._last[0] if self._last else 0
        is_wild = bool(errors.outlier_share) and self._random.random() < errors.outlier_share
        interval_s, taken_ns = interval_ns / SECOND, t_ns if errors.stamped else arrived_ns
        value: tuple[float, ...]
        for quantity, (noise, *others) in self._noises.items():
            at_ns = taken_ns
            if quantity == "position_m":
                seen = position + self._mount_m * cmath.rect(1, heading_rad) + self._bias_m
                x = noise.added_to(seen.real, interval_s, is_wild)
                value = x, others[0].added_to(seen.imag, interval_s, is_wild)
            elif quantity == "heading_rad":
                seen_rad = noise.added_to(
                    heading_rad + errors.heading_bias_rad, interval_s, is_wild
                )
                value = (math.remainder(seen_rad, math.tau),)
            elif self._last:
                # A gyro gives its mean rate since the last reading.
                mean_radps = (heading_rad - self._last[1]) * SECOND / interval_ns
                value = (
                    noise.added_to(mean_radps + errors.yaw_rate_bias_radps, interval_s, is_wild),
                )
                at_ns -= interval_ns // 2
            else:
                continue
            sound = Measurement(self._name, quantity, value, at_ns, arrived_ns)
            if sent := self._faults.inject(sound) if self._faults else sound:
                self._in_transit.append(sent)
        self._last = t_ns, heading_rad

    def _arrival_ns(self, t_ns: int) -> int:
        arrived_ns = t_ns + self._latency_ns
        if mean_s := self._errors.latency_jitter_s:
            arrived_ns += nanoseconds(self._random.expovariate(1 / mean_s))
            self._arrived_ns = arrived_ns = max(arrived_ns, self._arrived_ns + _BUNCHED_NS)
        return arrived_ns
