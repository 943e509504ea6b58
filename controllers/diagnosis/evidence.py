"""The evidence for each fault, as a cumulative sum (CUSUM; Page 1954) of what it explains.

    score ← max(0, score + (healthy misfit² − the fault's misfit² − allowance) Δt)

Many faults look alike once the law has answered them, and differ only as they begin. The sum keeps
that difference. A fault is proven when it leads, and has explained the motion for longer than the
window. A shove passes through the window in less time than that, so it proves no lasting fault.
"""

import numpy as np

from controllers.diagnosis.hypotheses import Hypothesis, hypotheses
from rt_core.frames import Mask, Vector

# In thrusters, plus a share of the thrust in use: the misfit that is a mismatch, and the one below
# which all faults fit equally well, because no two nozzles are alike.
_MISMATCH, _MISMATCH_PER_THRUST = 0.5, 0.1
_GOOD_FIT, _GOOD_FIT_PER_THRUST = 0.15, 0.06
_ALLOWANCE, _LARGEST_MISFIT = 0.03, 2.0
# A fault explains a mismatch if it leaves less than this share of it.
_EXPLAINED = 0.45
# It has to do so for this many windows in all.
_LASTING_WINDOWS = 1.15
# Faults that do not make the vehicle run away are given longer. A dead thruster has the longest, so
# that the test firing can confirm it first.
_LEAST_S = {"stuck": 1.2, "no thrust": 2.0, "rotor": 2.0, "dead": 15.0}
# The motion contradicts a fault whose misfit is over this, and over this share of the healthy one.
_CONTRADICTED, _UNEXPLAINED = 0.45, 0.8
# A fault's time runs down at the first rate while it is contradicted, and else at the second.
_FORGETTING, _FADING = 1.5, 0.4
# Of faults that explain equally well, the simplest leads. The score of each window loses this.
_HANDICAPS = {
    "dead": 0.0,
    "rotor": 0.0,
    "no thrust": 0.01,
    "reversed": 0.04,
    "stuck": 0.08,
    "misdirected": 0.2,
}


def is_mismatch(healthy: float, thrust: float) -> bool:
    return healthy > _MISMATCH + _MISMATCH_PER_THRUST * thrust


class Evidence:
    """`thrust` is always the root sum of squares of what the actuators were commanded to give."""

    def __init__(self, thrusters: int, window_s: float) -> None:
        self.has_suspect = False
        self._faults = hypotheses(thrusters)
        self._handicaps = np.array([_HANDICAPS[each.kind] * window_s for each in self._faults])
        least_s = [_LEAST_S.get(each.kind, 0.0) for each in self._faults]
        self._needed_s = np.maximum(_LASTING_WINDOWS * window_s, least_s)
        self._scores = np.zeros(len(self._faults))
        self._held_s = np.zeros(len(self._faults))
        self._explains: Mask = np.zeros(len(self._faults), dtype=bool)

    def wants(self, healthy: float) -> bool:
        """Whether a sample with this healthy misfit could change anything."""
        return healthy > 2 * _GOOD_FIT or bool(self._scores.any()) or self.has_suspect

    def add(self, misfits: Vector, healthy: float, thrust: float, step_s: float) -> None:
        good = _GOOD_FIT + _GOOD_FIT_PER_THRUST * thrust
        costs = np.clip(np.append(misfits, healthy), good, max(good, _LARGEST_MISFIT)) ** 2
        self._scores = np.maximum(
            0.0, self._scores + (costs[-1] - costs[:-1] - _ALLOWANCE) * step_s
        )
        self._explains = (misfits < _EXPLAINED * healthy) & is_mismatch(healthy, thrust)
        is_contradicted = misfits > max(_CONTRADICTED, _UNEXPLAINED * healthy)
        rates = np.where(self._explains, 1.0, np.where(is_contradicted, -_FORGETTING, -_FADING))
        self._held_s = np.maximum(0.0, self._held_s + rates * step_s)
        self.has_suspect = bool(self._held_s.any())
        if not (self.has_suspect or healthy > 2 * _GOOD_FIT):
            self._scores[:] = 0.0

    def leader(self) -> tuple[Hypothesis, float]:
        """The likeliest fault, and the share of its time for which it has explained the motion."""
        best = self._best()
        return self._faults[best], float(self._held_s[best] / self._needed_s[best])

    def proven(self) -> Hypothesis | None:
        fault, share = self.leader()
        return fault if share >= 1 and self._explains[self._best()] else None

    def lead(self, one: Hypothesis, other: Hypothesis) -> float:
        """How much more one fault has explained than another."""
        return float(
            self._scores[self._faults.index(one)] - self._scores[self._faults.index(other)]
        )

    def clear(self) -> None:
        self._scores[:] = self._held_s[:] = 0.0
        self.has_suspect = False

    def _best(self) -> int:
        return int((self._scores - self._handicaps).argmax())
