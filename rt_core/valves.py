"""A vehicle's `[valves]` table: the control period, and what a valve can and cannot do."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from rt_core.settings import NonNegative, Number, Positive, Settings, Share

DeadTime = Annotated[Number, Field(ge=-0.1, le=0.1)]


class Valves(Settings):
    """The timing and the shared air supply of the thrusters' valves."""

    period_s: Annotated[Positive, Field(ge=0.001, le=10)]
    """The control period. In each period the control law runs once, and each valve can pulse once.
    """
    shortest_pulse_s: NonNegative = 0.0
    """The minimum on-time of a valve. No shorter pulse is commanded, and it cannot exceed
    `period_s`.
    """
    longest_pulse_s: Annotated[Positive, Field(ge=0.001, le=600)] | None = None
    """The maximum on-time of a valve, which may span several periods. It needs `shortest_off_s`,
    and does not apply to fans. If it is left out, a valve can stay open.
    """
    shortest_off_s: Annotated[NonNegative, Field(le=10)] = 0.0
    """The minimum off-time of a valve: how long it must rest between two pulses. It does not apply
    to fans. Above zero, the default gains also allow for the minimum impulse bit, to save air.
    """
    delay_s: Annotated[NonNegative, Field(le=1)] = 0.0
    """The time from switching a valve to the change in its thrust."""
    dead_time_s: DeadTime = 0.0
    """How much later a valve opens than `delay_s` says, which shortens each pulse by that time. It
    is negative for a valve that closes late instead. Pulses are lengthened to make up for it.
    """
    droop: Share = 0.0
    """The loss of thrust when valves share one air supply. With n valves open, not counting fans,
    each gives 1 / (1 + droop · (n − 1)) of its thrust.
    """

    @model_validator(mode="after")
    def _a_pulse_fits(self) -> Self:
        if self.shortest_pulse_s > self.period_s:
            raise ValueError(
                f"shortest_pulse_s is {self.shortest_pulse_s}; "
                f"it cannot exceed period_s, {self.period_s}"
            )
        return self

    @model_validator(mode="after")
    def _the_longest_pulse_is_usable(self) -> Self:
        if (longest_s := self.longest_pulse_s) is None:
            return self
        if not self.shortest_off_s:
            raise ValueError(
                "longest_pulse_s needs shortest_off_s, the rest that a valve takes after a pulse"
            )
        longest_ms = math.floor(round(1000 * longest_s, 6))
        if longest_ms < round(1000 * self.shortest_pulse_s, 6):
            raise ValueError(
                f"longest_pulse_s is {longest_s}; in whole milliseconds it cannot be less than "
                f"shortest_pulse_s, {self.shortest_pulse_s}"
            )
        if longest_s <= self.dead_time_s:
            raise ValueError(
                f"longest_pulse_s is {longest_s}; the valve never opens unless it exceeds "
                f"dead_time_s, {self.dead_time_s}"
            )
        return self
