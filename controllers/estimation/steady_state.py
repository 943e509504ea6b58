"""A steady-state Kalman filter (LQE) on the whole state, for plants whose axes are coupled."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from scipy.linalg import solve_discrete_are

from controllers.design import van_loan
from controllers.dynamics.plant import Plant
from rt_core.clock import SECOND
from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate, Measurement
from rt_core.settings import Positive, Settings
from rt_core.stages import Actuation
from rt_core.vehicle import Sensor

_QUANTITIES = ("position_m", "velocity_mps")


class SteadyStateSettings(Settings):
    """`acceleration_noise_mps2` is the unmodelled acceleration, averaged over one second.

    The noises of one reading default to those that the sensor states.
    """

    kind: Literal["steady-state"] = "steady-state"
    acceleration_noise_mps2: Positive = 1e-7
    position_noise_m: Positive | None = None
    velocity_noise_mps: Positive | None = None

    def gain(self, a: Matrix, period_s: float, noise: Sequence[float]) -> Matrix:
        """L of x̂ ← x̂ + L(z − Cx̂). `noise` is the sensor's, in position and perhaps velocity."""
        axes = len(a) // 2
        stated = (self.position_noise_m, self.velocity_noise_mps)
        sigmas = np.repeat([mine or its for mine, its in zip(stated, noise, strict=False)], axes)
        # In periods and position sigmas, since SI is too ill-scaled for the Riccati solver.
        units = sigmas[0] * np.repeat([1.0, 1 / period_s], axes)
        density = np.repeat([0.0, self.acceleration_noise_mps2**2 * period_s], axes) / units**2
        transition, q = van_loan(a * period_s * units / units[:, None], np.diag(density), 1.0)
        c = np.eye(len(sigmas), 2 * axes) * units / sigmas[:, None]
        r = np.eye(len(sigmas))
        p = solve_discrete_are(transition.T, c.T, (q + q.T) / 2, r)
        return np.asarray(units[:, None] * np.linalg.solve(c @ p @ c.T + r, c @ p).T / sigmas)

    def build(self, plant: Plant, sensors: Mapping[str, Sensor]) -> "SteadyState":
        if any(axis.angular for axis in plant.axes):
            raise ValueError("the steady-state estimator serves orbits only; on a table use kalman")
        if len(sensors) != 1:
            raise ValueError("the steady-state estimator takes one sensor; for more use kalman")
        (sensor,) = sensors.values()
        return SteadyState(self, plant, list(sensor.noise.values()))


class SteadyState:
    """The gain is designed where the first reading is. Prediction uses the plant's own drift."""

    def __init__(self, settings: SteadyStateSettings, plant: Plant, noise: Sequence[float]) -> None:
        self._settings = settings
        self._plant = plant
        self._noise = noise
        self._axes = len(plant.axes)
        self._push = np.zeros(self._axes)
        self._state = np.zeros(2 * self._axes)
        self._gain: Matrix | None = None
        self._t_s = 0.0

    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        heard: dict[str, tuple[float, ...]] = {each.quantity: each.value for each in measurements}
        reading = np.array([value for q in _QUANTITIES for value in heard.get(q, ())])
        whole, t_s, axes = len(heard) == len(self._noise), now_ns / SECOND, self._axes
        if self._gain is not None:
            self._state = self._predicted(t_s - self._t_s)
            if whole:
                self._state += self._gain @ (reading - self._state[: len(reading)])
        elif whole:
            self._state[: len(reading)] = reading
            a, _ = self._plant.linearised(t_s, self._state[:axes], self._state[axes:])
            self._gain = self._settings.gain(a, self._plant.period_s, self._noise)
        else:
            return None
        self._t_s = t_s
        return Estimate(now_ns, self._state[:axes], self._state[axes:], np.zeros(axes))

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        self._push = sum((np.array(p.acceleration) for p in actuation.pushes), np.zeros(self._axes))

    def _predicted(self, h: float) -> Vector:
        """One step of the explicit midpoint rule."""

        def rates(t_s: float, state: Vector) -> Vector:
            position, velocity = state[: self._axes], state[self._axes :]
            return np.concatenate(
                [velocity, self._plant.drift_at(t_s, position, velocity) + self._push]
            )

        middle = self._state + h / 2 * rates(self._t_s, self._state)
        return self._state + h * rates(self._t_s + h / 2, middle)
