"""A Kalman filter for one axis, with out-of-sequence measurements and innovation gating."""

import math
from collections import deque
from dataclasses import dataclass

from msgspec import Struct
from msgspec.structs import replace

from controllers.estimation.forced_response import ForcedResponse
from controllers.estimation.kalman_equations import (
    Gaussian,
    correct,
    diagonal,
    observe,
    predict,
    variances,
)
from controllers.noise import ProcessNoise
from rt_core.agreement import agreeing_line
from rt_core.clock import SECOND
from rt_core.frames import wrap

# A late measurement can be inserted before at most this many newer ones.
_HISTORY = 256
# The weight of the exponential moving average of the normalised innovations. A consistent filter
# keeps that average within ±0.16 (one sigma), so four times that shows an unmodelled acceleration.
_INNOVATION_WEIGHT = 0.05
_MEAN_INNOVATION_LIMIT = 0.65
# A landed vehicle may be moved by hand, so the filter restarts after this many outliers in a row.
_OUTLIERS_BEFORE_RESTART = 5
# After a restart in flight, the velocity is as uncertain as if the error had built up in this time,
# and the disturbance as if the velocity's had in this one.
_BUILT_UP_S, _DISTURBED_S = 0.5, 10.0


@dataclass(frozen=True)
class Tuning:
    """The `KalmanSettings` of one axis, in its own units. Noises and drifts are per √s."""

    angular: bool
    acceleration_noise: float
    disturbance: float
    disturbance_drift: float
    manoeuvre: float
    bias: float
    bias_drift: float
    thrust_error: float
    gate_sigmas: float


class Reading(Struct, frozen=True, gc=False):
    """One scalar measurement: of the position, or of the biased rate if `of_rate` is true.

    `excess_variance` lowers its weight without widening the gate, for an error that is correlated.
    """

    taken_ns: int
    value: float
    sigma: float
    of_rate: bool
    excess_variance: float = 0.0


_Run = tuple[tuple[int, float, float], ...]


class _Step(Struct, frozen=True, gc=False):
    """The filter just after a reading. Its q and v are relative to the forced response.

    `mean_innovation` is in standard deviations. `outliers` holds the time, innovation and sigma of
    each reading that has been rejected in a row: those of the position, and then those of the rate.
    """

    reading: Reading
    gaussian: Gaussian
    effort: float
    mean_innovation: float
    outliers: tuple[_Run, _Run] = ((), ())
    accepted: bool = True


class AxisFilter:
    """Stores each step, so that it can insert a late reading and repeat the steps after it.

    `restarts` counts the times that it has given up its model in flight, for the readings. If it
    `starts_moving`, the velocity at lift-off is unknown.
    """

    def __init__(self, tuning: Tuning) -> None:
        self.forced_response = ForcedResponse()
        self.innovation_sigmas = 0.0
        self.restarts = 0
        self.starts_moving = False
        self._tuning = tuning
        self._unknown_speed = 10 * tuning.manoeuvre
        self._floating = False
        self._steps: deque[_Step] = deque(maxlen=_HISTORY)
        self.raise_noise(ProcessNoise(0.0, 0.0))

    def raise_noise(self, noise: ProcessNoise) -> None:
        """Use this process noise wherever it is larger than that of the tuning."""
        tuning = self._tuning
        self._densities = (
            max(tuning.acceleration_noise, noise.acceleration) ** 2,
            max(tuning.thrust_error, noise.thrust_error) ** 2,
            max(tuning.disturbance_drift, noise.drift) ** 2,
            tuning.bias_drift**2,
        )

    def state(self, now_ns: int) -> tuple[float, float, float] | None:
        """Position, velocity and disturbance, predicted from the newest reading."""
        if not self._steps:
            return None
        step = self._steps[-1]
        (q, v, d, _), _ = step.gaussian
        dt = (now_ns - step.reading.taken_ns) / SECOND
        position, velocity, _ = self.forced_response.at(now_ns)
        return position + q + (v + 0.5 * d * dt) * dt, velocity + v + d * dt, d

    def take(self, reading: Reading) -> bool:
        """Process a reading. Return false if it is an outlier or is far too late."""
        steps = self._steps
        if not steps:
            if not reading.of_rate:
                steps.append(self._start(reading))
            return True
        if reading.taken_ns < steps[0].reading.taken_ns:
            # A short history began at a lift-off or a landing, so the sensor is not at fault.
            return len(steps) < _HISTORY
        newer = []
        while steps[-1].reading.taken_ns > reading.taken_ns:
            newer.append(steps.pop().reading)
        step = self._advance(steps[-1], reading)
        steps.append(step)
        while newer:
            steps.append(self._advance(steps[-1], newer.pop()))
        return step.accepted

    def set_floating(self, now_ns: int, floating: bool) -> None:
        """At lift-off and at landing, reset the velocity and the disturbance to zero."""
        if floating == self._floating:
            return
        state = self.state(now_ns)
        self._floating = floating
        self.forced_response = ForcedResponse()
        if state is None:
            return
        last = self._steps[-1]
        position, _, _ = state
        (_, _, _, bias), _ = last.gaussian
        position_variance, _, _, bias_variance = variances(last.gaussian)
        disturbance_variance = self._tuning.disturbance**2 if floating else 0.0
        speed = self._unknown_speed if floating and self.starts_moving else 0.0
        mean = (position, 0.0, 0.0, bias)
        gaussian = diagonal(mean, position_variance, speed**2, disturbance_variance, bias_variance)
        self._steps.clear()
        self._steps.append(_Step(replace(last.reading, taken_ns=now_ns), gaussian, 0.0, 0.0))

    def forget(self) -> None:
        """Drop the part of the forced response that is older than every stored step."""
        if self._steps:
            self.forced_response.forget_before(self._steps[0].reading.taken_ns)

    def _start(self, reading: Reading) -> _Step:
        tuning = self._tuning
        position, velocity, effort = self.forced_response.at(reading.taken_ns)
        # A vehicle that already floats, as in an imported log, has an unknown velocity.
        speed, disturbance = (self._unknown_speed, tuning.disturbance) if self._floating else (0, 0)
        mean = (reading.value - position, -velocity, 0.0, 0.0)
        gaussian = diagonal(mean, reading.sigma**2, speed**2, disturbance**2, tuning.bias**2)
        return _Step(reading, gaussian, effort, 0.0)

    def _advance(self, last: _Step, reading: Reading) -> _Step:
        tuning = self._tuning
        taken_ns, of_rate = reading.taken_ns, reading.of_rate
        position, velocity, effort = self.forced_response.at(taken_ns)
        gaussian, mean_innovation = last.gaussian, last.mean_innovation

        dt = (taken_ns - last.reading.taken_ns) / SECOND
        if dt > 0.0:
            noise_v, per_effort, noise_d, noise_b = self._densities
            if self._floating:
                noise_v += per_effort * (effort - last.effort) / dt
                if abs(mean_innovation) > _MEAN_INNOVATION_LIMIT:  # a manoeuvre
                    unmodelled = tuning.manoeuvre * (abs(mean_innovation) - _MEAN_INNOVATION_LIMIT)
                    noise_v += unmodelled**2
                    noise_d += (0.1 * unmodelled) ** 2
            else:
                noise_v = noise_d = 0.0
            gaussian = predict(gaussian, dt, noise_v, noise_d, noise_b)

        expected, variance, cross = observe(gaussian, of_rate)
        variance += reading.sigma * reading.sigma
        innovation = reading.value - (velocity if of_rate else position) - expected
        if tuning.angular and not of_rate:
            innovation = wrap(innovation)
        sigmas = self.innovation_sigmas = innovation / math.sqrt(variance)
        if abs(sigmas) <= tuning.gate_sigmas:
            if reading.excess_variance:
                variance += reading.excess_variance
                sigmas = innovation / math.sqrt(variance)
            mean_innovation += _INNOVATION_WEIGHT * (sigmas - mean_innovation)
            gaussian = correct(gaussian, cross, innovation, variance)
            outliers, run = last.outliers, last.outliers[of_rate]
            if run and not _is_too_coarse(reading, innovation, run):
                outliers = _with(last, of_rate, ())
            return _Step(reading, gaussian, effort, mean_innovation, outliers)

        run = last.outliers[of_rate][-_HISTORY:]
        if self._floating and run and run[-1][1] * innovation < 0:
            run = ()  # noise falls on both sides of the prediction, and a real departure on one
        run = (*run, (taken_ns, innovation, reading.sigma))
        if not self._floating and not of_rate and len(run) > _OUTLIERS_BEFORE_RESTART:
            return self._start(reading)
        if self._floating and (restarted := self._restarted(gaussian, run, reading)):
            self.restarts += 1
            return _Step(reading, restarted, effort, 0.0, _with(last, of_rate, ()))
        # An outlier still counts, clipped to the gate, so that a real manoeuvre widens the gate.
        clipped = math.copysign(tuning.gate_sigmas, sigmas)
        mean_innovation += _INNOVATION_WEIGHT * (clipped - mean_innovation)
        outliers = _with(last, of_rate, run)
        return _Step(reading, gaussian, effort, mean_innovation, outliers, accepted=False)

    def _restarted(self, gaussian: Gaussian, run: _Run, reading: Reading) -> Gaussian | None:
        """The state that a run of outliers shows, if they agree with each other."""
        points, sigma = [each[:2] for each in run], max(each[2] for each in run)
        if not (line := agreeing_line(points, sigma, self._tuning.angular)):
            return None
        (q, v, d, b), (qq, vv, dd, bb) = gaussian[0], variances(gaussian)
        if reading.of_rate:
            gained, doubt = line.value, abs(line.value)
        else:
            q, qq = q + line.value, reading.sigma**2
            gained = line.rate_beyond(0.0)
            doubt = math.hypot(line.value / _BUILT_UP_S, gained)
            bb = max(bb, self._tuning.bias**2)  # it may be the gyro that was wrong
        dd += (min(doubt, 10 * self._tuning.manoeuvre) / _DISTURBED_S) ** 2
        return diagonal((q, v + gained, d, b), qq, vv + doubt**2, dd, bb)


def _is_too_coarse(reading: Reading, innovation: float, run: _Run) -> bool:
    """Whether an accepted reading is from a noisier sensor, and fits the outliers just as well."""
    _, outlier, outlier_sigma = run[-1]
    return reading.sigma > 2 * outlier_sigma and abs(innovation - outlier) < 3 * reading.sigma


def _with(last: _Step, of_rate: bool, run: _Run) -> tuple[_Run, _Run]:
    """The step's runs of outliers, with that of one kind of reading replaced."""
    return (last.outliers[0], run) if of_rate else (run, last.outliers[1])
