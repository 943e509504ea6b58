"""The reference over a horizon, asked of guidance one new step at a time."""

from rt_core.stages import Guidance, Steerable


class Preview:
    """Says which times of a sliding window are new. Guidance that re-plans makes them all new.

    The times stay on one grid, so a tick that is a little early or late costs nothing.
    """

    def __init__(self, guidance: Guidance, period_ns: int, length: int) -> None:
        self._steerable = guidance if isinstance(guidance, Steerable) else None
        self._period_ns = period_ns
        self._span_ns = length * period_ns
        self._first_ns: int | None = None
        self._plans = 0

    def advance(self, now_ns: int) -> range:
        period_ns, first_ns = self._period_ns, self._first_ns
        if self._steerable and self._steerable.plans != self._plans:
            self._plans, first_ns = self._steerable.plans, None
        if first_ns is not None and 2 * abs(now_ns - first_ns - period_ns) < period_ns:
            self._first_ns = first_ns + period_ns
            return range(first_ns + self._span_ns, self._first_ns + self._span_ns, period_ns)
        self._first_ns = now_ns
        return range(now_ns, now_ns + self._span_ns, period_ns)
