"""Several vehicles on one table."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Literal, Self

from msgspec.structs import replace
from pydantic import model_validator

from bench.rigs.formation.messages import Order
from bench.rigs.hardware import clear_to_arm
from bench.rigs.kinds import RigKind
from bench.rigs.operator import stop_key
from bench.rigs.runner import Runner
from bench.scoring.finding import Finding
from bench.worlds.formation.scenario import FormationScenario
from bench.worlds.table.scenario import TableScenario
from controllers.dynamics.plant import Plant
from controllers.estimation.target import Target
from controllers.formation.together import COUNTDOWN_BROADCASTS, Together
from rt_core.clock import SECOND, nanoseconds
from rt_core.envelope import Disc
from rt_core.errors import InputError
from rt_core.messages import Layout
from rt_core.stages import DutyLaw, Guidance, Law
from rt_core.tick import Tick
from rt_core.user_code.classes import user_classes
from rt_core.vehicle import corner_radius_m

_MOST_VEHICLES = 12
_VEHICLE_PROCESS = "bench.worlds.formation.vehicle_process"


class TableFormation(FormationScenario, TableScenario):
    """Several vehicles on one table.

    To avoid collisions, every vehicle hears every other. It steers only by those linked to it.
    """

    world: Literal["table-formation"] = "table-formation"  # type: ignore[assignment]

    def layout(self) -> Layout:
        return replace(super().layout(), bodies=self.bodies)

    def heard_by(self, index: int) -> dict[str, float]:
        others = [body for body in self.bodies if body != self.bodies[index]]
        return dict.fromkeys(others, 0.0) | super().heard_by(index)

    def steering(
        self, plant: Plant, target: Target | None = None
    ) -> tuple[Guidance, Law | DutyLaw]:
        guidance = self._station(self.guidance.build(plant), plant.axes)
        return guidance, self.controller.build(plant, guidance)

    def tick(self) -> Tick:
        surroundings = self._surroundings()
        tick = self._tick_in(surroundings)
        countdown_ns = COUNTDOWN_BROADCASTS * nanoseconds(self.formation.radio.period_s)
        peers = Together(self._membership(tick.axes), self.bodies[0], countdown_ns)
        surroundings.moving = partial(_discs, peers, self._radius_m)
        return dataclasses.replace(tick, peers=peers)

    def member(self, body: str) -> Self:
        member = super().member(body)
        if replace(member.layout(), gauges=()) != replace(self.layout(), gauges=()):
            raise ValueError(
                f"vehicle {body} should have as many thrusters and swivels as the rest"
            )
        if member.emulator.roughness != self.emulator.roughness:
            raise ValueError(
                f"vehicle {body} cannot have a roughness profile of its own. Set "
                "emulator.roughness for the formation, and single keys for one vehicle"
            )
        if member.emulator.floor_seed is None:  # each has its own seed, but they share one floor
            emulator = member.emulator.model_copy(update={"floor_seed": self.seed})
            return member.model_copy(update={"emulator": emulator})
        return member

    def runner(self, kind: RigKind) -> AbstractContextManager[Runner]:
        if kind.emulated:
            self._check_starts()
        return self._in_processes(kind) if kind.real_time else super().runner(kind)

    def findings(self) -> list[Finding]:
        """Also checks that each shape leaves the separation that the safety filter requires."""
        formation, axes = self.formation, self.layout().axes
        needed_m, findings = 2 * self._radius_m + self.safety.margin_m, super().findings()
        for number, shape in enumerate(formation.shapes if formation.count > 1 else (), start=1):
            places = [shape.offset(n, formation.count, axes) for n in range(formation.count)]
            least_m = min(itertools.starmap(math.dist, itertools.combinations(places, 2)))
            detail = f"its places are {least_m:.2f} m apart, and the vehicles need {needed_m:.2f}"
            status: Literal["passed", "failed"] = "passed" if least_m > needed_m else "failed"
            findings.append(Finding(f"shape {number}", status, detail))
        return findings

    @property
    def _radius_m(self) -> float:
        """The distance from the centre to the corner of the widest vehicle."""
        widths_m = [each.vehicle.get("width_m") for each in self.formation.members.values()]
        stated_m = [width for width in widths_m if isinstance(width, int | float)]
        return corner_radius_m(max([self.vehicle.width_m, *stated_m]))

    @contextmanager
    def _in_processes(self, kind: RigKind) -> Iterator[Runner]:
        from bench.rigs.formation.processes import in_processes  # a plain `sim` needs no ZeroMQ

        try:
            for _, part in user_classes(self):
                part.check_loads_elsewhere("in real time each vehicle has a process of its own")
        except ValueError as error:
            raise InputError(error) from None
        local = self.local_bodies
        orders = [Order(self.resolved(), kind.name, body) for body in local]
        addresses = {body: self.formation.member(n).address for n, body in enumerate(self.bodies)}
        if not kind.emulated:
            vehicles = {f"vehicle {body}, ": self.member(body).vehicle for body in local}
            clear_to_arm(vehicles, self.faults, self.supervisor.ready_within_s)
        with (
            nullcontext(lambda: False) if kind.emulated else stop_key() as key_is_pressed,
            in_processes(_VEHICLE_PROCESS, orders, addresses, key_is_pressed) as runner,
        ):
            yield runner

    def _check_starts(self) -> None:
        starts = {body: self.member(body).emulator.start[:2] for body in self.bodies}
        for one, other in itertools.combinations(starts, 2):
            if math.dist(starts[one], starts[other]) < 2 * self._radius_m:
                raise InputError(
                    f"vehicles {one} and {other} start within {2 * self._radius_m:.2f} m of each "
                    "other; give each its own formation.members.N.emulator.start"
                )

    def _fault_targets(self) -> list[str]:
        return [*super()._fault_targets(), "radio"]

    @model_validator(mode="after")
    def _fit_on_a_table(self) -> Self:
        formation = self.formation
        if formation.count > _MOST_VEHICLES:
            raise ValueError(f"formation.count: a table takes at most {_MOST_VEHICLES} vehicles")
        if any(any(place[2:]) for shape in formation.shapes for place in shape.offsets_m or ()):
            raise ValueError("formation.shapes: an offset on a table has only an x and a y")
        if formation.trust.lost_after_s < formation.trust.silent_after_s:
            raise ValueError("formation.trust.lost_after_s should be at least silent_after_s")
        return self


def _discs(peers: Together, radius_m: float, now_ns: int) -> Iterator[Disc]:
    """Every other vehicle, trusted or not, extrapolated from its last broadcast."""
    for name, neighbour in peers.neighbours.items():
        if neighbour.last.state:
            x, y, _, vx, vy, _ = neighbour.last.state
            age_s = neighbour.silence_ns(now_ns) / SECOND
            yield Disc(f"vehicle {name}", (x + vx * age_s, y + vy * age_s), radius_m, (vx, vy))
