"""From a name, a path or a log, with overrides, to a checked scenario."""

from collections.abc import Callable, Sequence
from pathlib import Path
from pkgutil import resolve_name

from bench.files.custom import AnyEstimator, AnyLaw, python_files
from bench.files.settings.checking import checked
from bench.files.settings.conditions import (
    CONDITIONS,
    STAGES,
    respell_tuning,
    select_case,
    select_kind,
)
from bench.files.settings.layers import Layer, Table, flatten, value_layer
from bench.rigs.blas import one_blas_thread
from bench.worlds.catalogue import SCENARIOS, with_roughness, with_vehicle_files
from bench.worlds.scenario import Scenario
from bench.worlds.table.scenario import TableScenario
from rt_core.errors import InputError, choices
from rt_core.settings import Settings, models_in

_LAW: Table = {"controller": {"kind": "lqr"}}
_ON_A_TABLE = _LAW | {"estimator": {"kind": "kalman"}, "allocation": {"kind": "least-air"}}
_IN_ORBIT = _LAW | {"estimator": {"kind": "direct"}, "flight": {"settle_s": 0.0}}
_IN_A_RENDEZVOUS = _LAW | {
    "estimator": {"kind": "kalman"},
    "guidance": {"kind": "hold"},
    "loop": {"period_s": 0.25},
    # An orbit is slow, and the filters' models hold for long.
    "supervisor": {"coast_after_s": 10.0, "pose_lost_s": 60.0, "stale_after_s": 2.0},
}
# By the scenario's `world` key: its class, and the settings that lie beneath every file.
# A class is given by name, so that a run imports only its own world.
WORLDS: dict[str, tuple[str, Table]] = {
    "table": ("table.scenario:TableScenario", _ON_A_TABLE),
    "table-orbit": ("orbit.on_table:TableOrbitScenario", _ON_A_TABLE),
    "table-formation": ("formation.on_table:TableFormation", _ON_A_TABLE),
    "orbit": ("orbit.scenario:OrbitScenario", _IN_ORBIT),
    "rendezvous": ("orbit.rendezvous:RendezvousScenario", _IN_A_RENDEZVOUS),
    "asteroid": ("formation.around_asteroid:AsteroidFormation", _IN_ORBIT),
}
# It is told of each Python file before that is run.
Announcer = Callable[[Path], None]


class _Stages(Settings):
    controller: AnyLaw | None = None
    estimator: AnyEstimator | None = None


def world_class(world: str) -> type[Scenario]:
    model: type[Scenario] = resolve_name(f"bench.worlds.{WORLDS[world][0]}")
    return model


def load_scenario(
    name: str, overrides: Sequence[Layer] = (), before_running: Announcer | None = None
) -> Scenario:
    """Loading builds the controller, which runs any Python file that the scenario names."""
    layers = SCENARIOS.layers(name)
    if "mass_kg" in layers[-1].table:
        raise InputError(f'{name} is a vehicle; give a scenario that says vehicle = "{name}"')
    return scenario_from([*layers, *overrides], before_running)


@one_blas_thread()
def scenario_from(layers: Sequence[Layer], before_running: Announcer | None = None) -> Scenario:
    origin = layers[-1].origin
    layers = with_vehicle_files(select_case(layers))
    world = str(flatten(layers).get("world", "table"))
    if world not in WORLDS:
        raise InputError(f"{origin}: world: found {world!r}. {choices(world, WORLDS)}")
    model, (_, defaults) = world_class(world), WORLDS[world]
    beneath = Layer("the defaults", Path(), defaults)
    layers = _select_kinds([beneath, *layers])
    scenario = checked(model, layers)
    if isinstance(scenario, TableScenario) and scenario.emulator.roughness != "none":
        scenario = checked(model, with_roughness(layers, scenario.vehicle, scenario.emulator))
    if before_running:
        for file in python_files(scenario):
            before_running(file)
    try:
        for body in scenario.bodies or [""]:
            scenario.member(body).tick()
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{origin}: the controller cannot be built: {error}") from None
    return scenario


def _select_kinds(layers: Sequence[Layer]) -> list[Layer]:
    """Apply the tables for the law and the estimator that were chosen, and check the others.

    The others stay in the scenario's `when`, so that a replay under another law is tuned for it.
    """
    kinds = {stage: _kinds(stage) for stage in STAGES}
    layers = respell_tuning(layers, kinds)
    unchosen: Table = {}
    for stage in STAGES:
        layers, others = select_kind(layers, stage, kinds[stage])
        for kind, changes in others.items():
            if kind != "custom":  # its file and name may be left to whoever chooses it
                own = [each._replace(table={stage: each.table.get(stage, {})}) for each in changes]
                checked(_Stages, [value_layer(own[-1].origin, f"{stage}.kind", kind), *own])
            unchosen.setdefault(stage, {})[kind] = flatten(changes)
    for layer in layers:
        if "when" in layer.table:
            raise InputError(
                f"{layer.origin}: when: conditions nest only in the order {', '.join(CONDITIONS)}"
            )
    return [*layers, Layer(layers[-1].origin, Path(), {"when": unchosen})]


def _kinds(stage: str) -> list[str]:
    models = models_in(_Stages.model_fields[stage].annotation)
    return [model.model_fields["kind"].default for model in models]
