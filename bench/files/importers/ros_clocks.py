"""Puts a bag's topics on one clock, from the recorder's times and the senders' stamps.

The pose's stamps are that clock if they are sound, even in a simulation that ran slow or fast.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rt_core.frames import Vector

# Stamps further than this from a clock are on another clock.
_SAME_CLOCK_S = 0.5
_SAME_RATE = 0.02
_FASTEST = 100.0
_LONGEST_STEP_S = 2.0
_STRETCHES = 10


class Times(NamedTuple):
    """When a topic's messages were recorded, and their stamps if they have any."""

    topic: str
    logged_s: Vector
    stamps_s: Vector


class Clock:
    """The recorder's clock, or else that of the first of `leaders` to have sound stamps."""

    def __init__(self, leaders: Iterable[Times], notes: list[str]) -> None:
        self._notes = notes
        self._leader = next(filter(_is_sound, map(_ticks, leaders)), None)
        if self._leader is None:
            return
        topic, logged_s, stamps_s = self._leader
        self._rate, offset_s = _rate(self._leader), abs(np.median(logged_s - stamps_s))
        drift_s = abs(self._rate - 1) * np.ptp(logged_s)
        differs = abs(self._rate - 1) > _SAME_RATE and drift_s > _SAME_CLOCK_S / 2
        if not differs and offset_s <= _SAME_CLOCK_S:
            self._leader = None
        else:
            how = f"run at {self._rate:.3g} times the rate of" * bool(differs)
            how = how or f"are {offset_s:.3g} s from"
            notes.append(f"Time is that of the stamps on {topic}, which {how} the bag's clock.")

    def times_s(self, times: Times) -> Vector:
        """The sender's stamps if they run forwards on this clock, else the time of recording."""
        topic, logged_s, stamps_s = times
        if times is self._leader:
            return stamps_s
        arrived_s = self._converted(logged_s)
        if not stamps_s.size:
            return arrived_s
        if (offset_s := abs(np.median(arrived_s - stamps_s))) > _SAME_CLOCK_S:
            fault = f"are {offset_s:.3g} s from it"
        elif np.diff(stamps_s).min(initial=0) < -_SAME_CLOCK_S:
            fault = "go backwards"
        elif self._leader and _is_coarse(stamps_s):
            fault = "repeat"
        else:
            return stamps_s
        clock = f"its arrival on the clock of {self._leader.topic}" if self._leader else ""
        clock = clock or "the bag's clock"
        self._notes.append(f"{topic} is timed by {clock}, since its stamps {fault}.")
        return arrived_s

    def _converted(self, logged_s: Vector) -> Vector:
        if self._leader is None:
            return logged_s
        _, known_s, stamps_s = self._leader
        beyond_s = logged_s - np.clip(logged_s, known_s[0], known_s[-1])
        return np.asarray(np.interp(logged_s, known_s, stamps_s) + self._rate * beyond_s)


def _rate(times: Times) -> float:
    """Seconds of stamps in a second of recording. The median passes over a pause or a jump."""
    step = max(1, len(times.logged_s) // _STRETCHES)
    logged_s, stamps_s = (each[step:] - each[:-step] for each in times[1:])
    moving = logged_s > 0
    return float(np.median(stamps_s[moving] / logged_s[moving])) if moving.any() else 1.0


def _is_coarse(stamps_s: Vector) -> bool:
    return bool(np.count_nonzero(np.diff(stamps_s)) < 0.75 * (len(stamps_s) - 1))


def _ticks(times: Times) -> Times:
    """A simulator's clock may tick more slowly than its poses come, and still show its pace."""
    if _is_coarse(times.stamps_s):
        rows = np.flatnonzero(np.diff(times.stamps_s)) + 1
        ticks = Times(times.topic, times.logged_s[rows], times.stamps_s[rows])
        if len(rows) >= _STRETCHES and abs(_rate(ticks) - 1) > 5 * _SAME_RATE:
            return ticks
    return times


def _is_sound(times: Times) -> bool:
    """Whether the stamps tell the messages apart, with no jump that the recorder did not see."""
    steps_s = np.diff(times.stamps_s)
    if not steps_s.size or _is_coarse(times.stamps_s) or steps_s.min() < -_SAME_CLOCK_S:
        return False
    rate, step_s = _rate(times), float(np.median(steps_s))
    if rate > _FASTEST:
        # Either a script wrote the bag in one go, or the stamps are in the wrong unit.
        return step_s < _LONGEST_STEP_S
    leap_s = (steps_s - rate * np.diff(times.logged_s)).max()
    return bool(rate > 1 / _FASTEST and leap_s < 2 * max(_SAME_CLOCK_S, step_s))
