"""Compensation for supply pressure droop, which reduces thrust when valves open together.

With n valves open, each gives 1 / (1 + droop · (n − 1)) of its thrust. Fans are not affected.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise

from controllers.allocation.modulation import Burn
from rt_core.messages import Pulse


def compensate_droop(
    burns: Sequence[Burn], droop: float, fans: Collection[int] = ()
) -> tuple[list[Burn], float]:
    """Lengthen burns that begin together, so that each gives its impulse despite the droop.

    If the longest would not fit in the period, all are scaled down. The scale is also returned.
    """
    duties = [burn.duty for burn in burns]
    valves = sorted((duty, n) for n, duty in enumerate(duties) if duty and n not in fans)
    given = elapsed = 0.0
    for closed, (duty, index) in enumerate(valves):
        elapsed += (duty - given) * (1 + droop * (len(valves) - closed - 1))
        given, duties[index] = duty, elapsed
    scale = 1 / max(1.0, elapsed)
    return [b._replace(duty=duty * scale) for b, duty in zip(burns, duties, strict=True)], scale


def thrust_shares(pulses: Sequence[Pulse], droop: float, fans: Collection[int] = ()) -> list[float]:
    """The mean thrust of each pulse, as a share of its thruster's nominal thrust."""
    shares = [1.0] * len(pulses)
    if not droop:
        return shares
    spans = {
        index: (pulse.delay_ns, pulse.delay_ns + pulse.width_ns)
        for index, pulse in enumerate(pulses)
        if pulse.width_ns and index not in fans
    }
    for start, end in pairwise(sorted({edge for span in spans.values() for edge in span})):
        together = [n for n, (opens, closes) in spans.items() if opens <= start < closes]
        for index in together:
            lost = 1 - 1 / (1 + droop * (len(together) - 1))
            shares[index] -= lost * (end - start) / pulses[index].width_ns
    return shares
