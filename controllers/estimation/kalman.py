"""The default estimator: a Kalman filter an axis, with the disturbance and gyro bias as states."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.estimation.axis_filter import AxisFilter, Reading, Tuning
from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import Axis
from rt_core.messages import Estimate, Measurement, Quantity
from rt_core.settings import NonNegative, Positive, Settings
from rt_core.stages import Actuation
from rt_core.vehicle import Sensor


class KalmanSettings(Settings):
    """Standard deviations. Noises and drifts are what builds up in one second.

    `thrust_error` is the share of each commanded acceleration that is in doubt. `manoeuvre` is
    the unmodelled acceleration allowed for while readings keep missing on one side.
    """

    kind: Literal["kalman"] = "kalman"
    acceleration_noise_mps2: NonNegative = 1e-5
    acceleration_noise_radps2: NonNegative = 1e-4
    disturbance_mps2: NonNegative = 1e-3
    disturbance_radps2: NonNegative = 3e-3
    disturbance_drift_mps2: NonNegative = 5e-6
    disturbance_drift_radps2: NonNegative = 2e-4
    manoeuvre_mps2: Positive = 0.01
    manoeuvre_radps2: Positive = 0.1
    gyro_bias_radps: NonNegative = 1e-2
    gyro_bias_drift_radps: NonNegative = 1e-6
    thrust_error: NonNegative = 0.03
    gate_sigmas: Positive = 5.0

    def tuning(self, axis: Axis) -> Tuning:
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
    """The plant's drift f enters as a known input, evaluated at the estimate on each command."""

    def __init__(
        self, settings: KalmanSettings, plant: Plant, sensors: Mapping[str, Sensor]
    ) -> None:
        self._plant = plant
        self._noise = {name: sensor.noise for name, sensor in sensors.items()}
        self._latency_ns = {name: nanoseconds(sensor.latency_s) for name, sensor in sensors.items()}
        self._filters = [AxisFilter(settings.tuning(axis)) for axis in plant.axes]
        paired = list(zip(plant.axes, self._filters, strict=True))
        angular = [each for axis, each in paired if axis.angular]
        self._filters_of: dict[Quantity, list[AxisFilter]] = {
            "position_m": [each for axis, each in paired if not axis.angular],
            "heading_rad": angular,
            "yaw_rate_radps": angular,
        }
        self._estimate: Estimate | None = None

    @property
    def innovation_sigmas(self) -> list[float]:
        """Each axis's last innovation, in the standard deviations that were expected of it."""
        return [each.innovation_sigmas for each in self._filters]

    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        rejected: tuple[str, ...] = ()
        for measurement in measurements:
            source, quantity = measurement.source, measurement.quantity
            if quantity not in self._filters_of:
                continue
            sigma = self._noise[source][quantity]
            if measurement.sigma:
                sigma = max(sigma, measurement.sigma)
            of_rate = quantity == "yaw_rate_radps"
            taken_ns = measurement.taken_ns - self._latency_ns[source]
            for each, value in zip(self._filters_of[quantity], measurement.value, strict=True):
                used = each.take(Reading(taken_ns, value, sigma, of_rate))
                if not used and source not in rejected:
                    rejected += (source,)

        states = [each.state(now_ns) for each in self._filters]
        if None in states:
            return None
        columns = np.array(states).T
        self._estimate = Estimate(now_ns, columns[0], columns[1], columns[2], rejected)
        return self._estimate

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        command, pushes = actuation.command, actuation.pushes
        for index, each in enumerate(self._filters):
            each.set_floating(now_ns, command.floating)
            each.forget()
            for start_ns, end_ns, acceleration in pushes:
                each.reckoning.push(start_ns, end_ns, acceleration[index])
        if self._plant.drift and self._estimate and command.floating:
            # Taken at the middle of the period, where it is nearest its mean.
            half_s = command.hold_ns / SECOND / 2
            velocity = self._estimate.velocity
            position = self._estimate.position + half_s * velocity
            drift = self._plant.drift(now_ns / SECOND + half_s, position, velocity)
            for each, value in zip(self._filters, drift.tolist(), strict=True):
                each.reckoning.push(now_ns, now_ns + command.hold_ns, value)
