"""Emulation of orbital dynamics on the table, by adding the orbit's acceleration to a law's."""

import math
from collections.abc import Sequence

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.dynamics.scaled import Scaling
from controllers.laws.gains import Tuned
from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import Vector
from rt_core.messages import Estimate, Event, Measurement, Reference
from rt_core.stages import Actuation, Law, Listener, Observer, Push, Reporter

GAUGES = tuple(
    f"{part}_{name}" for part in ("orbit", "law") for name in ("x_mps2", "y_mps2", "delta_v_mps")
)


class InOrbit:
    """Wraps a law, so that the thrusters supply both its acceleration and the orbit's drift.

    The law is told only of its own part of the thrust. The gauges give the Δv of each part, counted
    from the end of the run-up.
    """

    def __init__(self, law: Law, plant: Plant, scaling: Scaling) -> None:
        self.events: list[Event] = law.events if isinstance(law, Reporter) else []
        self.gauges = dict.fromkeys(GAUGES, 0.0)
        self.gains = law.gains if isinstance(law, Tuned) else {}
        self.parts = (law,)
        self._law = law
        self._listener = law if isinstance(law, Listener) else None
        self._observer = law if isinstance(law, Observer) else None
        self._plant = plant
        self._scaling = scaling
        self._shares = dict.fromkeys(("orbit", "law"), np.zeros(3))

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        orbit = self._plant.drift_at(estimate.t_ns / SECOND, estimate.position, estimate.velocity)
        law = self._law.acceleration(estimate, reference)
        self._shares = {"orbit": orbit, "law": law}
        return orbit + law

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        period_s, shares = self._plant.period_s, self._shares
        self._shares = dict.fromkeys(shares, np.zeros(3))
        for part, share in shares.items():
            x, y, _ = share.tolist()
            self.gauges |= {f"{part}_x_mps2": x, f"{part}_y_mps2": y}
            if now_ns >= self._scaling.epoch_ns:
                self.gauges[f"{part}_delta_v_mps"] += math.hypot(x, y) * period_s
        if self._listener:
            taken = Push(now_ns, now_ns + nanoseconds(period_s), (-shares["orbit"]).tolist())
            self._listener.expect(now_ns, actuation._replace(pushes=[*actuation.pushes, taken]))

    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        if self._observer:
            self._observer.observe(now_ns, measurements)
