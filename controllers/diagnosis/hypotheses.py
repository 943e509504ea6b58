"""Parity relations: how much of a measured acceleration a each fault would leave unexplained.

    misfit = the least of |k a − m| and |a − g m|, over k, g and the delay

m is the acceleration that the commands would give with that fault. The vehicle may be k times
weaker than its file says, or g times stronger. Force and torque each have their own k and g.
"""

from typing import Literal, NamedTuple

import numpy as np

from controllers.diagnosis.accelerations import Accelerations
from rt_core.frames import Matrix, Vector

Kind = Literal["stuck", "dead", "reversed", "no thrust", "misdirected", "rotor"]

_WEAKEST, _STRONGEST, _TINY = 3.6, 2.0, 1e-12
# The thrusts that a stuck valve may give, as shares of that of the thrusters that oppose it.
_STUCK_SHARES = np.array([0.45, 0.6, 0.8, 1.0, 1.25])
# Misdirected thrust has its force turned by 60° or more, or its torque reversed, or both.
_WAYS = [(turn, 1) for turn in range(60, 301, 30)] + [(turn, -1) for turn in range(0, 360, 30)]
_TURNS = np.exp(1j * np.radians([turn for turn, _ in _WAYS]))
_TORQUE_SIGNS = np.array([sign for _, sign in _WAYS])
_LEAST_MISDIRECTED = 0.45
_GROUPS = slice(0, 2), slice(2, 3)


class Hypothesis(NamedTuple):
    kind: Kind
    thruster: int = -1


def hypotheses(thrusters: int) -> list[Hypothesis]:
    """Every fault, in the order of `fault_misfits`."""
    of_one: tuple[Kind, ...] = ("stuck", "dead", "reversed")
    each = [Hypothesis(kind, index) for kind in of_one for index in range(thrusters)]
    return [*each, Hypothesis("no thrust"), Hypothesis("misdirected"), Hypothesis("rotor")]


def healthy_misfit(found: Accelerations) -> float:
    return float(_misfits(found.measured, found.commanded.sum(axis=1)).min())


def fault_misfits(found: Accelerations, if_open: Matrix) -> Vector:
    measured, commanded = found
    each, whole = commanded[:, : len(if_open)], commanded.sum(axis=1, keepdims=True)
    without = whole - each
    stuck = without + _STUCK_SHARES[:, None, None, None] * if_open
    force, torque = (whole[..., 0] + 1j * whole[..., 1]) * _TURNS, whole[..., 2] * _TORQUE_SIGNS
    misdirected = np.stack([force.real, force.imag, torque], axis=-1)
    # Some turn fits any acceleration, so one that noise could give does not count.
    is_faint = np.linalg.norm(measured) < _LEAST_MISDIRECTED
    misdirection = np.inf if is_faint else _misfits(measured, misdirected).min()
    thrust = each.sum(axis=1, keepdims=True)
    # A rotor that gives nothing, or turns the wrong way. Without one, this is the healthy model.
    rotor = np.concatenate([thrust, 2 * thrust - whole])
    return np.concatenate([
        _misfits(measured, stuck).min(axis=(0, 1)),
        _misfits(measured, without).min(axis=0),
        _misfits(measured, without - each).min(axis=0),
        np.linalg.norm(measured - (whole - thrust), axis=2).min(axis=0),
        [misdirection, _misfits(measured, rotor).min()],
    ])  # fmt: skip


def _misfits(measured: Vector, models: Matrix) -> Matrix:
    """One misfit for each model. The last index of `models` is the axis."""
    squares = np.zeros(models.shape[:-1])
    for axes in _GROUPS:
        seen, model = measured[axes], models[..., axes]
        along, seen_2, model_2 = model @ seen, seen @ seen, (model * model).sum(axis=-1)
        k = np.minimum(np.maximum(along / (seen_2 + _TINY), 1.0), _WEAKEST)
        g = np.minimum(np.maximum(along / (model_2 + _TINY), 1.0), _STRONGEST)
        if_weak = k * k * seen_2 - 2 * k * along + model_2
        if_strong = seen_2 - 2 * g * along + g * g * model_2
        squares += np.maximum(0.0, np.minimum(if_weak, if_strong))
    return np.sqrt(squares)
