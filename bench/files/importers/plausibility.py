"""Tests what was read against how a vehicle on a table moves.

Each check gives a warning that names the option to change, or refuses what cannot be right.
"""

from collections.abc import Iterator

import numpy as np

from rt_core.errors import InputError
from rt_core.frames import Matrix, Vector, wrap_all

_BRISK_MPS, _IMPOSSIBLE_MPS, _BRISK_RADPS = 1.0, 2.0, 3.0
_JUMP_M, _JUMP_RAD, _IMPOSSIBLE_RADPS = 0.1, 1.0, 10.0
_SPEED_OVER_S = 0.5
# If this share of the steps jump and then jump back, the rows are not those of one vehicle.
_MIXED_SHARE = 0.1
_STILL_S = 1.0


def motion_warnings(times_s: Vector, poses: Matrix) -> Iterator[str]:
    """Speeds and jumps that no such vehicle has."""
    times_s, position, heading = times_s - times_s[0], poses[:, :2], np.unwrap(poses[:, 2])
    steps, steps_s = np.diff(position, axis=0), np.diff(times_s)
    sizes_m = np.linalg.norm(steps, axis=1)
    jumps = (sizes_m > _JUMP_M) & (sizes_m > _IMPOSSIBLE_MPS * steps_s)
    _refuse_mixed(steps[jumps], len(steps))

    speed_mps = _sustained_rate(times_s, position)
    units = "Check the units, and give --length-unit or --time-unit"
    if speed_mps > _BRISK_MPS:
        yield f"The vehicle moves at {speed_mps:.3g} m/s, which is fast for a table. {units}."
    elif jumps.any():
        row = int(np.argmax(sizes_m * jumps))
        yield (
            f"The position jumps {_times(jumps.sum())}, by up to {sizes_m[row]:.3g} m at "
            f"{times_s[row + 1]:.2f} s. These poses are kept. If they are another body's, check "
            "--body, --x and --y."
        )

    turns_rad = np.abs(np.diff(heading))
    flips = (turns_rad > _JUMP_RAD) & (turns_rad > _IMPOSSIBLE_RADPS * steps_s)
    if (spin_radps := _sustained_rate(times_s, heading[:, None])) > _BRISK_RADPS:
        yield f"The vehicle turns at {spin_radps:.3g} rad/s. Check --heading and --angle-unit."
    elif flips.any():
        row = int(np.argmax(turns_rad * flips))
        yield (
            f"The heading jumps {_times(flips.sum())}, by up to {np.degrees(turns_rad[row]):.0f}° "
            f"at {times_s[row + 1]:.2f} s. These poses are kept. Check --heading and --angle-unit."
        )
    yield from _sudden_rest(times_s, sizes_m)


def heading_warnings(poses: Matrix, name: str) -> Iterator[str]:
    x, y, heading = poses.T
    if not np.ptp(poses[:, :2], axis=0).any():
        if not np.ptp(heading):
            yield "The pose never changes. If the vehicle moved, check --body, --x and --y."
        return
    if not np.ptp(heading):
        yield f"The heading, from {name}, never changes. If the vehicle turned, give --heading."
        return
    misses_rad = np.abs(wrap_all(heading - np.arctan2(y, x)))
    if np.quantile(misses_rad, 0.9) < min(0.01, np.ptp(np.unwrap(heading)) / 10):
        yield (
            f"The heading, from {name}, equals atan2(y, x). It seems to be the bearing of the "
            "position from the origin, and not the way that the vehicle faces. Check --heading."
        )


def clock_warnings(times_s: Vector, name: str) -> Iterator[str]:
    """For a time that is only assumed to be in seconds."""
    if (times_s == np.round(times_s)).all():
        yield f"{name} holds only whole numbers. If they are not seconds, give --time-unit."


def _refuse_mixed(jumps: Matrix, steps: int) -> None:
    returns = np.count_nonzero((jumps[1:] * jumps[:-1]).sum(axis=1) < 0)
    if returns > max(3, _MIXED_SHARE * steps):
        raise InputError(
            f"the position jumps to and fro {returns:,} times, by about "
            f"{np.median(np.linalg.norm(jumps, axis=1)):.2g} m. If the rows belong to several "
            "bodies, keep those of one in the file. Otherwise check --x, --y and --length-unit"
        )


def _sustained_rate(times_s: Vector, values: Matrix) -> float:
    """The rate that is exceeded a quarter of the time, which noise or a jump hardly moves."""
    span_s = float(times_s[-1])
    moments_s = np.linspace(0, span_s, max(2, min(100_000, round(span_s / _SPEED_OVER_S) + 1)))
    resampled = np.column_stack([np.interp(moments_s, times_s, each) for each in values.T])
    moves = np.linalg.norm(np.diff(resampled, axis=0), axis=1)
    return float(np.quantile(moves, 0.75, method="lower") / moments_s[1])


def _sudden_rest(times_s: Vector, sizes_m: Vector) -> Iterator[str]:
    """A tracker that freezes at the end leaves no jump to show it."""
    moving = np.flatnonzero(sizes_m)
    if len(moving) > 5 and (still_s := times_s[-1] - times_s[moving[-1] + 1]) >= _STILL_S:
        is_unbroken = moving[-1] - moving[-5] == 4
        if is_unbroken and sizes_m[moving[-1]] > 0.9 * sizes_m[moving[-5]]:
            yield (
                f"The position stops dead, and stays the same for the last {still_s:.1f} s. These "
                "poses are kept. If the tracker froze, cut them from the file."
            )


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"
