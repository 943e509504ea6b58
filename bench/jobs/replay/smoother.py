"""The Rauch-Tung-Striebel smoother: the optimal path given all of a log's poses."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rt_core.frames import Vector

_BLOCK_ROWS = 8192
_UNKNOWN_SPEED = 10.0


class Smoothed(NamedTuple):
    positions: NDArray[Any]
    velocities: NDArray[Any]


def smooth(times_s: Vector, values: NDArray[Any], noise: float, acceleration: float) -> Smoothed:
    """For white acceleration of density `acceleration`², and readings off by `noise`.

    Complex values smooth x and y at once, since the two share their gains.
    """
    density, variance = acceleration**2, noise**2
    steps_s = np.diff(times_s, prepend=times_s[0])
    states, covariances = np.empty((len(values), 2), values.dtype), np.empty((len(values), 3))
    blocks = [slice(first, first + _BLOCK_ROWS) for first in range(0, len(values), _BLOCK_ROWS)]

    def predicted(dt: Any, qq: Any, qv: Any, vv: Any) -> tuple[Any, Any, Any]:
        gained = density * dt
        return qq + dt * (2 * qv + dt * (vv + gained / 3)), qv + dt * (vv + gained / 2), vv + gained

    q, v, qq, qv, vv = values[0].item(), 0.0, 1e6 * variance, 0.0, _UNKNOWN_SPEED**2
    for block in blocks:
        means: list[complex] = []
        spreads: list[float] = []
        for dt, value in zip(steps_s[block].tolist(), values[block].tolist(), strict=True):
            qq, qv, vv = predicted(dt, qq, qv, vv)
            q += v * dt
            gain_q, gain_v, innovation = qq / (qq + variance), qv / (qq + variance), value - q
            q, v = q + gain_q * innovation, v + gain_v * innovation
            qq, qv, vv = gain_q * variance, gain_v * variance, vv - gain_v * qv
            means += q, v
            spreads += qq, qv, vv
        states[block] = np.fromiter(means, values.dtype).reshape(-1, 2)
        covariances[block] = np.fromiter(spreads, float).reshape(-1, 3)

    ahead_s = np.append(steps_s[1:], 0.0)
    for block in reversed(blocks):
        spread = covariances[block].T
        gains = _backward_gains(ahead_s[block], spread, predicted(ahead_s[block], *spread))
        means = []
        columns = (each[::-1].tolist() for each in (ahead_s[block], *states[block].T, *gains))
        for dt, own_q, own_v, q_by_q, q_by_v, v_by_q, v_by_v in zip(*columns, strict=True):
            off_q, off_v = q - own_q - own_v * dt, v - own_v
            q, v = own_q + q_by_q * off_q + q_by_v * off_v, own_v + v_by_q * off_q + v_by_v * off_v
            means += q, v
        states[block] = np.fromiter(means, values.dtype).reshape(-1, 2)[::-1]
    return Smoothed(states[:, 0], states[:, 1])


def _backward_gains(
    dt: Vector, filtered: Iterable[Vector], predicted: Iterable[Vector]
) -> tuple[Vector, ...]:
    """The entries of the smoother's gain P Fᵀ (P⁻)⁻¹, by rows. A covariance is qq, qv and vv."""
    (qq, qv, vv), (a, b, c) = filtered, predicted
    determinant = a * c - b * b
    return tuple(
        entry / determinant
        for left, right in ((qq + dt * qv, qv), (qv + dt * vv, vv))
        for entry in (left * c - right * b, right * a - left * b)
    )
