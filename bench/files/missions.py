"""The settings of a mission, whose phases are the other guidances on a table."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bench.files.custom import CustomGuidanceSettings
from bench.files.paths import PathFileSettings
from controllers.dynamics.plant import Plant
from controllers.estimation.target import Target
from controllers.guidance import GuidanceSettings
from controllers.guidance.circle import CircleSettings
from controllers.guidance.docking import DockingSettings
from controllers.guidance.excite import ExciteSettings
from controllers.guidance.inspection import InspectionSettings
from controllers.guidance.mission import Mission, Phase, PhaseEnd, build_mission
from controllers.guidance.profile import MotionSettings
from controllers.guidance.waypoints import HoldSettings, WaypointsSettings
from controllers.user_stages import UserGuidance
from rt_core.settings import Settings
from rt_core.stages import Guidance


class _Timed(PhaseEnd):
    @model_validator(mode="after")
    def _can_end(self) -> Self:
        if self.duration_s is None:
            raise ValueError("this kind never arrives anywhere, so the phase needs a duration_s")
        return self


class HoldPhase(HoldSettings, PhaseEnd):
    """Station-keeping: move to one pose and hold it."""


class WaypointsPhase(WaypointsSettings, PhaseEnd):
    """Waypoint following, which arrives after the wait at the last point."""


class CirclePhase(CircleSettings, _Timed):
    """A circle, which needs a `duration_s`."""


class InspectionPhase(InspectionSettings, PhaseEnd):
    """An inspection fly-around, which arrives at the end of its arc."""


class DockingPhase(DockingSettings, PhaseEnd):
    """Docking. The target's keep-out zone holds in every phase of the mission."""


class ExcitePhase(ExciteSettings, _Timed):
    """Sinusoidal excitation, which needs a `duration_s`."""


class PathPhase(PathFileSettings, PhaseEnd):
    """A timed path, given as points or read from a text file."""


class CustomPhase(CustomGuidanceSettings, PhaseEnd):
    """A guidance of your own, which needs a `duration_s` or an attribute `arrival_ns`."""

    def build(self, plant: Plant) -> UserGuidance:
        theirs = self.instance(["reference"], plant)
        if self.duration_s is None and not hasattr(theirs, "arrival_ns"):
            raise ValueError(
                f"the phase can never end. Give it a duration_s, or give {self.name} an attribute "
                "arrival_ns, which may be None until it is known"
            )
        return UserGuidance(theirs, "reference", plant)


def _not_nested(table: Any) -> Any:
    if isinstance(table, dict) and table.get("kind") == "mission":
        raise ValueError("a phase cannot be a mission; list its phases here in its place")
    return table


AnyPhase = Annotated[
    HoldPhase
    | WaypointsPhase
    | CirclePhase
    | InspectionPhase
    | DockingPhase
    | ExcitePhase
    | PathPhase
    | CustomPhase,
    Field(discriminator="kind"),
    BeforeValidator(_not_nested),
]


class MissionSettings(Settings):
    """A mission: several guidances in turn, each of which ends on time or on arrival."""

    kind: Literal["mission"] = "mission"
    phases: Annotated[tuple[AnyPhase, ...], Field(min_length=1, max_length=100)]
    """The phases in order. Each has the keys of its `kind` of guidance, in which lift-off means the
    start of the phase. Only the motion of a scripted docking target counts from lift-off itself."""

    def build(self, plant: Plant, target: Target | None = None) -> Mission:
        usual, phases = MotionSettings(), list[Phase]()
        for key, each in guidances_in(self):
            try:
                guidance = build_guidance(each, plant, target)
            except ValueError as error:
                cause = str(error).replace("guidance.", f"{key}.")
                raise ValueError(cause if key in cause else f"{key}: {cause}") from None
            limits = (each if isinstance(each, MotionSettings) else usual).limits(plant)
            steps = isinstance(each, HoldSettings) and each.step
            assert isinstance(each, PhaseEnd)
            phases.append(Phase(each.kind, guidance, each, None if steps else limits))
        return build_mission(phases, usual.limits(plant))

    @model_validator(mode="after")
    def _inspects_from_outside(self) -> Self:
        docks = [each for each in self.phases if isinstance(each, DockingSettings)]
        for number, phase in enumerate(self.phases, start=1):
            for dock in docks if isinstance(phase, InspectionSettings) else ():
                assert isinstance(phase, InspectionSettings)
                if phase.target_m == dock.target_m and phase.radius_m <= dock.keep_out_m:
                    raise ValueError(
                        f"phase {number} inspects at a radius_m of {phase.radius_m:g}, inside the "
                        f"target's keep_out_m of {dock.keep_out_m:g}"
                    )
        return self


_Guidance = GuidanceSettings | PathFileSettings | CustomGuidanceSettings | MissionSettings
AnyGuidance = Annotated[_Guidance, Field(discriminator="kind")]


def guidances_in(settings: _Guidance) -> Iterator[tuple[str, _Guidance]]:
    """The phases of a mission, or else the one guidance, each with its key."""
    if isinstance(settings, MissionSettings):
        yield from ((f"guidance.phases.{n}", each) for n, each in enumerate(settings.phases, 1))
    else:
        yield "guidance", settings


def build_guidance(settings: _Guidance, plant: Plant, target: Target | None) -> Guidance:
    if isinstance(settings, InspectionSettings | DockingSettings | MissionSettings):
        return settings.build(plant, target)
    return settings.build(plant)
