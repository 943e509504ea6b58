"""Whether a plan with a destination fits in the flight, and whether the vehicle got there."""

import math
from collections.abc import Sequence

from rt_core.clock import SECOND
from rt_core.frames import Axis
from rt_core.messages import Estimate, Event
from rt_core.stages import Arriving, Finishing, Guidance

# The last second of a plan covers little distance, so a plan may overrun the flight by that.
GRACE_NS = SECOND


def arrival_ns(guidance: Guidance) -> int | None:
    """When the guidance reaches its destination, or None if it has none."""
    return guidance.arrival_ns if isinstance(guidance, Arriving) else None


def unfinished(guidance: Guidance, t_ns: int) -> str | None:
    """Why the guidance will not have finished by that time, or None if it will."""
    if isinstance(guidance, Finishing):
        return guidance.unfinished(t_ns)
    return "its plan was not over" if (arrival_ns(guidance) or 0) > t_ns else None


def plan_warning(guidance: Guidance, now_ns: int, ends_ns: int) -> Event | None:
    """A warning for a plan made at `now_ns`, if the flight ends first."""
    arrives_ns = arrival_ns(guidance)
    if arrives_ns is None or arrives_ns <= ends_ns + GRACE_NS:
        return None
    needed_s, left_s = (arrives_ns - now_ns) / SECOND, (ends_ns - now_ns) / SECOND
    return Event(
        "plan_too_long", f"the plan needs {needed_s:.1f} s, and the flight has {left_s:.1f}"
    )


def shortfall(guidance: Guidance, estimate: Estimate, axes: Sequence[Axis]) -> Event | None:
    """At the end of the flight, an event if the plan has not yet reached its destination."""
    if isinstance(guidance, Finishing):
        why = guidance.unfinished(estimate.t_ns + GRACE_NS)
        return Event("not_arrived", why) if why else None
    arrives_ns = arrival_ns(guidance)
    if arrives_ns is None or arrives_ns <= estimate.t_ns + GRACE_NS:
        return None
    gaps = guidance.reference(arrives_ns).position - estimate.position
    distance_m = math.hypot(
        *(gap for gap, axis in zip(gaps, axes, strict=True) if not axis.angular)
    )
    more_s = (arrives_ns - estimate.t_ns) / SECOND
    detail = f"it is {distance_m:.2f} m from its goal, and the plan needs {more_s:.1f} s more"
    return Event("not_arrived", detail)
