"""Lets an operator send the vehicle to a goal when its guidance cannot re-plan."""

from controllers.dynamics.plant import Plant
from controllers.guidance.profile import MotionSettings
from controllers.guidance.roles import Corridor
from controllers.guidance.waypoints import Route, Stop
from rt_core.arrival import arrival_ns
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.stages import Following, Gauged, Guidance, Listener, Reporter, Steerable


class Divertible:
    """Follows `guidance` until the operator's first goal, and never returns to it."""

    def __init__(self, guidance: Guidance, plant: Plant) -> None:
        self.plans = 0
        self._guidance = guidance
        self._limits = MotionSettings().limits(plant)

    @property
    def arrival_ns(self) -> int | None:
        return arrival_ns(self._guidance)

    def start(self, estimate: Estimate) -> None:
        self._guidance.start(estimate)

    def reference(self, t_ns: int) -> Reference:
        return self._guidance.reference(t_ns)

    def go_to(self, t_ns: int, goal: Vector) -> None:
        now, route = self.reference(t_ns), Route([Stop(goal)], self._limits)
        route.take_over(t_ns, now, goal)
        self._guidance = route
        self.plans += 1


def steerable(guidance: Guidance, plant: Plant) -> Guidance:
    """The guidance, made able to take an operator's goals.

    Guidance that has any other role, such as a docking corridor, is returned unchanged, because the
    wrapper would hide that role.
    """
    has_a_role = isinstance(
        guidance, Steerable | Corridor | Following | Reporter | Listener | Gauged
    )
    return guidance if has_a_role else Divertible(guidance, plant)
