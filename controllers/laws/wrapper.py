"""The base of a law that adds an acceleration of its own to that of another law."""

from collections.abc import Sequence

from controllers.dynamics.plant import Plant
from controllers.laws.gains import Tuned
from rt_core.clock import nanoseconds
from rt_core.frames import Vector
from rt_core.messages import Event, Measurement
from rt_core.stages import Actuation, Law, Listener, Observer, Push, Reporter


class LawWrapper:
    """Passes on the inner law's events and gains, and gives it the measurements."""

    def __init__(self, law: Law, plant: Plant) -> None:
        self.law = law
        self.events: list[Event] = law.events if isinstance(law, Reporter) else []
        self.gains = law.gains if isinstance(law, Tuned) else {}
        self.parts = (law,)
        self._listener = law if isinstance(law, Listener) else None
        self._observer = law if isinstance(law, Observer) else None
        self._period_ns = nanoseconds(plant.period_s)

    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        if self._observer:
            self._observer.observe(now_ns, measurements)

    def tell_law(self, now_ns: int, actuation: Actuation, added: Vector) -> None:
        """Tell the inner law only of its own part of the thrust, without what was `added`."""
        if self._listener:
            taken = Push(now_ns, now_ns + self._period_ns, (-added).tolist())
            self._listener.expect(now_ns, actuation._replace(pushes=[*actuation.pushes, taken]))
