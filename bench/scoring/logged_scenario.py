"""What scoring and the views read of the scenario in a log's header, with types.

It is only part of a scenario, so that any log can be scored without building its controller or
running a user's code. A header holds every setting, so a key here has a default only if some
release lacked it. A table that is None is one that the run's world does not have.
"""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from bench.scoring.requirements import Limit
from controllers.dynamics.slot import SlotSettings
from controllers.formation.graph import Graph
from controllers.guidance.approach import ApproachSettings
from controllers.guidance.docking import DockingSettings
from controllers.guidance.inspection import InspectionSettings
from controllers.guidance.slot import AlongTrackSettings
from controllers.safety_filter import SafetySettings
from rt_core.errors import InputError, shortened
from rt_core.supervisor import Flight
from rt_core.vehicle import Thruster, corner_radius_m

_LAW_NAMES = {
    "adaptive": "Adaptive control",
    "adrc": "ADRC",
    "consensus-network": "Consensus with a neural network",
    "consensus-robust": "Robust consensus",
    "consensus-sliding": "Sliding-mode consensus",
    "lqr": "LQR",
    "mpc": "MPC",
    "none": "None (free drift)",
    "pid": "PID",
    "sdre": "SDRE",
    "sliding": "Sliding mode",
    "tube-mpc": "Tube MPC",
}
_ENGINE_NAMES = {"thrusters": "thrusters", "swivel": "a swivelling thruster", "sail": "a sail"}
_LONGEST_NAME = 60


def _if_kind(kind: str) -> BeforeValidator:
    def keep(table: Any) -> Any:
        return None if isinstance(table, dict) and table.get("kind") != kind else table

    return BeforeValidator(keep)


def _keys_of(model: type[BaseModel]) -> BeforeValidator:
    def keep(table: Any) -> Any:
        return (
            {key: table.get(key) for key in model.model_fields}
            if isinstance(table, dict)
            else table
        )

    return BeforeValidator(keep)


def _phases_of(model: type[BaseModel]) -> BeforeValidator:
    """The guidances of one kind, by the number of their phase. One that stands alone is 0."""
    fields = model.model_fields

    def keep(table: Any) -> Any:
        phases = table.get("phases") if isinstance(table, dict) else None
        return {
            number: {key: value for key, value in each.items() if key in fields}
            for number, each in (enumerate(phases, 1) if isinstance(phases, list) else [(0, table)])
            if isinstance(each, dict) and each.get("kind") == fields["kind"].default
        }

    return BeforeValidator(keep)


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore", defer_build=True)


class _Flight(_Part):
    score_after_s: float
    arrive_within_m: float = Flight.model_fields["arrive_within_m"].default


class _Loop(_Part):
    period_s: float


class _Vehicle(_Part):
    description: str = ""
    mass_kg: float
    width_m: float
    thrusters: tuple[Thruster, ...]
    wheel: _Part | None = None


class _Stage(_Part):
    kind: str = ""


class _Law(_Stage):
    """Only a user's own law has a `name`, which is that of its class."""

    name: str | None = None


class _Craft(_Part):
    """A rigid craft has no `engine`."""

    mass_kg: float
    engine: _Stage | None = None


class _Guidance(_Stage):
    phases: tuple[_Stage, ...] = ()

    @property
    def has_destination(self) -> bool:
        last = self.phases[-1] if self.phases else self
        return last.kind in ("hold", "waypoints", "path", "docking")


class LoggedFault(_Part):
    target: str
    kind: str
    start_s: float
    share: float | None = None


class _MemberVehicle(_Part):
    width_m: float | None = None


class _Member(_Part):
    vehicle: _MemberVehicle = _MemberVehicle()


class _Table(_Part):
    size_m: tuple[float, float]


class _Orbit(_Part):
    """Only an asteroid has a `name`."""

    kind: str
    name: str | None = None


class _Emulator(_Part):
    """Only an emulator in orbit has solar radiation pressure."""

    sunlight_mps2: float | None = None


class LoggedFormation(_Part):
    """A header leaves out `unscored` when every vehicle is scored."""

    tolerance_m: float
    unscored: tuple[str, ...] = ()
    members: Mapping[str, _Member] = {}


class LoggedScenario(_Part):
    description: str
    world: str = "table"
    flight: _Flight
    loop: _Loop
    require: Mapping[str, Limit]
    emulator: _Emulator
    faults: tuple[LoggedFault, ...]
    guidance: _Guidance
    controller: _Law = _Law()
    vehicle: _Vehicle | None = None
    craft: _Craft | None = None
    table: _Table | None = None
    safety: SafetySettings | None = None
    orbit: _Orbit | None = None
    formation: LoggedFormation | None = None
    graph: Annotated[Graph | None, _keys_of(Graph), Field(validation_alias="formation")] = None
    slot: Annotated[SlotSettings | None, _if_kind("slot"), Field(validation_alias="orbit")] = None
    docks: Annotated[
        Mapping[int, DockingSettings],
        _phases_of(DockingSettings),
        Field(validation_alias="guidance"),
    ]
    inspections: Annotated[
        Mapping[int, InspectionSettings],
        _phases_of(InspectionSettings),
        Field(validation_alias="guidance"),
    ]
    approach: Annotated[
        ApproachSettings | None, _if_kind("approach"), Field(validation_alias="guidance")
    ]
    along_track: Annotated[
        AlongTrackSettings | None, _if_kind("along-track"), Field(validation_alias="guidance")
    ]

    @property
    def vehicle_name(self) -> str:
        """A vehicle's description up to its colon. Without one, its mass stands for a name."""
        if vehicle := self.vehicle:
            name = vehicle.description.partition(": ")[0].strip()
            return shortened(name, _LONGEST_NAME) or f"{vehicle.mass_kg:g} kg vehicle"
        if craft := self.craft:
            engine = _ENGINE_NAMES.get(craft.engine.kind) if craft.engine else None
            return f"{craft.mass_kg:g} kg craft" + (f" with {engine}" if engine else "")
        return ""

    @property
    def law_name(self) -> str:
        law = self.controller
        return shortened(law.name or _LAW_NAMES.get(law.kind, law.kind), _LONGEST_NAME)

    @property
    def only_drifts(self) -> bool:
        """Whether the reference is only the pose from which a free drift is measured."""
        return self.controller.kind == "none" and self.guidance.kind == "hold"

    @property
    def has_valves(self) -> bool:
        return self.table is not None or self.world == "rendezvous"

    def radius_m(self, body: str) -> float:
        """The distance from a table vehicle's centre to its corners. In orbit it is 0."""
        member = self.formation.members.get(body) if self.formation else None
        width_m = member.vehicle.width_m if member else None
        return corner_radius_m(width_m or (self.vehicle.width_m if self.vehicle else 0.0))


def logged_scenario(resolved: Mapping[str, Any] | None) -> LoggedScenario | None:
    """An imported log has no scenario."""
    try:
        return LoggedScenario.model_validate(resolved) if resolved else None
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        raise InputError(f"the scenario in the log cannot be read: {key}: {fault['msg']}") from None
