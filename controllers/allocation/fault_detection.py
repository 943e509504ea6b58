"""Active fault detection and isolation (FDI) of a thruster that gives no thrust.

Detection is a generalised likelihood ratio test on the recent motion (see `thrust_fit.py`):

    χ²(all thrusters work) − χ²(thruster i has failed) > threshold

Friction, a tether or a push by hand can also exceed the threshold, because the control law fires
against each of them. So the suspect is test-fired while the other thrusters cancel its wrench. A
healthy vehicle does not move. A faulty one moves at a time that is unrelated to any disturbance.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from controllers.allocation.failure_search import FailureSearch
from controllers.allocation.geometry import wrench_of
from controllers.allocation.motion_history import BIN_NS, LIFT_OFF_S, MotionRecord
from controllers.allocation.thrust_fit import Gain, ThrustFit
from rt_core.chores import Chores
from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import Vector
from rt_core.messages import Event
from rt_core.vehicle import Thruster, Vehicle

_WINDOW_S = 6.0
_CHECK_EVERY_S = 0.3
_PUSH_GAP_S = 20.0
# A well-controlled vehicle hardly moves, which a gain of zero on all thrusters also explains. So
# the common gain has a prior, with at least this standard deviation.
_GAIN_SIGMA = 0.12
# A window replaces that prior only if it reduces the standard deviation to this share or less.
_INFORMATIVE_SHARE = 0.75
# The decrease in χ² that starts a test. Each false alarm multiplies the threshold by the factor,
# and the threshold then decays back with the time constant.
# The cautious one applies if χ² also holds disturbances that have not been learnt, or if a test
# needs the longest burn and so costs much air.
_THRESHOLD, _CAUTIOUS_THRESHOLD = 12.0, 20.0
# With learnt disturbances, a moving average of that decrease also starts a test above this value.
_LASTING_THRESHOLD, _AVERAGE_S = 8.0, 3.0
_FALSE_ALARM_FACTOR = 3.0
_THRESHOLD_DECAY_S = 60.0
_SHORTEST_BURN_S, _LONGEST_BURN_S = 0.3, 2.0
# A test is evaluated on the measurements from this many burn times before it to this many after.
_BURNS_BEFORE, _BURNS_AFTER = 3, 2
# The signal-to-noise ratio that a test is planned for, if the suspect has failed.
_TEST_SIGMAS = 60.0
# That ratio counts only the sensors' noise. A test that disturbances leave undecided is repeated,
# planned for this many times the ratio, up to the limit.
_REPEAT_FACTOR, _MOST_TEST_SIGMAS = 3.0, 540.0
# A thruster is declared failed only if the common gain is above this,
_SMALLEST_COMMON_GAIN = 0.25
# its own gain is below this share of it, and below twice that share by this many deviations,
_FAILED_SHARE, _CONFIDENCE_SIGMAS = 0.25, 2.5
# and χ² is this much lower than with the failure of any other thruster, or of none.
_ISOLATION_MARGIN = 10.0


class ReconfigurableAllocator(Protocol):
    """What the detector needs from control allocation."""

    def set_test_duty(self, index: int, duty: float) -> float:
        """Set a thruster's minimum duty, limited to what the others can cancel, and return it."""

    def exclude(self, index: int) -> bool:
        """Stop using a thruster. Return whether the vehicle is still fully actuated."""

    def restore(self) -> None:
        """Use the thrusters that were excluded again."""

    def weakest_force_n(self) -> float:
        """The largest force that the vehicle can give in every direction."""


class _TestFiring(NamedTuple):
    suspect: int
    start_s: float
    burn_s: float
    sigmas: float


class ThrusterFaultDetector:
    """Finds a failed thruster, removes it from the allocation and adds an event to `events`.

    `backgrounds` holds what has been learnt of the disturbances on each measured quantity.
    `force_share` is what is left of the force in the vehicle's weakest direction, and
    `isolated` the index of the last thruster that was excluded. `seemed_reversed` says whether its
    fitted gain was nearer to −1 than to 0.
    """

    def __init__(
        self, vehicle: Vehicle, allocator: ReconfigurableAllocator, record: MotionRecord
    ) -> None:
        self.events: list[Event] = []
        self.chores = Chores()
        self.force_share = 1.0
        self.isolated: int | None = None
        self.seemed_reversed = False
        self._vehicle = vehicle
        self._allocator = allocator
        self.working = np.array([not each.failed for each in vehicle.thrusters])
        self._search = FailureSearch(record, len(vehicle.thrusters))
        self.backgrounds = self._search.backgrounds
        self._full_force_n = allocator.weakest_force_n()
        burns_s = (_plan_test(vehicle, each, _TEST_SIGMAS)[0] for each in vehicle.thrusters)
        self._tests_are_short = max(burns_s) < _LONGEST_BURN_S
        self._start_s = math.inf
        self._next_check_s = self._prior_checked_s = 0.0
        self._threshold_rise = 0.0
        self._pushed_s = -math.inf
        self._averages = np.zeros(len(vehicle.thrusters))
        self._prior = Gain(1.0, 1.0)
        self._test: _TestFiring | None = None
        self._updated_ns = 0

    @property
    def is_testing(self) -> bool:
        """Whether a suspected thruster is under test."""
        return self._test is not None

    def exclude(self, index: int, now_s: float) -> bool:
        """Stop using a thruster. Return whether the vehicle is still fully actuated."""
        self._abandon_test()
        self.working[index], self._start_s, self.isolated = False, now_s, index
        can_fly = self._allocator.exclude(index)
        self.force_share = self._allocator.weakest_force_n() / self._full_force_n
        return can_fly

    def note_push(self, now_s: float) -> None:
        """Leave the motion so far out of every fit, since a shove looks like a failure.

        A failure can also look like one shove after another, so only the first in a while counts.
        """
        if now_s - self._pushed_s > _PUSH_GAP_S and self._start_s < now_s:
            self._start_s = now_s + LIFT_OFF_S
        self._pushed_s = now_s

    def suspend(self) -> None:
        """Withdraw this flight's findings, and look for no more failures."""
        self._abandon_test()
        self._allocator.restore()
        self.working[:] = [not each.failed for each in self._vehicle.thrusters]
        self.force_share = 1.0
        self._next_check_s = math.inf

    def prepare(self, now_ns: int, quantity: str) -> None:
        """A bin has closed. If it is the last before the next search, start on that search."""
        period_ns = nanoseconds(self._vehicle.valves.period_s)
        search_ns = self._updated_ns + period_ns
        while search_ns - now_ns < BIN_NS and search_ns / SECOND < self._next_check_s:
            search_ns += period_ns
        if 0 < search_ns - now_ns < BIN_NS and not self._test:
            start_s = max(search_ns / SECOND - _WINDOW_S, self._start_s)
            self.chores.add(
                self._search.prepare(quantity, start_s, search_ns / SECOND, self._prior)
            )

    def update(self, now_ns: int) -> None:
        """Advance the detection or the test. Call it in flight, before each allocation."""
        self.chores.finish()
        now_s, self._updated_ns = now_ns / SECOND, now_ns
        if self._start_s == math.inf:
            self._start_s = now_s + LIFT_OFF_S
        if test := self._test:
            burns = (now_s + self._vehicle.valves.period_s / 2 - test.start_s) / test.burn_s
            if burns > 1:
                self._allocator.set_test_duty(test.suspect, 0.0)
            if burns > 1 + _BURNS_AFTER:
                self._test = None
                self._conclude(test, now_s)
        elif now_s >= self._next_check_s:
            self._next_check_s = now_s + _CHECK_EVERY_S
            self._threshold_rise *= 1 - _CHECK_EVERY_S / _THRESHOLD_DECAY_S
            if (suspect := self._detect(now_s)) is not None:
                self._start_test(suspect, now_s, _TEST_SIGMAS)

    def _abandon_test(self) -> None:
        if self._test:
            self._allocator.set_test_duty(self._test.suspect, 0.0)
        self._test = None

    @property
    def _least_threshold(self) -> float:
        return _THRESHOLD if self.backgrounds and self._tests_are_short else _CAUTIOUS_THRESHOLD

    def _detect(self, now_s: float) -> int | None:
        """Return the thruster to test. If there is none, update the prior of the common gain."""
        start_s = max(now_s - _WINDOW_S, self._start_s)
        if not (found := self._search.search(start_s, now_s, self._prior)):
            return None
        healthy, statistics = found.healthy, found.statistics * self.working
        if self.backgrounds:
            newest = np.maximum(statistics, 0)
            self._averages += (newest - self._averages) * (_CHECK_EVERY_S / _AVERAGE_S)
            lasting = self._averages * (self._least_threshold / _LASTING_THRESHOLD)
            statistics = np.maximum(statistics, lasting)
        suspect = int(statistics.argmax())
        threshold = self._least_threshold + self._threshold_rise
        if statistics[suspect] > threshold and healthy.common.mean > _SMALLEST_COMMON_GAIN:
            return suspect
        if now_s - max(self._prior_checked_s, self._start_s) >= _WINDOW_S:
            self._prior_checked_s = now_s
            if healthy.common.sigma < _INFORMATIVE_SHARE * self._prior.sigma:
                self._prior = Gain(healthy.common.mean, max(healthy.common.sigma, _GAIN_SIGMA))
        return None

    def _start_test(self, suspect: int, now_s: float, sigmas: float) -> None:
        burn_s, duty = _plan_test(self._vehicle, self._vehicle.thrusters[suspect], sigmas)
        if self._allocator.set_test_duty(suspect, duty):
            self._test = _TestFiring(suspect, now_s, burn_s, sigmas)

    def _conclude(self, test: _TestFiring, now_s: float) -> None:
        self._averages[:] = 0.0
        fit = self._search.fit(max(test.start_s - _BURNS_BEFORE * test.burn_s, self._start_s))
        index = _isolate(fit, self._prior, self.working) if fit else None
        if index is None or fit is None:
            if fit and test.sigmas < _MOST_TEST_SIGMAS and _is_weak(fit, self._prior, test.suspect):
                self._start_test(test.suspect, now_s, _REPEAT_FACTOR * test.sigmas)
                return
            raised = _FALSE_ALARM_FACTOR * (self._least_threshold + self._threshold_rise)
            self._threshold_rise = raised - self._least_threshold
            return
        found = fit.solve(self._prior, index)
        self.seemed_reversed = bool(found.gains[index] < -found.common.mean / 2)
        can_fly = self.exclude(index, now_s)
        outcome = "flying on without it" if can_fly else "the others cannot control the vehicle"
        detail = f"thruster {index + 1} gives no thrust; {outcome}"
        self.events.append(Event("thruster_failed", detail, trip=not can_fly))


def _isolate(fit: ThrustFit, common: Gain, working: Vector) -> int | None:
    """Fault isolation: the one thruster whose failure clearly explains the test best, if any."""
    fits = {index: fit.solve(common, index) for index in np.flatnonzero(working).tolist()}
    weak = {index: each for index, each in fits.items() if each.gains[index] < each.common.mean}
    if not weak:
        return None
    index = min(weak, key=lambda each: weak[each].chi_squared)
    best = weak.pop(index)
    next_best = min(each.chi_squared for each in [fit.solve(common), *weak.values()])
    usual, own = best.common.mean, best.gain(index)
    is_failed = (
        usual > _SMALLEST_COMMON_GAIN
        and own.mean < _FAILED_SHARE * usual
        and own.mean + _CONFIDENCE_SIGMAS * own.sigma < 2 * _FAILED_SHARE * usual
        and next_best - best.chi_squared > _ISOLATION_MARGIN * best.variance_scale
    )
    return index if is_failed else None


def _is_weak(fit: ThrustFit, common: Gain, suspect: int) -> bool:
    """Whether the suspect is nearer to giving nothing than to giving what the others do."""
    found = fit.solve(common, suspect)
    usual = found.common.mean
    return usual > _SMALLEST_COMMON_GAIN and found.gain(suspect).mean < usual / 2


def _plan_test(vehicle: Vehicle, suspect: Thruster, sigmas: float) -> tuple[float, float]:
    """The burn time and the duty of the smallest test firing with that signal-to-noise ratio."""
    acceleration = {
        "position_m": suspect.thrust_n / vehicle.mass_kg,
        "heading_rad": wrench_of(suspect)[2] / vehicle.inertia_kg_m2,
    }
    # After a burn of length t, the vehicle moves a t² in each further time t. The mean of the
    # measurements over that time has the noise σ / √(rate · t).
    sensitivity = math.sqrt(
        sum(
            sensor.rate_hz * (acceleration.get(quantity, 0.0) / sigma) ** 2
            for sensor in vehicle.sensors.values()
            for quantity, sigma in sensor.noise.items()
        )
    )
    burn_s = min(_LONGEST_BURN_S, max(_SHORTEST_BURN_S, (sigmas / sensitivity) ** 0.4))
    burn_s = math.ceil(burn_s / vehicle.valves.period_s - 1e-6) * vehicle.valves.period_s
    return burn_s, min(1.0, sigmas / (sensitivity * burn_s**2.5))
