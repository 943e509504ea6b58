"""Finds rows that hold no new pose: placeholders for a lost one, and repeats of an old one."""

import numpy as np
from scipy.ndimage import median_filter

from rt_core.frames import Mask, Matrix, Vector

# What loggers write for "no value": runs of nines, powers of ten and the limits of integers.
_SENTINELS = np.array(
    [
        *(10.0**digits - less for digits in range(3, 11) for less in (1, 0.1, 0.01, 0.001)),
        *(10.0**digits for digits in range(5, 11)),
        *(2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)),
        *(99.0, 99.9, 99.99),
    ]
)
# A jump is this many times the usual step.
_JUMP_STEPS, _THAW_STEPS = 10.0, 2.5
# A pose is held, and not frozen, for up to this many times the usual number of rows.
_HELD_SHARE = 2.5
# A step of up to this many times the resolution may be a coarse sensor's true reading.
_COARSE_STEPS = 3.0
_NEAR_ROWS = 7
_COMMON_SHARE = 0.1


def placeholder_zeros(positions: Matrix) -> Mask:
    """Runs at exactly the origin that the vehicle jumps to or from, rather than moves through."""
    return _jumped_to(np.asarray(~positions.any(axis=1)), positions, _is_sentinel(positions))


def sentinels(values: Matrix) -> Mask:
    """Runs of a number such as −999, which the vehicle jumps to or from."""
    return _jumped_to(_is_sentinel(values), values)


def _is_sentinel(values: Matrix) -> Mask:
    is_odd = np.asarray(np.isin(np.abs(values).round(4), _SENTINELS).any(axis=1))
    if values.shape[1] == 1:
        return is_odd
    x, y = values[:, 0], values[:, 1]
    return np.asarray(is_odd | ((x == y) & (x == np.round(x)) & (x != 0)))


def _jumped_to(suspect: Mask, values: Matrix, also_odd: Mask | None = None) -> Mask:
    if not suspect.any():
        return suspect
    sound = values[~suspect if also_odd is None else ~(suspect | also_odd)]
    steps = np.linalg.norm(np.diff(sound, axis=0), axis=1)
    if not steps.size:
        return np.zeros_like(suspect)
    reach = _JUMP_STEPS * np.quantile(steps[steps > 0], 0.95) if steps.any() else 0.0
    jumps = np.pad(np.linalg.norm(np.diff(values, axis=0), axis=1) > reach, 1)
    # A sound row may have such a number too, so a run of suspects is cut at every jump.
    starts = np.flatnonzero(jumps[:-1] | np.diff(suspect, prepend=~suspect[0]))
    ends = np.append(starts[1:], len(values))
    is_joined = (~jumps[starts] & (starts > 0)) | (~jumps[ends] & (ends < len(values)))
    is_cut_off = (jumps[starts] | jumps[ends]) & ~(is_joined & (ends - starts == 1))
    return np.repeat(suspect[starts] & is_cut_off, ends - starts)


def repeats(poses: Matrix) -> tuple[Mask, Mask]:
    """The rows that repeat a position between a tracker's updates, and those of a frozen one.

    A vehicle at rest repeats its position too, if the sensor is coarse or the flight simulated. So
    a repeat is stale only if the sensor's noise rules it out, or the vehicle then jumps.
    """
    watched = poses[:, :2] if np.ptp(poses[:, :2], axis=0).any() else poses[:, 2:]
    is_new = np.append(True, np.diff(watched, axis=0).any(axis=1))
    starts = np.flatnonzero(is_new)
    if len(starts) in (1, len(poses)):
        return np.zeros_like(is_new), np.zeros_like(is_new)
    lengths, distinct = np.diff(starts, append=len(poses)), watched[starts]
    resolution = np.array([_resolution(column) for column in distinct.T])
    # The step that ends each run, in units of the resolution. The last run has none.
    steps = (np.abs(np.diff(distinct, axis=0)) / resolution).max(axis=1)
    usual_steps = median_filter(steps, _NEAR_ROWS, mode="mirror")
    is_fine = np.append(usual_steps, usual_steps[-1]) > _COARSE_STEPS
    jumps = np.append(steps > np.maximum(_THAW_STEPS * usual_steps, _COARSE_STEPS), False)

    is_brief = lengths <= _HELD_SHARE * np.median(lengths)
    is_noisy = _is_noisy(distinct, resolution)
    is_regular = len(starts) >= _NEAR_ROWS and (_changes_as_one(poses) or _changes_as_one(watched))
    # If the heading goes on changing, a rare and short repeat of the position is a coincidence.
    is_whole = np.ptp([poses[starts, 2], poses[starts + lengths - 1, 2]], axis=0) == 0
    is_no_chance = is_whole | (lengths >= _NEAR_ROWS) | (np.mean(~is_new) > _COMMON_SHARE)
    held = is_no_chance & is_brief & (is_fine | is_noisy | is_regular)
    frozen = is_no_chance & ~is_brief & (jumps | is_noisy)
    return np.repeat(held, lengths) & ~is_new, np.repeat(frozen, lengths) & ~is_new


def _resolution(values: Vector) -> float:
    gaps = np.diff(np.unique(values))
    return float(gaps.min()) if gaps.size else np.inf


def _changes_as_one(values: Matrix) -> bool:
    """A tracker updates every axis at once, while each axis of a coarse sensor steps alone."""
    changed = np.count_nonzero(np.diff(values, axis=0), axis=1)
    return bool(np.mean(changed[changed > 0] >= 2) > 0.9)


def _is_noisy(distinct: Matrix, resolution: Vector) -> bool:
    """Whether there is noise well above the resolution. Its third differences alternate in sign."""
    if len(distinct) < 3 * _NEAR_ROWS:
        return False
    third = np.diff(distinct, 3, axis=0)
    is_large = np.median(np.abs(third), axis=0) > np.maximum(20 * resolution, 2e-5)
    return bool((is_large & (np.mean(third[1:] * third[:-1] < 0, axis=0) > 0.6)).any())
