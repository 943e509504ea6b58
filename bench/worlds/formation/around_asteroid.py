"""Craft in formation around an asteroid."""

import dataclasses
from typing import Annotated, Literal, Self

import numpy as np
from msgspec.structs import replace
from pydantic import Field

from bench.worlds.formation.asteroids import AsteroidOrbit
from bench.worlds.formation.scenario import FormationScenario
from bench.worlds.orbit.scenario import OrbitScenario
from controllers.dynamics.plant import Plant
from controllers.formation.consensus import Consensus
from controllers.guidance.tour import TourSettings
from rt_core.messages import Layout
from rt_core.rotations import Triple
from rt_core.settings import Settings
from rt_core.stages import Guidance
from rt_core.tick import Tick


class Deployment(Settings):
    """The craft start in a line."""

    position_m: Triple
    """Where the first craft starts, in the asteroid's frame."""
    spacing_m: Triple
    """The offset from each craft to the next."""
    velocities_mps: Annotated[tuple[Triple, ...], Field(min_length=1)]
    """The velocity with which each craft starts. A short list repeats."""


class AsteroidFormation(FormationScenario, OrbitScenario):
    """A formation of spacecraft around an asteroid, after Lin (2014)."""

    world: Literal["asteroid"] = "asteroid"  # type: ignore[assignment]
    orbit: AsteroidOrbit = AsteroidOrbit()  # type: ignore[assignment]
    guidance: TourSettings  # type: ignore[assignment]
    deployment: Deployment | None = None
    """Where the craft start. Without it, each starts on its station, apart from the emulator's
    start errors."""

    def layout(self) -> Layout:
        return replace(super().layout(), bodies=self.bodies)

    def course(self, plant: Plant) -> Guidance:
        return self._station(super().course(plant), plant.axes)

    def tick(self) -> Tick:
        tick = super().tick()
        return dataclasses.replace(tick, peers=Consensus(self._membership(tick.axes)))

    def member(self, body: str) -> Self:
        member = super().member(body)
        index, emulator = member._index, member.emulator
        # Past the six published rates they repeat, and so stay slow enough to integrate.
        changes: dict[str, object] = {"shaking_radps": (index % 6 + 1) * emulator.shaking_radps}
        if line := self.deployment:
            station = member.course(member.plant()).reference(0)
            position = line.position_m + index * np.array(line.spacing_m)
            velocity = line.velocities_mps[index % len(line.velocities_mps)]
            changes["start_error_m"] = tuple((position - station.position).tolist())
            changes["start_error_mps"] = tuple((velocity - station.velocity).tolist())
        return member.model_copy(update={"emulator": emulator.model_copy(update=changes)})

    def _fault_targets(self) -> list[str]:
        return [*super()._fault_targets(), "radio"]
