"""An orbit's plane flown on the table, whose thrusters stand in for gravity."""

from dataclasses import replace
from typing import Annotated, Literal, cast

from msgspec import structs
from pydantic import Field

from bench.scoring.finding import Finding
from bench.worlds.orbit.models import HcwOrbit, L2Orbit
from bench.worlds.orbit.scaling import Room, Scale, scale_findings
from bench.worlds.table.scenario import TableScenario
from controllers.dynamics.plant import Plant
from controllers.dynamics.table import table_plant
from controllers.estimation.target import Target
from controllers.guidance.orbits import EllipseSettings, LibrationSettings
from controllers.guidance.scaled import ScaledCourse
from controllers.laws.in_orbit import GAUGES, InOrbit
from rt_core.messages import Layout
from rt_core.stages import Guidance, Law


class TableOrbitScenario(TableScenario):
    """An orbit's plane, scaled onto the table.

    `orbit` and `guidance` are in the orbit's units, and all else is in the table's.
    """

    world: Literal["table-orbit"] = "table-orbit"  # type: ignore[assignment]
    orbit: Annotated[HcwOrbit | L2Orbit, Field(discriminator="kind")]
    """The orbital dynamics, and the frame in which positions are given."""
    guidance: Annotated[  # type: ignore[assignment]
        EllipseSettings | LibrationSettings, Field(discriminator="kind")
    ]
    scale: Scale
    """How the orbit's lengths and times are scaled onto the table."""

    def layout(self) -> Layout:
        layout = super().layout()
        return structs.replace(layout, gauges=(*GAUGES, *layout.gauges))

    def steering(self, plant: Plant, target: Target | None = None) -> tuple[Guidance, Law]:
        scaling = self.scale.scaling(self.table.size_m)
        drift = self.orbit.drift(self.flight.duration_s * self.scale.time)
        plant = replace(plant, drift=scaling.drift(drift))
        course = ScaledCourse(
            self.orbit.guidance(self.guidance, plant), scaling, self.scale.run_up_s
        )
        law = cast(Law, self.controller.build(plant, course))  # duties are refused under a drift
        return course, InOrbit(law, plant, scaling)

    def findings(self) -> list[Finding]:
        plant = table_plant(self.vehicle)
        room = Room(self.vehicle, self.table.size_m, self.limits, plant, self.emulator.start_pose)
        course = self.orbit.guidance(self.guidance, plant)
        return [*super().findings(), *scale_findings(course, self.scale, self.flight, room)]
