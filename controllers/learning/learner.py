"""Indirect adaptive control: estimate what the file got wrong, and use it as if it were true.

The learner sees every reading and command. Twice a second it gives the drive a new calibration,
and the Kalman filter new noise levels. The control law is not changed.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from controllers.allocation.drive import Calibration, TableDrive
from controllers.allocation.motion_history import LIFT_OFF_S
from controllers.estimation.kalman import Kalman
from controllers.learning import knowledge
from controllers.learning.actuators import Fitted
from controllers.learning.knowledge import ActuatorKnowledge
from controllers.learning.motion import MotionLearner
from controllers.learning.sensor_noise import SensorNoise
from controllers.noise import Channel, ProcessNoise, ReadingNoise, stated_noise
from rt_core.chores import Chores
from rt_core.clock import MILLISECOND, SECOND, Every, nanoseconds
from rt_core.messages import Estimate, Measurement
from rt_core.settings import Settings, Switch
from rt_core.stages import Actuation
from rt_core.vehicle import Vehicle

_APPLY_EVERY_NS = 500 * MILLISECOND
# The evidence after which a noise level is offered for the user's files.
_ENOUGH_SAMPLES, _ENOUGH_FLIGHT_S = 50, 20.0
# With a valve stuck open, the disturbance may change by this share of a thruster in a second.
_LEAK_DRIFT = 0.2


class LearningSettings(Settings):
    """Self-calibration in flight."""

    enabled: Switch = True
    """Whether to learn at all. If not, the stack flies on the values in its files."""
    actuators: Switch = True
    """Whether to learn the gains in force and in torque, and the valves' dead time and delay. This
    applies only to the `least-air` allocation."""
    noise: Switch = True
    """Whether to learn the sensors' noise and the size of the disturbances. This applies only to
    the `kalman` estimator, which never uses less than the stated values."""


class Learner:
    """It retunes `kalman` if there is one, and `drive` if it `calibrates`.

    Each gauge with a dot in its name is a setting, with the value that has been learnt for it.
    """

    def __init__(
        self, vehicle: Vehicle, drive: TableDrive, calibrates: bool, kalman: Kalman | None
    ) -> None:
        self.gauges: dict[str, float] = {}
        self.chores = Chores()
        self._vehicle, self._drive, self._kalman = vehicle, drive, kalman
        self._calibrates = calibrates
        self._calibration = stated = Calibration.stated(vehicle)
        self._linear = MotionLearner(slice(0, 2), stated, len(vehicle.thrusters), angular=False)
        self._angular = MotionLearner(slice(2, 3), stated, len(vehicle.thrusters), angular=True)
        self._motions = {"position_m": self._linear, "heading_rad": self._angular}
        self._sensors = {
            (name, quantity): SensorNoise(noise, vehicle.sensors[name].rate_hz, quantity)
            for (name, quantity), noise in stated_noise(vehicle.sensors).items()
        }
        self._latency_ns = {name: nanoseconds(s.latency_s) for name, s in vehicle.sensors.items()}
        self._working = np.array([not each.failed for each in vehicle.thrusters])
        self._prior = self._actuator_knowledge()
        self._afloat_from_ns = math.inf
        self._applying = Every(_APPLY_EVERY_NS)
        self._restarts = 0
        self._has_given_way = False
        if vehicle.always_floats:
            self.expect_moving_start()

    def expect_moving_start(self) -> None:
        """Otherwise a velocity at lift-off would be put down to the thrusters."""
        for motion in self._motions.values():
            motion.lose_track()

    def learn(self, measurements: Sequence[Measurement], estimate: Estimate) -> None:
        """A rejected reading counts towards its sensor's noise, but says nothing of the motion."""
        if self._kalman and self._kalman.restarts != self._restarts:
            self._restarts = self._kalman.restarts
            for shoved in self._caught_up():
                shoved.lose_track()
            if self._drive.detector:
                self._drive.detector.note_push(estimate.t_ns / SECOND)
        vx, vy, spin = estimate.velocity.tolist()
        for each in measurements:
            source, quantity = each.source, each.quantity
            if not (sensor := self._sensors.get((source, quantity))):
                continue
            motion = self._motions.get(quantity)
            speeds = (vx, vy) if motion is self._linear else (spin if motion else 0.0,)
            sensor.add(each, speeds)
            taken_ns = each.taken_ns - self._latency_ns[source]
            if motion and taken_ns > self._afloat_from_ns and source not in estimate.rejected:
                sigma = max(sensor.noise.sigma(math.hypot(*speeds)), each.sigma or 0.0)
                if chore := motion.add_reading(taken_ns, each.value, sigma):
                    self.chores.add(chore)

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        if not actuation.command.floating:
            self._afloat_from_ns = math.inf
        elif self._afloat_from_ns == math.inf:
            self._afloat_from_ns = now_ns + nanoseconds(LIFT_OFF_S)
        for motion in self._motions.values() if actuation.pushes else ():
            motion.add_firings(self._drive.firings)
        if self._drive.is_leaking:
            self._give_way_to_leak()
            return
        detector = self._drive.detector
        has_failed = detector is not None and detector.working.tolist() != self._working.tolist()
        if detector and has_failed:
            self._working = detector.working.copy()
            for motion in self._caught_up():
                motion.roll_back()
        self.gauges = self._apply() if self._applying.due(now_ns) or has_failed else {}

    def _give_way_to_leak(self) -> None:
        """Unlearn what a stuck valve taught, and let the filter find its force quickly."""
        if self._has_given_way:
            return
        self._has_given_way = True
        for motion in self._caught_up():
            motion.roll_back()
        self.gauges = self._apply()
        if self._kalman:
            vehicle = self._vehicle
            force_n = _LEAK_DRIFT * max(each.thrust_n for each in vehicle.thrusters)
            linear = ProcessNoise(0.0, force_n / vehicle.mass_kg)
            angular = ProcessNoise(0.0, force_n * vehicle.width_m / 2 / vehicle.inertia_kg_m2)
            self._kalman.raise_noise({}, [linear, linear, angular])

    def _caught_up(self) -> Iterable[MotionLearner]:
        """The learners of the motion, once they have followed every bin so far."""
        self.chores.finish()
        return self._motions.values()

    def _apply(self) -> dict[str, float]:
        """Retune the other stages, and return the gauges."""
        self.chores.finish()
        actuators = self._actuator_knowledge().or_stated(self._prior)
        readings = self._reading_noises()
        detector = self._drive.detector
        if self._calibrates and not (detector and detector.is_testing):
            self._calibration = actuators.calibration(self._vehicle.valves)
            self._drive.calibrate(self._calibration)
            for motion in self._motions.values():
                motion.calibrate(self._calibration)
        if detector:
            detector.backgrounds |= {key: each.background() for key, each in self._motions.items()}
        linear = self._linear.filter_noise(actuators.force_gain)
        angular = self._angular.filter_noise(actuators.torque_gain)

        gauges = knowledge.gauges(
            self._calibration, self._linear.noise, self._angular.noise, readings
        )
        if self._calibrates:
            gauges.update(actuators.settings(self._vehicle))
        if self._kalman:
            self._kalman.raise_noise(readings, [linear, linear, angular])
            gauges |= self._sensor_settings(readings)
            if self._linear.disturbances.followed_s > _ENOUGH_FLIGHT_S:
                gauges |= knowledge.process_settings(linear, angular)
        return gauges

    def _actuator_knowledge(self) -> ActuatorKnowledge:
        linear, angular, working = self._linear.actuators, self._angular.actuators, self._working
        force = linear.gain(working)
        return ActuatorKnowledge(
            _fused(linear.dead_time_s(working), angular.dead_time_s(working)),
            _fused(linear.delay_s(), angular.delay_s()),
            force,
            *angular.torque_gains(working, force),
        )

    def _reading_noises(self) -> dict[Channel, ReadingNoise]:
        noises = {}
        for (source, quantity), sensor in self._sensors.items():
            motion = self._motions.get(quantity)
            correlated = motion.correlated_share * sensor.noise.white if motion else 0.0
            noises[source, quantity] = sensor.noise._replace(correlated=correlated)
        return noises

    def _sensor_settings(self, readings: dict[Channel, ReadingNoise]) -> dict[str, float]:
        settings: dict[str, float] = {}
        for channel, sensor in self._sensors.items():
            if sensor.white_samples > _ENOUGH_SAMPLES:
                settings[knowledge.noise_key(channel)] = readings[channel].total
            if sensor.jitter_samples > _ENOUGH_SAMPLES:
                key = f"vehicle.sensors.{channel[0]}.timing_jitter_s"
                settings.setdefault(key, sensor.noise.jitter_s)
        return settings


def _fused(*estimates: Fitted) -> Fitted:
    """The mean of independent estimates, weighted by the inverse of their variances."""
    weights = [each.sigma**-2 for each in estimates]
    mean = sum(w * each.mean for w, each in zip(weights, estimates, strict=True)) / sum(weights)
    return Fitted(mean, sum(weights) ** -0.5)
