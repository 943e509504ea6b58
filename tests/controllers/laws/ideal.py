"""Plants with perfect sensors and actuators, for testing a law on its own."""

import numpy as np

from controllers.dynamics.plant import Plant
from rt_core.clock import nanoseconds
from rt_core.frames import TABLE_AXES, Axis
from rt_core.messages import Estimate, Reference

NPS_INERTIA = np.array([26.0, 26.0, 0.4])
TABLE = Plant(TABLE_AXES, 0.12, NPS_INERTIA, np.array([0.159, 0.159, 0.0477]) / NPS_INERTIA)
SLIDE = Plant((Axis("x_m", "vx_mps"),), 0.01, np.ones(1), np.array([20.0]))

# Linear motion about Earth-Moon L2, which doubles an error every day and a half.
MOON_RATE = 1 / (4.3425 * 86400)
_C = 3.190437
L2_STIFFNESS = MOON_RATE**2 * np.diag([1 + 2 * _C, 1 - _C, -_C])
L2_CORIOLIS = MOON_RATE * np.array([[0, 2.0, 0], [-2.0, 0, 0], [0, 0, 0]])
L2 = Plant(
    tuple(Axis(f"{name}_m", f"v{name}_mps") for name in "xyz"),
    3600.0,
    np.full(3, 100.0),
    np.full(3, 1e-5),
    lambda t, q, v: L2_STIFFNESS @ q + L2_CORIOLIS @ v,
)


class Still:
    """Guidance that stays at the origin, or steps to `later` at `at_s`."""

    def __init__(self, plant, later=0.0, at_s=0.0):
        self._zero = np.zeros(len(plant.axes))
        self._later, self._at_ns = self._zero + later, nanoseconds(at_s)

    def reference(self, t_ns):
        return Reference(self._later if t_ns >= self._at_ns else self._zero, self._zero, self._zero)


def estimate(position, velocity=0.0, t_ns=0):
    position = np.array(position, dtype=float)
    return Estimate(t_ns, position, np.zeros_like(position) + velocity, np.zeros_like(position))


def fly(plant, law, start, steps, guidance=None, push=0.0, noise=0.0):
    """Positions, velocities and demands, a row a period. The law is not told of `push`."""
    guidance, random = guidance or Still(plant), np.random.default_rng(1)
    position = np.zeros(len(plant.axes)) + start
    velocity, rows, half_s = np.zeros_like(position), [], plant.period_s / 2
    for step in range(steps):
        t_s, t_ns = step * plant.period_s, step * nanoseconds(plant.period_s)
        seen = estimate(position + noise * random.normal(size=len(position)), velocity, t_ns)
        demand = law.acceleration(seen, guidance.reference(t_ns))
        rows.append((position, velocity, demand))
        given = np.clip(demand, -plant.authority, plant.authority) + push
        halfway = velocity + half_s * (given + plant.drift_at(t_s, position, velocity))
        gained = given + plant.drift_at(t_s + half_s, position + half_s * velocity, halfway)
        position = position + plant.period_s * (velocity + half_s * gained)
        velocity = velocity + plant.period_s * gained
    return np.array(rows).transpose(1, 0, 2)
