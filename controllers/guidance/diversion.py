"""Lets an operator's goal take over from a reference that has no way to re-plan."""

from controllers.dynamics.plant import Plant
from controllers.guidance.profile import PaceSettings
from controllers.guidance.roles import Corridor
from controllers.guidance.waypoints import Route, Stop
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.stages import Gauged, Guidance, Listener, Reporter, Steerable


class Divertible:
    """Follows `guidance` until the first goal, and never returns to it."""

    def __init__(self, guidance: Guidance, plant: Plant) -> None:
        self.plans = 0
        self._guidance = guidance
        self._pace = PaceSettings().pace(plant)

    def start(self, estimate: Estimate) -> None:
        self._guidance.start(estimate)

    def reference(self, t_ns: int) -> Reference:
        return self._guidance.reference(t_ns)

    def go_to(self, t_ns: int, goal: Vector) -> None:
        now, route = self.reference(t_ns), Route([Stop(goal)], self._pace)
        route.take_over(t_ns, now, goal)
        self._guidance = route
        self.plans += 1


def steerable(guidance: Guidance, plant: Plant) -> Guidance:
    """Guidance with a role of its own, such as a docking corridor, is left as it is."""
    has_a_role = isinstance(guidance, Steerable | Corridor | Reporter | Listener | Gauged)
    return guidance if has_a_role else Divertible(guidance, plant)
