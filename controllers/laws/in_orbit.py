"""Emulation of orbital dynamics on the table, by adding the orbit's acceleration to a law's."""

import math

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.dynamics.scaled import Scaling
from controllers.laws.wrapper import LawWrapper
from rt_core.clock import SECOND
from rt_core.frames import Vector
from rt_core.messages import Estimate, Reference
from rt_core.stages import Actuation, Law

GAUGES = tuple(
    f"{part}_{name}" for part in ("orbit", "law") for name in ("x_mps2", "y_mps2", "delta_v_mps")
)


class InOrbit(LawWrapper):
    """Wraps a law, so that the thrusters supply both its acceleration and the orbit's drift.

    The law is told only of its own part of the thrust. The gauges give the Δv of each part, counted
    from the end of the run-up.
    """

    def __init__(self, law: Law, plant: Plant, scaling: Scaling) -> None:
        super().__init__(law, plant)
        self.gauges = dict.fromkeys(GAUGES, 0.0)
        self._plant = plant
        self._scaling = scaling
        self._shares = dict.fromkeys(("orbit", "law"), np.zeros(3))

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        orbit = self._plant.drift_at(estimate.t_ns / SECOND, estimate.position, estimate.velocity)
        law = self.law.acceleration(estimate, reference)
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
        self.tell_law(now_ns, actuation, shares["orbit"])
