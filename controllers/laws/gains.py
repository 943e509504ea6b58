"""The gains and weights that a law was built with, stated or derived, for the log and the report.

Each has one entry for each axis. It is named after its setting if it has one.
"""

import math
from typing import Protocol, runtime_checkable

import numpy as np

from controllers.dynamics.plant import Plant
from rt_core.frames import Matrix, Vector

GainTable = dict[str, Vector]


@runtime_checkable
class Tuned(Protocol):
    """A law that shows its gains. An entry is NaN on an axis to which it does not apply."""

    gains: GainTable


def by_unit(plant: Plant, values: Vector, linear: str, angular: str) -> GainTable:
    """A quantity whose unit, and so whose name, differs between linear and angular axes."""
    named = {linear: plant.per_axis(1.0, np.nan), angular: plant.per_axis(np.nan, 1.0)}
    return {name: values * kept for name, kept in named.items() if np.isfinite(kept).any()}


def feedback_gains(gain: Matrix) -> GainTable:
    """The K of u = −K (e, ė) for axes that are not coupled, as proportional and derivative gain."""
    return {"kp_per_s2": np.diag(gain), "kd_per_s": np.diag(gain, len(gain))}


def logged_gains(law: object) -> dict[str, list[float | None]]:
    """The form that a log's header holds. A user's own law has none."""
    gains = law.gains if isinstance(law, Tuned) else {}
    return {
        name: [each if math.isfinite(each) else None for each in values.tolist()]
        for name, values in gains.items()
    }
