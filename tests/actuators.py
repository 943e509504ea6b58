"""Vehicles with fans, and the pulses that a valve was sent, worked out from commands alone."""

import math
from itertools import pairwise

from rt_core.clock import MILLISECOND


def fan_vehicle(proportional=True):
    """Settings for a vehicle with four reversible fans: 1 and 2 along x, 3 and 4 along y."""
    fan = {"spin_up_s": 0.08, "proportional": proportional, "reversible": True}
    places = [([0, 0.15], 0), ([0, -0.15], 0), ([0.15, 0], math.pi / 2), ([-0.15, 0], math.pi / 2)]
    thrusters = [
        {"position_m": place, "direction_rad": angle, "thrust_n": 0.5, "fan": fan}
        for place, angle in places
    ]
    return {"vehicle": "atmos", "vehicle.thrusters": thrusters}


def pulses_and_rests_ms(commands, bridged_ms=0):
    """Of every valve, from (time, command) pairs. A command ends when the next one comes.

    A gap of up to `bridged_ms` does not end a pulse. The pulse that is under way at the last
    command is left out, because that command may have cut it short.
    """
    pulses, rests = [], []
    for valve in range(max(len(command.pulses) for _, command in commands)):
        spans = []
        for (t_ns, command), (next_ns, _) in pairwise(commands):
            if not command.pulses:
                continue
            start = t_ns + command.pulses[valve].delay_ns
            end = min(start + command.pulses[valve].width_ns, t_ns + command.hold_ns, next_ns)
            if end > start and spans and start - spans[-1][1] <= bridged_ms * MILLISECOND:
                spans[-1][1] = end
            elif end > start:
                spans.append([start, end])
        pulses += [(end - start) / MILLISECOND for start, end in spans if end < commands[-1][0]]
        rests += [(start - end) / MILLISECOND for (_, end), (start, _) in pairwise(spans)]
    return pulses, rests
