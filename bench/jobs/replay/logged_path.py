"""An imported log's poses, smoothed. As guidance, it leads where the vehicle really went."""

from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np

from bench.jobs.replay.smoother import smooth
from rt_core.clock import SECOND
from rt_core.frames import Matrix
from rt_core.log import LogReader
from rt_core.messages import Estimate, Measurement, Reference
from rt_core.settings import Positive, Settings
from rt_core.vehicle import Sensor

# The reference's acceleration is the smoothed velocity's change over this long.
_ACCELERATION_SPAN_S = 0.2


class SmootherSettings(Settings):
    """The process noise of the smoother, which is white acceleration."""

    acceleration_noise_mps2: Positive
    """The standard deviation of the velocity that unmodelled acceleration builds up in one
    second."""
    acceleration_noise_radps2: Positive
    """The standard deviation of the yaw rate that unmodelled torque builds up in one second."""


class LoggedPath:
    """`states` has a row a frame, at the frame's time: x, y and heading, then their rates."""

    def __init__(
        self, log: LogReader, settings: SmootherSettings, sensors: Mapping[str, Sensor]
    ) -> None:
        numbers, source = array("d"), ""
        for logged_ns, inbox in log.inboxes():
            position, heading = inbox[:2]
            if type(position) is not Measurement or type(heading) is not Measurement:
                raise ValueError(f"the tick at {logged_ns / SECOND:.2f} s holds no pose")
            numbers.extend((logged_ns, position.taken_ns, *position.value, *heading.value))
            source = position.source
        t_ns, taken_ns, x, y, headings = np.frombuffer(numbers).reshape(-1, 5).T
        sensor = sensors[source]
        self._times_s, taken_s = t_ns / SECOND, taken_ns / SECOND - sensor.latency_s
        noise: Mapping[Any, float] = sensor.noise
        moves = smooth(taken_s, x + 1j * y, noise["position_m"], settings.acceleration_noise_mps2)
        turns = smooth(
            taken_s, np.unwrap(headings), noise["heading_rad"], settings.acceleration_noise_radps2
        )
        self.states: Matrix = np.column_stack(
            [
                part
                for move, turn in zip(moves, turns, strict=True)
                for part in (move.real, move.imag, turn)
            ]
        )
        self.states[:, :3] += self.states[:, 3:] * (self._times_s - taken_s)[:, None]

    def start(self, estimate: Estimate) -> None:
        """The path is fixed in the log's own time."""

    def reference(self, t_ns: int) -> Reference:
        t_s, half_s = t_ns / SECOND, _ACCELERATION_SPAN_S / 2
        rows = np.searchsorted(self._times_s[:-1], (t_s - half_s, t_s, t_s + half_s))
        before, now, after = self.states[rows]
        span_s = max(half_s, self._times_s[rows[2]] - self._times_s[rows[0]])
        position = now[:3] + now[3:] * (t_s - self._times_s[rows[1]])
        return Reference(position, now[3:], (after[3:] - before[3:]) / span_s)
