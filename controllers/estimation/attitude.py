"""The attitude, angular velocity and angular disturbance of a rigid body. It knows no orbit."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from controllers.estimation.forced_response import ForcedResponse
from controllers.estimation.kalman import KalmanSettings
from controllers.estimation.mekf import Mekf
from rt_core.clock import SECOND
from rt_core.frames import ATTITUDE_AXES, Vector
from rt_core.messages import Estimate, Event, Measurement
from rt_core.rotations import from_quaternion, to_matrix
from rt_core.stages import Push
from rt_core.vehicle import Sensor

GAUGES = tuple(f"sigma_{axis.position}" for axis in ATTITUDE_AXES)
# The time constant of the disturbance observer, in readings of the gyro.
_DISTURBANCE_READINGS = 12
_EVENT_GAP_NS = 5 * SECOND


class AttitudeEstimator:
    """An MEKF gives the attitude and the gyro's bias, and the gyro then gives the rate.

    A reading is the mean rate over a tick, so the expected pushes bring it up to date. What they do
    not explain of its change is the disturbance. Everything is relative to a frame that turns at
    `frame_radps`.
    """

    def __init__(
        self, settings: KalmanSettings, sensors: Mapping[str, Sensor], frame_radps: Vector
    ) -> None:
        self.events: list[Event] = []
        self.gauges: dict[str, float] = {}
        self._settings = settings
        self._noise = {name: sensor.noise for name, sensor in sensors.items()}
        self._frame_radps = frame_radps
        self._filter: Mekf | None = None
        self._responses = [ForcedResponse() for _ in ATTITUDE_AXES]
        self._now_ns, self._restarted_ns = 0, -_EVENT_GAP_NS
        # The gyro's last reading, less the part that the pushes and the frame explain.
        self._unforced_radps: Vector | None = None
        self._blind_s = 0.0
        self._disturbance = np.zeros(3)

    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        last_ns, self._now_ns = self._now_ns, now_ns
        dt = (now_ns - last_ns) / SECOND
        (angles_before, _), (angles, rates) = self._forced(last_ns), self._forced(now_ns)
        if self._filter and dt > 0:
            self._predict(self._filter, measurements, dt, (angles - angles_before) / dt)
        rejected = [
            reading.source
            for reading in measurements
            if reading.quantity == "quaternion" and not self._correct(reading)
        ]
        if not self._filter or self._unforced_radps is None:
            return None
        self.gauges = dict(zip(GAUGES, self._filter.sigmas_rad.tolist(), strict=True))
        rate = self._unforced_radps - self._filter.bias_radps + rates + self._disturbance * dt / 2
        return Estimate(now_ns, self._filter.attitude, rate, self._disturbance, tuple(rejected))

    def expect(self, pushes: Iterable[Push]) -> None:
        """Take note of the angular accelerations that are expected, natural ones included."""
        pushes = list(pushes)
        for index, response in enumerate(self._responses):
            response.forget_before(self._now_ns)
            response.push_all([(start, end, u[index]) for start, end, u in pushes])

    def _predict(
        self, mekf: Mekf, measurements: Sequence[Measurement], dt: float, forced_radps: Vector
    ) -> None:
        explained = forced_radps + self._frame_radps @ to_matrix(mekf.attitude)
        if gyros := [each for each in measurements if each.quantity == "body_rate_radps"]:
            weights = [self._noise[each.source][each.quantity] ** -2 for each in gyros]
            gyro = np.average([each.value for each in gyros], axis=0, weights=weights)
            sigma, unforced = sum(weights) ** -0.5, gyro - explained
            if self._unforced_radps is not None and not self._blind_s:
                surprise = (unforced - self._unforced_radps) / dt - self._disturbance
                self._disturbance = self._disturbance + surprise / _DISTURBANCE_READINGS
            self._blind_s = 0.0
        elif self._unforced_radps is not None:  # the model stands in, and is trusted less and less
            self._blind_s += dt
            unforced = self._unforced_radps + self._disturbance * dt
            gyro, sigma = unforced + explained, self._settings.manoeuvre_radps2 * self._blind_s
        else:
            self._filter = None  # it starts again when there is a gyro
            return
        self._unforced_radps = unforced
        mekf.predict(gyro, sigma, dt, self._frame_radps)

    def _correct(self, reading: Measurement) -> bool:
        attitude, settings = from_quaternion(reading.value), self._settings
        sigma = max(self._noise[reading.source][reading.quantity], reading.sigma or 0.0)
        if not self._filter:
            bias = settings.gyro_bias_radps, settings.gyro_bias_drift_radps
            self._filter = Mekf(attitude, sigma, *bias, settings.gate_sigmas)
            return True
        restarts = self._filter.restarts
        is_used = self._filter.correct(attitude, sigma)
        if self._filter.restarts != restarts:
            if self._now_ns - self._restarted_ns >= _EVENT_GAP_NS:
                detail = (
                    f"the readings of {reading.source} agree with each other and not with the "
                    "gyro, so they are believed"
                )
                self.events.append(Event("estimator_restarted", detail))
            self._restarted_ns = self._now_ns
        return is_used

    def _forced(self, t_ns: int) -> tuple[Vector, Vector]:
        angles, rates, _ = np.array([response.at(t_ns) for response in self._responses]).T
        return angles, rates
