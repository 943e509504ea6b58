"""The readings of a target, which is another body that a tracker sees.

They have quantities of their own, so that nothing can take one for the vehicle's pose.
"""

from collections.abc import Iterable
from typing import Annotated

from msgspec.structs import replace
from pydantic import Field

from rt_core.frames import TABLE_AXES
from rt_core.messages import Measurement, Quantity
from rt_core.settings import Positive, Settings

# The source of its readings, and the name by which a fault aims at them.
TARGET = "target"
_OF_TARGET: dict[Quantity, Quantity] = {
    "position_m": "target_position_m",
    "heading_rad": "target_heading_rad",
}
TARGET_QUANTITIES = {theirs: plain for plain, theirs in _OF_TARGET.items()}
# Its pose and then its velocity. As gauges, these follow `est_` or `true_`.
TARGET_COLUMNS = (
    *(f"target_{axis.position}" for axis in TABLE_AXES),
    *(f"target_{axis.velocity}" for axis in TABLE_AXES),
)


class TargetSettings(Settings):
    """How the motion of a sensed target is estimated."""

    lost_after_s: Annotated[Positive, Field(le=60)] = 0.5
    """After this long without a valid reading, the target counts as lost. A slow sensor is always
    allowed three sample periods plus its latency."""
    acceleration_noise_mps2: Annotated[Positive, Field(le=10)] = 3e-4
    """The standard deviation of the target's acceleration, averaged over one second. A larger value
    follows a manoeuvre sooner, and passes more of the tracker's noise to the thrusters."""
    acceleration_noise_radps2: Annotated[Positive, Field(le=10)] = 1e-3
    """The standard deviation of the target's angular acceleration, averaged over one second."""


def of_target(readings: Iterable[object]) -> list[Measurement]:
    """The poses that a tracker gave, marked as the target's. Anything else is left out."""
    return [
        replace(each, quantity=_OF_TARGET[each.quantity])
        for each in readings
        if isinstance(each, Measurement) and each.quantity in _OF_TARGET
    ]


def unmarked(reading: Measurement) -> Measurement:
    """A reading as its tracker gave it."""
    plain = TARGET_QUANTITIES.get(reading.quantity)
    return replace(reading, quantity=plain) if plain else reading
