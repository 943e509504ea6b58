"""The forced (zero-state) response of one axis: the solution of q̈ = u that starts from rest."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from rt_core.clock import SECOND

_NONE = 2**62


class ForcedResponse:
    """Integrates piecewise-constant acceleration exactly, for any time in the recent past.

    By superposition, a measurement minus this response is the output of a system with no input.
    A filter can therefore use a delayed measurement without replaying the pulses since its time.
    """

    def __init__(self) -> None:
        # Each knot has a time, the motion at that time, and the acceleration from that time on.
        self._times_ns = [0]
        self._motions = [(0.0, 0.0, 0.0)]
        self._accelerations = [0.0]

    def at(self, t_ns: int) -> tuple[float, float, float]:
        """The position, the velocity and the control effort, ∫ acceleration² dt."""
        index = bisect_left(self._times_ns, t_ns, 1) - 1
        position, velocity, effort = self._motions[index]
        acceleration = self._accelerations[index]
        dt = (t_ns - self._times_ns[index]) / SECOND
        gained = acceleration * dt
        return (
            position + (velocity + 0.5 * gained) * dt,
            velocity + gained,
            effort + acceleration * gained,
        )

    def push(self, start_ns: int, end_ns: int, acceleration: float) -> None:
        """Add an acceleration between two times."""
        self.push_all([(start_ns, end_ns, acceleration)])

    def push_all(self, pushes: Iterable[tuple[int, int, float]]) -> None:
        """Add several, and integrate only once."""
        earliest = _NONE
        for start_ns, end_ns, acceleration in pushes:
            if acceleration != 0 and end_ns > start_ns:
                first, last = self._split(start_ns), self._split(end_ns)
                earliest = min(earliest, first)
                for index in range(first, last):
                    self._accelerations[index] += acceleration
        for index in range(earliest, len(self._times_ns)):
            self._motions[index] = self.at(self._times_ns[index])

    def forget_before(self, t_ns: int) -> None:
        """Drop the knots that are not needed for times from `t_ns` on."""
        stale = bisect_right(self._times_ns, t_ns) - 1
        if stale > 0:
            del self._times_ns[:stale], self._motions[:stale], self._accelerations[:stale]

    def _split(self, t_ns: int) -> int:
        """The index of the knot at `t_ns`, which is added, with no motion yet, if there is none."""
        index = bisect_left(self._times_ns, t_ns)
        if index == len(self._times_ns) or self._times_ns[index] != t_ns:
            self._motions.insert(index, self._motions[index - 1])
            self._accelerations.insert(index, self._accelerations[index - 1])
            self._times_ns.insert(index, t_ns)
        return index
