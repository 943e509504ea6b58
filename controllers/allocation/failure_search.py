"""The fits behind fault detection, worked out ahead of the control period that needs them.

A search needs only closed bins of readings, and the last of those closes some ticks before it. So
most of the work is done as a chore. It is done again if its inputs have changed after all.
"""

from typing import NamedTuple

from controllers.allocation.motion_history import MotionRecord
from controllers.allocation.thrust_fit import Gain, Solution, ThrustFit
from controllers.allocation.whitening import Background, Whitener
from rt_core.chores import Chore
from rt_core.frames import Vector

_FEWEST_BINS = 8


class Search(NamedTuple):
    """The fit with every thruster working, and the statistic for the failure of each."""

    healthy: Solution
    statistics: Vector


class FailureSearch:
    """`backgrounds` holds what has been learnt of the disturbances on each measured quantity."""

    def __init__(self, record: MotionRecord, thrusters: int) -> None:
        self.backgrounds: dict[str, Background] = {}
        self._histories = record.histories
        self._thrusters = thrusters
        self._whiteners: dict[str, Whitener] = {}
        self._awaited = set(record.histories)
        self._prepared: tuple[list[Whitener], Gain, Search] | None = None

    def fit(self, start_s: float) -> ThrustFit | None:
        """The fit to the motion since that time, or None if there are too few readings."""
        whiteners = self._all_whiteners(start_s)
        return ThrustFit(whiteners, self._thrusters) if whiteners else None

    def prepare(self, quantity: str, start_s: float, end_s: float, prior: Gain) -> Chore:
        """The last bin of this quantity before that search has closed."""
        self._whitener(quantity, start_s)
        self._awaited.discard(quantity)
        if not self._awaited and (whiteners := self._all_whiteners(start_s)):
            yield
            fit = ThrustFit(whiteners, self._thrusters)
            healthy = fit.solve(prior)
            yield
            search = Search(healthy, fit.failure_statistics(healthy, start_s, end_s))
            self._prepared = whiteners, prior, search

    def search(self, start_s: float, end_s: float, prior: Gain) -> Search | None:
        prepared, self._prepared, self._awaited = self._prepared, None, set(self._histories)
        if prepared and prepared[:2] == (self._all_whiteners(start_s), prior):
            return prepared[2]
        if not (fit := self.fit(start_s)):
            return None
        healthy = fit.solve(prior)
        return Search(healthy, fit.failure_statistics(healthy, start_s, end_s))

    def _all_whiteners(self, start_s: float) -> list[Whitener]:
        return [each for name in self._histories if (each := self._whitener(name, start_s))]

    def _whitener(self, quantity: str, start_s: float) -> Whitener | None:
        """The last one is used again if it is for the same window."""
        window = self._histories[quantity].since(start_s)
        if len(window.times_s) < _FEWEST_BINS:
            return None
        background, last = self.backgrounds.get(quantity), self._whiteners.get(quantity)
        if not (last and last.serves(window, background)):
            self._whiteners[quantity] = Whitener(window, background)
        return self._whiteners[quantity]
