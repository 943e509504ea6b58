"""Numbers whose names say what they are and in which unit, such as `x_mm` and `heading_deg`."""

import math
from collections.abc import Collection, Mapping

from drivers.trackers.samples import Sample
from drivers.trackers.tracker import Tracker
from rt_core.clock import SECOND
from rt_core.messages import Quantity

_DEGREE = math.pi / 180
# Each name's meaning, and the factor that takes it to SI.
NAMES: dict[str, tuple[str, float]] = {
    **{f"time_{unit}": ("time", scale) for unit, scale in {"s": 1, "ms": 1e-3, "us": 1e-6}.items()},
    **{
        f"{axis}_{unit}": (axis, scale)
        for axis in "xyz"
        for unit, scale in {"m": 1, "cm": 0.01, "mm": 0.001}.items()
    },
    **{f"q{axis}": (f"q{axis}", 1) for axis in "xyzw"},
    "heading_rad": ("heading", 1),
    "heading_deg": ("heading", _DEGREE),
    "yaw_rate_radps": ("yaw_rate", 1),
    "yaw_rate_degps": ("yaw_rate", _DEGREE),
}
_QUATERNION = "qx", "qy", "qz", "qw"
# Stamps in nanoseconds must fit 64 bits.
_LATEST_S = 9e9


def quantities_in(names: Collection[str], settings: Tracker) -> list[Quantity]:
    meanings = {NAMES[name][0] for name in names}
    given: dict[Quantity, bool] = {
        "position_m": {axis[-1] for axis in settings.axes} <= meanings,
        "heading_rad": "heading" in meanings or set(_QUATERNION) <= meanings,
        "yaw_rate_radps": "yaw_rate" in meanings,
    }
    return [quantity for quantity, is_given in given.items() if is_given]


def sample_of(numbers: Mapping[str, float], settings: Tracker) -> Sample | None:
    """None if a time or an angle is not a number. Angles turn from the first axis to the second."""
    si = {NAMES[name][0]: value * NAMES[name][1] for name, value in numbers.items()}
    if not (abs(si.get("time", 0)) < _LATEST_S and math.isfinite(si.get("heading", 0))):
        return None
    given, up = quantities_in(numbers, settings), settings.upward
    turn = None
    if "heading" in si:
        turn = [*(each * math.sin(si["heading"] / 2) for each in up), math.cos(si["heading"] / 2)]
    elif "heading_rad" in given:
        turn = [si[name] for name in _QUATERNION]
    return Sample(
        round(si["time"] * SECOND) if "time" in si else None,
        [si.get(axis, 0.0) for axis in "xyz"] if "position_m" in given else None,
        turn,
        [each * si["yaw_rate"] for each in up] if "yaw_rate" in si else None,
    )
