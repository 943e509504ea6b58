"""What has been learnt so far: as a calibration, as gauges, and as values for the user's files."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from controllers.allocation.drive import Calibration
from controllers.learning.actuators import Fitted
from controllers.noise import Channel, ProcessNoise, ReadingNoise, stated_noise
from rt_core.valves import Valves
from rt_core.vehicle import NOISE_KEYS, Vehicle

# The bounds on what is used in flight.
_GAIN_BOUNDS = (0.3, 3.0)
# The most by which the dead time and the delay may differ from the stated ones.
_DEAD_TIME_RANGE_S, _DELAY_RANGE_S = 0.02, 0.25
# A value is offered for the file once its standard deviation is below these.
_GAIN_SHARE, _DEAD_TIME_SIGMA_S, _DELAY_SIGMA_S = 0.1, 0.001, 0.005
# It is also offered if it lies this many standard deviations from the stated value.
_CLEAR_SIGMAS = 3.0
_CALIBRATION_GAUGES = tuple(f"learnt_{name}" for name in Calibration._fields)
_PROCESS_KEYS = (
    "acceleration_noise_mps2",
    "disturbance_drift_mps2",
    "acceleration_noise_radps2",
    "disturbance_drift_radps2",
)


class ActuatorKnowledge(NamedTuple):
    """The fields of a `Calibration`, each with its uncertainty."""

    dead_time_s: Fitted
    valve_delay_s: Fitted
    force_gain: Fitted
    torque_gain: Fitted
    rotor_gain: Fitted

    def or_stated(self, prior: "ActuatorKnowledge") -> "ActuatorKnowledge":
        """Each estimate, moved back towards its prior as far as the evidence for it is weak."""
        found = ActuatorKnowledge(*(a.or_stated(*b) for a, b in zip(self, prior, strict=True)))
        # If the inertia is as stated, the gain in torque is the gain in force.
        force = found.force_gain.mean
        torque = self.torque_gain.or_stated(force, force * prior.torque_gain.sigma)
        return found._replace(torque_gain=torque)

    def calibration(self, stated: Valves) -> Calibration:
        """The estimates, each within its bounds."""
        bounds = (
            (stated.dead_time_s - _DEAD_TIME_RANGE_S, stated.dead_time_s + _DEAD_TIME_RANGE_S),
            (max(0.0, stated.delay_s - _DELAY_RANGE_S), stated.delay_s + _DELAY_RANGE_S),
            *[_GAIN_BOUNDS] * 3,
        )
        paired = zip(self, bounds, strict=True)
        return Calibration(*(min(max(each.mean, least), most) for each, (least, most) in paired))

    def settings(self, vehicle: Vehicle) -> Iterator[tuple[str, float]]:
        """The well-determined values, by key. The mass is taken to be as stated."""
        force, torque, valves = self.force_gain, self.torque_gain, vehicle.valves
        used = self.calibration(valves)
        if _is_known(force):
            for number, thruster in enumerate(vehicle.thrusters, start=1):
                yield f"vehicle.thrusters.{number}.thrust_n", thruster.thrust_n * force.mean
            if _is_offered(self.dead_time_s, valves.dead_time_s, _DEAD_TIME_SIGMA_S):
                yield "vehicle.valves.dead_time_s", used.dead_time_s
        if vehicle.rotor and _is_known(self.rotor_gain):
            yield "vehicle.inertia_kg_m2", vehicle.inertia_kg_m2 / used.rotor_gain
        elif _is_known(force) and _is_known(torque):
            ratio = force.mean / torque.mean
            sigma = ratio * math.hypot(force.sigma / force.mean, torque.sigma / torque.mean)
            if _is_known(Fitted(ratio, sigma)):
                yield "vehicle.inertia_kg_m2", vehicle.inertia_kg_m2 * ratio
        if _is_offered(self.valve_delay_s, valves.delay_s, _DELAY_SIGMA_S):
            yield "vehicle.valves.delay_s", used.valve_delay_s


def gauge_names(vehicle: Vehicle) -> tuple[str, ...]:
    """The gauges that become columns."""
    noises = map(_noise_gauge, stated_noise(vehicle.sensors))
    actuators = [name for name in _CALIBRATION_GAUGES if vehicle.rotor or "rotor" not in name]
    return (*actuators, *(f"learnt_{key}" for key in _PROCESS_KEYS), *noises)


def gauges(
    calibration: Calibration,
    linear: ProcessNoise,
    angular: ProcessNoise,
    readings: Mapping[Channel, ReadingNoise],
) -> dict[str, float]:
    found = dict(zip(_CALIBRATION_GAUGES, calibration, strict=True))
    found |= {f"learnt_{key}": value for key, value in _by_key(linear, angular)}
    return found | {_noise_gauge(channel): noise.total for channel, noise in readings.items()}


def process_settings(linear: ProcessNoise, angular: ProcessNoise) -> dict[str, float]:
    return {f"estimator.{key}": value for key, value in _by_key(linear, angular)}


def noise_key(channel: Channel) -> str:
    source, quantity = channel
    return f"vehicle.sensors.{source}.{NOISE_KEYS[quantity]}"


def _noise_gauge(channel: Channel) -> str:
    source, quantity = channel
    return f"learnt_{source}_{NOISE_KEYS[quantity]}"


def _by_key(linear: ProcessNoise, angular: ProcessNoise) -> Iterator[tuple[str, float]]:
    values = linear.acceleration, linear.drift, angular.acceleration, angular.drift
    return zip(_PROCESS_KEYS, values, strict=True)


def _is_known(gain: Fitted) -> bool:
    """A gain beyond its bounds shows a fault, such as no air, and not an error in the file."""
    least, most = _GAIN_BOUNDS
    return least <= gain.mean <= most and _is_offered(gain, 1.0, _GAIN_SHARE * gain.mean)


def _is_offered(value: Fitted, stated: float, enough_sigma: float) -> bool:
    return value.sigma < max(enough_sigma, abs(value.mean - stated) / _CLEAR_SIGMAS)
