"""Augmented-state Kalman filter, one for each axis. This is the default estimator on a table.

    q̈ = f + u + d + noise,   ḋ = noise,   ḃ = noise,   z = q + noise  or  q̇ + b + noise
    y = z − Hx̂,   S = HPHᵀ + R,   K = PHᵀ / S,   x̂ ← x̂ + Ky,   P ← P − KSKᵀ

The state is x = (q, q̇, d, b), where d is the disturbance and b the gyro's bias. The innovation y is
gated. Each measurement is used at the time it was taken, in any order of arrival. The discrete
process noise is the closed form of the integral of van Loan (1978). R is the sensor's variance plus
(speed × timing jitter)². Rejected measurements that agree with each other restart the filter.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.estimation.axis_filter import AxisFilter, Reading, Tuning
from controllers.noise import Channel, ProcessNoise, ReadingNoise, stated_noise
from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import Axis
from rt_core.messages import Estimate, Event, Measurement, Quantity
from rt_core.settings import NonNegative, Positive, Settings
from rt_core.stages import Actuation
from rt_core.vehicle import Sensor

# Restarts closer together than this give one event.
_EVENT_GAP_NS = 5 * SECOND


class KalmanSettings(Settings):
    """Kalman filter on each axis, which also estimates the disturbance and the gyro's bias."""

    kind: Literal["kalman"] = "kalman"
    acceleration_noise_mps2: NonNegative = 1e-5
    """The process noise of each linear axis: the standard deviation of the unmodelled
    acceleration, averaged over one second."""
    acceleration_noise_radps2: NonNegative = 1e-4
    """The process noise of the heading: the standard deviation of the unmodelled angular
    acceleration, averaged over one second."""
    disturbance_mps2: NonNegative = 1e-3
    """The standard deviation at lift-off of the steady disturbance on each linear axis, such as
    the acceleration from the table's slope."""
    disturbance_radps2: NonNegative = 3e-3
    """The standard deviation at lift-off of the steady disturbance in angular acceleration."""
    disturbance_drift_mps2: NonNegative = 5e-6
    """The random walk of the disturbance on each linear axis: the standard deviation of its change
    in one second."""
    disturbance_drift_radps2: NonNegative = 2e-4
    """The random walk of the angular disturbance: the standard deviation of its change in one
    second."""
    manoeuvre_mps2: Positive = 0.01
    """The size of the process noise that is added to a linear axis while its innovations keep one
    sign. A larger value follows an unexpected push sooner."""
    manoeuvre_radps2: Positive = 0.1
    """The size of the process noise that is added to the heading while its innovations keep one
    sign. A larger value follows an unexpected torque sooner."""
    gyro_bias_radps: NonNegative = 1e-2
    """The standard deviation of the gyro's bias before the first measurement."""
    gyro_bias_drift_radps: NonNegative = 1e-6
    """The random walk of the gyro's bias: the standard deviation of its change in one second."""
    thrust_error: NonNegative = 0.03
    """The standard deviation of the error in a commanded acceleration, as a share of it and
    averaged over one second. It adds process noise while the actuators work."""
    gate_sigmas: Positive = 5.0
    """The innovation gate. A measurement that differs from its prediction by more than this many
    standard deviations is rejected as an outlier."""

    def tuning(self, axis: Axis) -> Tuning:
        """The linear or the angular values, whichever apply to this axis."""
        angular = axis.angular
        return Tuning(
            angular,
            self.acceleration_noise_radps2 if angular else self.acceleration_noise_mps2,
            self.disturbance_radps2 if angular else self.disturbance_mps2,
            self.disturbance_drift_radps2 if angular else self.disturbance_drift_mps2,
            self.manoeuvre_radps2 if angular else self.manoeuvre_mps2,
            self.gyro_bias_radps,
            self.gyro_bias_drift_radps,
            self.thrust_error,
            self.gate_sigmas,
        )

    def build(self, plant: Plant, sensors: Mapping[str, Sensor]) -> "Kalman":
        return Kalman(self, plant, sensors)


class Kalman:
    """One `AxisFilter` for each axis. The plant's drift f is treated as a known input."""

    def __init__(
        self, settings: KalmanSettings, plant: Plant, sensors: Mapping[str, Sensor]
    ) -> None:
        self.events: list[Event] = []
        self.restarts = 0
        self._restarted_ns = -_EVENT_GAP_NS
        self._plant = plant
        self._stated = stated_noise(sensors)
        self._noise = dict(self._stated)
        self._interval_s = {name: 1 / sensor.rate_hz for name, sensor in sensors.items()}
        self._latency_ns = {name: nanoseconds(sensor.latency_s) for name, sensor in sensors.items()}
        self._filters = [AxisFilter(settings.tuning(axis)) for axis in plant.axes]
        numbered = list(enumerate(self._filters))
        angular = [each for each in numbered if plant.axes[each[0]].angular]
        self._filters_of: dict[Quantity, list[tuple[int, AxisFilter]]] = {
            "position_m": [each for each in numbered if each not in angular],
            "heading_rad": angular,
            "yaw_rate_radps": angular,
        }
        self._speeds = [0.0] * len(plant.axes)
        self._estimate: Estimate | None = None

    @property
    def innovation_sigmas(self) -> list[float]:
        """Each axis's last normalised innovation, y / √S."""
        return [each.innovation_sigmas for each in self._filters]

    def expect_moving_start(self) -> None:
        for each in self._filters:
            each.starts_moving = True

    def raise_noise(
        self, readings: Mapping[Channel, ReadingNoise], axes: Sequence[ProcessNoise]
    ) -> None:
        """Use learnt noise levels wherever they are larger than the stated ones."""
        for channel, noise in readings.items():
            self._noise[channel] = ReadingNoise(*map(max, self._stated[channel], noise))
        for each, process_noise in zip(self._filters, axes, strict=True):
            each.raise_noise(process_noise)

    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        rejected: tuple[str, ...] = ()
        for measurement in measurements:
            source, quantity = measurement.source, measurement.quantity
            if not (filters := self._filters_of.get(quantity)):
                continue
            noise = white, jitter_s, correlated = self._noise[source, quantity]
            if measurement.sigma and measurement.sigma > white:
                white = measurement.sigma
            excess = correlated and noise.white_equivalent(self._interval_s[source])
            of_rate = quantity == "yaw_rate_radps"
            taken_ns = measurement.taken_ns - self._latency_ns[source]
            for (axis, each), value in zip(filters, measurement.value, strict=True):
                moved = 0.0 if of_rate else self._speeds[axis] * jitter_s
                sigma = math.hypot(white, moved, correlated)
                restarts = each.restarts
                used = each.take(Reading(taken_ns, value, sigma, of_rate, excess))
                if each.restarts != restarts:
                    self._report_restart(now_ns, source)
                if not used and source not in rejected:
                    rejected += (source,)

        states = [each.state(now_ns) for each in self._filters]
        if None in states:
            return None
        columns = np.array(states).T
        self._speeds = columns[1].tolist()
        self._estimate = Estimate(now_ns, columns[0], columns[1], columns[2], rejected)
        return self._estimate

    def _report_restart(self, now_ns: int, source: str) -> None:
        if now_ns - self._restarted_ns >= _EVENT_GAP_NS:
            detail = (
                f"the readings of {source} agree with each other and not with the model, so they "
                "are believed. The vehicle may have been pushed"
            )
            self.events.append(Event("estimator_restarted", detail))
        self._restarted_ns = now_ns
        self.restarts += 1

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        command, pushes = actuation.command, actuation.pushes
        for index, each in enumerate(self._filters):
            each.set_floating(now_ns, command.floating)
            each.forget()
            each.forced_response.push_all([(start, end, u[index]) for start, end, u in pushes])
        if self._plant.drift and self._estimate and command.floating:
            # The drift at the middle of the period approximates its mean over the period.
            half_s = command.hold_ns / SECOND / 2
            velocity = self._estimate.velocity
            position = self._estimate.position + half_s * velocity
            drift = self._plant.drift(now_ns / SECOND + half_s, position, velocity)
            for each, value in zip(self._filters, drift.tolist(), strict=True):
                each.forced_response.push(now_ns, now_ns + command.hold_ns, value)
