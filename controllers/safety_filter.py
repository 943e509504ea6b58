"""Changes any law's command as little as it can to stay on the table and out of keep-out zones."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, product
from typing import Annotated, NamedTuple

import numpy as np
from msgspec import Struct
from pydantic import Field

from controllers.design import braking_curve
from controllers.dynamics.plant import Plant
from controllers.laws.qp import UNBOUNDED, QuadraticProgram, SolverError
from rt_core.clock import SECOND
from rt_core.envelope import REACTION_S
from rt_core.frames import Matrix, Vector, body_to_table, table_to_body
from rt_core.messages import Estimate, Event
from rt_core.settings import NonNegative, Number, Positive, Settings, Switch
from rt_core.vehicle import Vehicle

# How fast the speed may near the braking curve, over the plant's bandwidth.
_APPROACH = 3.0
# The price of breaking a barrier, against 1 for changing the command by as much.
_BREACH_PRICE = 1e6
_QUIET_NS = 5 * SECOND
_OCTAHEDRON = np.array([(*signs, 1.0) for signs in product((1.0, -1.0), repeat=2)])


class Disc(NamedTuple):
    """Something that no part of the vehicle may touch."""

    name: str
    centre_m: tuple[float, float]
    radius_m: float
    velocity_mps: tuple[float, float] = (0.0, 0.0)


class _Barrier(Struct, frozen=True):
    """`toward` points at it. `bend_mps2` is how fast passing by opens the gap."""

    name: str
    toward: tuple[float, float]
    gap_m: float
    closing_mps: float
    bend_mps2: float = 0.0


class KeepOut(Settings):
    centre_m: tuple[Number, Number]
    radius_m: Positive


class SafetySettings(Settings):
    """The vehicle stops `margin_m` short, planning on `braking_share` of its authority."""

    enabled: Switch = True
    margin_m: NonNegative = 0.05
    braking_share: Annotated[Positive, Field(ge=0.01, le=0.5)] = 0.35
    keep_out: Annotated[tuple[KeepOut, ...], Field(max_length=100)] = ()

    def build(
        self, plant: Plant, vehicle: Vehicle, table_m: tuple[float, float], fence_margin_m: float
    ) -> "SafetyFilter | None":
        return SafetyFilter(self, plant, vehicle, table_m, fence_margin_m) if self.enabled else None


class SafetyFilter:
    """A control barrier function for each edge and disc: the braking curve less the closing speed.

    A command passes untouched if it is safe however much of it the actuators give. Otherwise it
    becomes the nearest safe one that they can give whole, since allocation would scale down the
    braking along with the rest. `moving` gives the discs that move, at a time.
    """

    def __init__(
        self,
        settings: SafetySettings,
        plant: Plant,
        vehicle: Vehicle,
        table_m: tuple[float, float],
        fence_margin_m: float,
    ) -> None:
        self.events: list[Event] = []
        self.moving: Callable[[int], Iterable[Disc]] = lambda t_ns: ()
        self._discs = [
            Disc(f"keep-out zone {number}", zone.centre_m, zone.radius_m)
            for number, zone in enumerate(settings.keep_out, start=1)
        ]
        self._table_m = table_m
        self._clearance_m = vehicle.width_m / math.sqrt(2) + settings.margin_m
        self._fence_margin_m = fence_margin_m
        self._authority = plant.authority
        self._strongest_mps2 = sum(each.thrust_n for each in vehicle.thrusters) / vehicle.mass_kg
        self._braking = settings.braking_share * float(plant.authority[0])
        self._slope = float(plant.bandwidth[0])
        self._lag_s = REACTION_S + plant.period_s
        self._acted_ns: dict[str, int] = {}

    def limit(self, demand: Vector, estimate: Estimate) -> Vector:
        barriers = list(self._barriers(estimate))
        disturbance = estimate.disturbance.tolist()
        allowed = [self._allowed(barrier, disturbance) for barrier in barriers]
        push = math.hypot(demand[0], demand[1])
        if push <= min(allowed):  # safe whichever way it points
            return demand
        heading_rad = float(estimate.position[2])
        load = float(np.abs(table_to_body(demand, heading_rad) / self._authority).sum())
        least = demand / max(1.0, load)
        most = demand[:2] / max(1.0, push / self._strongest_mps2)
        toward = np.array([barrier.toward for barrier in barriers])
        excess = np.maximum(toward @ least[:2], toward @ most) - allowed
        if excess.max() <= 0:
            return demand
        self._note(estimate.t_ns, barriers[int(excess.argmax())].name)
        try:
            return self._nearest(least, toward, np.array(allowed), heading_rad)
        except SolverError as error:
            self._note(estimate.t_ns, f"everything, by braking ({error})")
            return -_APPROACH * self._slope * estimate.velocity

    def _barriers(self, estimate: Estimate) -> Iterator[_Barrier]:
        (x, y, _), (vx, vy, _) = estimate.position.tolist(), estimate.velocity.tolist()
        inset_m, (length_m, width_m) = self._clearance_m + self._fence_margin_m, self._table_m
        yield _Barrier("the table's −x edge", (-1.0, 0.0), x - inset_m, -vx)
        yield _Barrier("the table's +x edge", (1.0, 0.0), length_m - inset_m - x, vx)
        yield _Barrier("the table's −y edge", (0.0, -1.0), y - inset_m, -vy)
        yield _Barrier("the table's +y edge", (0.0, 1.0), width_m - inset_m - y, vy)
        for disc in chain(self._discs, self.moving(estimate.t_ns)):
            offset = complex(*disc.centre_m) - complex(x, y) or 1e-9
            toward, reach_m = offset / abs(offset), disc.radius_m + self._clearance_m
            motion = (complex(vx, vy) - complex(*disc.velocity_mps)) / toward
            gap_m, bend_mps2 = abs(offset) - reach_m, motion.imag**2 / max(abs(offset), reach_m)
            yield _Barrier(disc.name, (toward.real, toward.imag), gap_m, motion.real, bend_mps2)

    def _allowed(self, barrier: _Barrier, disturbance: list[float]) -> float:
        """The most that the command may push towards a barrier."""
        closing_mps, (x, y) = barrier.closing_mps, barrier.toward
        gap_m = barrier.gap_m - self._lag_s * max(closing_mps, 0.0)
        safe_mps, slope = braking_curve(gap_m, self._braking, self._slope)
        allowed = _APPROACH * self._slope * (safe_mps - closing_mps) - slope * closing_mps
        return allowed + barrier.bend_mps2 - (x * disturbance[0] + y * disturbance[1])

    def _nearest(
        self, wanted: Vector, toward: Matrix, allowed: Vector, heading_rad: float
    ) -> Vector:
        """The unknowns are the command in shares of the authority, and a slack a barrier.

        Whatever has body-axis shares that add to 1 or less is a mix of what can be given.
        """
        count, push = len(allowed), self._authority[0]
        faces = np.array([body_to_table(face, heading_rad) for face in _OCTAHEDRON])
        rows = np.zeros((len(faces) + count, 3 + count))
        rows[: len(faces), :3], rows[len(faces) :, :2] = faces, toward
        rows[len(faces) :, 3:] = -np.eye(count) / math.sqrt(_BREACH_PRICE)
        free = np.full(3 + count, UNBOUNDED)
        upper = np.concatenate([free, np.ones(len(faces)), np.maximum(allowed / push, -2.0)])
        lower = np.concatenate([-free, -np.ones(len(faces)), np.full(count, -UNBOUNDED)])
        gradient = np.append(-wanted / self._authority, np.zeros(count))
        program = QuadraticProgram(np.eye(3 + count), rows, lower, upper)
        return program.solve(gradient)[:3] * self._authority

    def _note(self, now_ns: int, name: str) -> None:
        if now_ns - self._acted_ns.get(name, now_ns - _QUIET_NS) >= _QUIET_NS:
            self.events.append(Event("safety_filter", f"keeping clear of {name}"))
        self._acted_ns[name] = now_ns
