"""Navigation in six degrees of freedom: the relative position, with the attitude beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from controllers.dynamics.plant import Drift, Plant
from controllers.estimation.attitude import AttitudeEstimator
from controllers.estimation.kalman import KalmanSettings
from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import ANGULAR, LINEAR, Vector
from rt_core.messages import Command, Estimate, Measurement
from rt_core.stages import Actuation, Push
from rt_core.vehicle import Sensor

# A craft in orbit never lands, whatever it is told.
_AFLOAT = Command(floating=True)


class Navigator:
    """The table's Kalman filter on the three linear axes, and an MEKF for the attitude.

    Both take the drift as a known input, held for each control period.
    """

    def __init__(
        self,
        settings: KalmanSettings,
        plant: Plant,
        sensors: Mapping[str, Sensor],
        drift: Drift,
        frame_radps: Vector,
    ) -> None:
        self._translation = settings.build(replace(plant, axes=plant.axes[LINEAR]), sensors)
        self._translation.expect(0, Actuation(_AFLOAT))
        self._attitude = AttitudeEstimator(settings, sensors, frame_radps)
        self.events = self._attitude.events = self._translation.events
        self._drift = drift
        self._period_s = plant.period_s
        self._drifts_until_ns = 0
        self._estimate: Estimate | None = None

    @property
    def gauges(self) -> dict[str, float]:
        return self._attitude.gauges

    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        linear = self._translation.update(now_ns, measurements)
        angular = self._attitude.update(now_ns, measurements)
        self._estimate = (
            linear
            and angular
            and Estimate(
                now_ns,
                np.concatenate([linear.position, angular.position]),
                np.concatenate([linear.velocity, angular.velocity]),
                np.concatenate([linear.disturbance, angular.disturbance]),
                tuple(dict.fromkeys(linear.rejected + angular.rejected)),
            )
        )
        return self._estimate

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        pushes = list(actuation.pushes)
        if estimate := self._estimate:
            # A change of mode starts a period early, and the last one's drift still stands.
            start_ns, end_ns = self._drifts_until_ns, now_ns + nanoseconds(self._period_s)
            drift = self._drift(now_ns / SECOND, estimate.position, estimate.velocity)
            pushes.append(Push(max(now_ns, start_ns), end_ns, drift.tolist()))
            self._drifts_until_ns = end_ns
        self._translation.expect(now_ns, Actuation(_AFLOAT, pushes))
        self._attitude.expect(Push(start, end, u[ANGULAR]) for start, end, u in pushes)
