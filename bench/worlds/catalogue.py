"""The built-in scenarios and vehicles, and how a scenario's `vehicle` key is read."""

from collections.abc import Sequence
from pathlib import Path

from bench.emulator.roughness import profile
from bench.emulator.settings import EmulatorSettings
from bench.files.settings.checking import checked
from bench.files.settings.conditions import select
from bench.files.settings.layers import Catalogue, Layer
from bench.files.wiring import WiredVehicle
from rt_core.errors import InputError

SCENARIOS = Catalogue("scenario", Path(__file__).parent / "builtin" / "scenarios")
VEHICLES = Catalogue("vehicle", Path(__file__).parent / "builtin" / "vehicles")


def descriptions() -> dict[str, dict[str, str]]:
    """The description of every built-in scenario and vehicle."""
    return {
        f"{catalogue.noun}s": {
            name: catalogue.layers(name)[-1].table["description"] for name in catalogue.files()
        }
        for catalogue in (SCENARIOS, VEHICLES)
    }


def load_vehicle(name: str, overrides: Sequence[Layer] = ()) -> WiredVehicle:
    layers = VEHICLES.layers(name)
    if "vehicle" in layers[-1].table:
        raise InputError(f"{name} is a scenario; give the file of its vehicle")
    return checked(WiredVehicle, [layer.without("emulator") for layer in (*layers, *overrides)])


def with_vehicle_files(layers: Sequence[Layer]) -> list[Layer]:
    """Expand `vehicle = NAME`, or `[vehicle] extends = NAME`, into that vehicle's own layers.

    Naming a vehicle discards what earlier layers said of another. A vehicle file's `[emulator]`
    goes beneath the scenario's. `[when.vehicle.NAME]` applies if the vehicle is, or extends, that
    built-in one.
    """
    vehicle_files: list[Layer] = []
    kept: list[Layer] = []
    for layer in layers:
        entry = layer.table.get("vehicle", {})
        changes = dict(entry) if isinstance(entry, dict) else {"extends": entry}
        if "extends" in changes:
            vehicle_files = VEHICLES.layers(changes.pop("extends"), layer)
            kept = [earlier.without("vehicle") for earlier in kept]
            layer = layer.without("vehicle")
            if changes:
                layer.table["vehicle"] = changes
        kept.append(layer)
    known, origins = VEHICLES.files(), [each.origin for each in vehicle_files]
    chosen = [name for name in known if f"built-in {name}" in origins]
    return [*map(_as_scenario_layer, vehicle_files), *select(kept, "vehicle", chosen, known).layers]


def with_roughness(
    layers: Sequence[Layer], vehicle: WiredVehicle, emulator: EmulatorSettings
) -> list[Layer]:
    """Add the roughness profile above the built-in vehicles, and beneath every other layer."""
    built_in = [f"built-in {name}" for name in VEHICLES.files()]
    at = max((n + 1 for n, layer in enumerate(layers) if layer.origin in built_in), default=0)
    table = {"emulator": profile(vehicle, emulator)}
    return [*layers[:at], Layer(f"the {emulator.roughness} profile", Path(), table), *layers[at:]]


def _as_scenario_layer(vehicle_file: Layer) -> Layer:
    table = {"vehicle": vehicle_file.without("emulator").table}
    if "emulator" in vehicle_file.table:
        table["emulator"] = vehicle_file.table["emulator"]
    return vehicle_file._replace(table=table)
