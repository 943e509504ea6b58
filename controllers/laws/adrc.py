"""Active disturbance rejection control (ADRC), after Biggs, Henninger and Narula (2018).

    u = q̈_ref − f_model − kp e − kd ė − d̂

An extended state observer estimates e, ė and the lumped disturbance d̂ from the position error.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.laws.sliding import switching, switching_amplitude
from controllers.laws.tracking import Gains, Rates, jump_weights, stacked
from rt_core.clock import SECOND
from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate, Reference
from rt_core.settings import Settings, Share, Switch
from rt_core.stages import Actuation, Guidance

_OBSERVER_OVER_BANDWIDTH = 3.0
# The observer differentiates the estimate, so stiffer defaults would spend air on its noise.
_LEAST_LENGTH_SCALE_M = 0.04


class AdrcSettings(Settings):
    """Active disturbance rejection control (ADRC), with an extended state observer."""

    kind: Literal["adrc"] = "adrc"
    kp_per_s2: Rates | None = None
    """The proportional gain, from position error to acceleration: one number, or one for each axis.
    If left out, it is the square of the plant's bandwidth.
    """
    kd_per_s: Gains | None = None
    """The derivative gain, from velocity error to acceleration: one number, or one for each axis.
    If left out it is 2√kp, which gives critical damping.
    """
    observer_radps: Rates | None = None
    """The bandwidth of the extended state observer, where all three of its poles lie: one number,
    or one for each axis. If left out, it is 3 times the plant's bandwidth.
    """
    model: Literal["none", "linear", "full"] = "full"
    """How the observer models the change in the plant's natural acceleration away from the
    reference: not at all, by linearisation, or in full. It makes no difference on a plain table.
    """
    reject_disturbance: Switch = True
    """Whether to cancel the disturbance that the observer estimates."""
    switching_share: Share = 0.0
    """The amplitude of an added sliding-mode term, as a share of the largest acceleration that the
    actuators can give. Zero leaves the term out.
    """

    def build(self, plant: Plant, guidance: Guidance) -> "Adrc":
        return Adrc(self, plant)


class ExtendedStateObserver:
    """Extended state observer: position, velocity and lumped disturbance from position alone.

    This is the discrete form of the gains 3ω, 3ω² and ω³. All three poles are at exp(−ωT), so it is
    stable at any period T. It is a current estimator: a measurement corrects the state at once.
    """

    def __init__(self, bandwidth_radps: Vector, period_s: float) -> None:
        pole = np.exp(-bandwidth_radps * period_s)
        on_velocity = 1.5 * (1 - pole) ** 2 * (1 + pole) / period_s
        self._gains = np.array([1 - pole**3, on_velocity, (1 - pole) ** 3 / period_s**2])
        self._period_s = period_s
        self.state = np.zeros_like(self._gains)
        self.position, self.velocity, self.disturbance = self.state  # views of its rows

    def predict(self, known_acceleration: Vector) -> None:
        """Advance the state by one period."""
        gained = (known_acceleration + self.disturbance) * self._period_s
        self.position += (self.velocity + gained / 2) * self._period_s
        self.velocity += gained

    def correct(self, position: Vector) -> None:
        """Correct the state with a measured position."""
        self.state += self._gains * (position - self.position)


class Adrc:
    """The ADRC law."""

    def __init__(self, settings: AdrcSettings, plant: Plant) -> None:
        length_scale_m = max(plant.length_scale_m, _LEAST_LENGTH_SCALE_M)
        bandwidth = replace(plant, length_scale_m=length_scale_m).bandwidth
        self._settings = settings
        self._plant = plant
        self._kp = plant.listed_or(bandwidth**2, settings.kp_per_s2, "controller.kp_per_s2")
        self._kd = plant.listed_or(2 * np.sqrt(self._kp), settings.kd_per_s, "controller.kd_per_s")
        observer_radps = plant.listed_or(
            _OBSERVER_OVER_BANDWIDTH * bandwidth,
            settings.observer_radps,
            "controller.observer_radps",
        )
        self.observer = ExtendedStateObserver(observer_radps, plant.period_s)
        self.gains = {"kp_per_s2": self._kp, "kd_per_s": self._kd, "observer_radps": observer_radps}
        if settings.switching_share:
            self.gains |= switching_amplitude(plant, settings.switching_share)
        self.gauges: dict[str, float] = {}
        self._last_ns = 0
        self._last_reference: Matrix | None = None
        self._modelled = self._applied = np.zeros(len(plant.axes))

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        law, authority = self._settings, self._plant.authority
        self._observe(estimate, reference)
        error, rate, disturbance = self.observer.state
        self.gauges = {"est_disturbance_mps2": math.hypot(*disturbance[self._plant.linear])}
        self._modelled = self._model(estimate.t_ns / SECOND, reference) - reference.acceleration
        demand: Vector = -self._modelled - self._kp * error - self._kd * rate
        if law.reject_disturbance:
            demand -= disturbance
        if law.switching_share:
            slope = np.sqrt(self._kp)
            demand -= switching(rate + slope * error, law.switching_share * authority, slope)
        self._applied = np.clip(demand, -authority, authority)
        return demand

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        """Drive the observer with the applied acceleration, so saturation cannot wind it up."""
        self._applied = np.zeros(len(self._plant.axes))
        for start_ns, end_ns, acceleration in actuation.pushes:
            share = (end_ns - start_ns) / SECOND / self._plant.period_s
            self._applied += share * np.asarray(acceleration)

    def _observe(self, estimate: Estimate, reference: Reference) -> None:
        observer, error = self.observer, estimate.position - reference.position
        elapsed_s = (estimate.t_ns - self._last_ns) / SECOND
        last, now = self._last_reference, stacked(reference)
        self._last_ns, self._last_reference = estimate.t_ns, now
        if last is not None and elapsed_s < 1.5 * self._plant.period_s:
            observer.predict(self._applied + self._modelled)
            # Ticks come a little early or late, so the jump is judged over the time that passed.
            before, after = jump_weights(elapsed_s)
            observer.position -= before @ last + after @ now
            observer.correct(error)
        else:  # at lift-off, or after coasting
            observer.position[:] = error
            observer.velocity[:] = estimate.velocity - reference.velocity

    def _model(self, t_s: float, reference: Reference) -> Vector:
        plant, (error, rate, _) = self._plant, self.observer.state
        if self._settings.model == "full":
            return plant.drift_at(t_s, reference.position + error, reference.velocity + rate)
        drift = plant.drift_at(t_s, reference.position, reference.velocity)
        if self._settings.model == "linear":
            a, _ = plant.linearised(t_s, reference.position, reference.velocity)
            drift = drift + a[len(error) :] @ np.concatenate([error, rate])
        return drift
