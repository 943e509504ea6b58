"""Reference preview over a receding horizon, which asks the guidance only for the new steps."""

from rt_core.stages import Guidance, Replanning


class Preview:
    """The sample times of a receding horizon.

    The times stay on a fixed grid, so a tick that is slightly early or late adds only one step.
    """

    def __init__(self, guidance: Guidance, period_ns: int, length: int) -> None:
        self._replanning = guidance if isinstance(guidance, Replanning) else None
        self._period_ns = period_ns
        self._span_ns = length * period_ns
        self._first_ns: int | None = None
        self._plans = 0

    def advance(self, now_ns: int) -> range:
        """The times that are new to the horizon. All are new after a gap, or after a new plan."""
        period_ns, first_ns = self._period_ns, self._first_ns
        if self._replanning and self._replanning.plans != self._plans:
            self._plans, first_ns = self._replanning.plans, None
        if first_ns is not None and 2 * abs(now_ns - first_ns - period_ns) < period_ns:
            self._first_ns = first_ns + period_ns
            return range(first_ns + self._span_ns, self._first_ns + self._span_ns, period_ns)
        self._first_ns = now_ns
        return range(now_ns, now_ns + self._span_ns, period_ns)
