"""The readings of a target, which is another body that a tracker sees.

They have quantities of their own, so that nothing can take one for the vehicle's pose.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from rt_core.frames import TABLE_AXES
from rt_core.messages import Measurement, Quantity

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
