"""The commented vehicle and scenario that `airbed init` writes, and their JSON Schemas."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import tomlkit

from bench.files.outputs import as_json, new_file
from bench.jobs.settings.schema import scenario_schema, vehicle_schema
from bench.worlds.catalogue import VEHICLES
from rt_core.errors import InputError, choices

_HERE = Path(__file__).parent


def write_starter(folder: Path, vehicle: str | None = None) -> list[Path]:
    """Write every file, or none, and give the vehicle's and the scenario's paths.

    The first line of each TOML file names its schema. A schema that is already there is kept.
    """
    paths = [folder / "vehicle.toml", folder / "scenario.toml"]
    texts = [_text(_HERE / path.name) for path in paths] if vehicle is None else _texts_for(vehicle)
    with ExitStack() as stack:
        for path, text, schema in zip(paths, texts, (vehicle_schema, scenario_schema), strict=True):
            stack.enter_context(new_file(path))
            path.write_text(text, encoding="utf-8")
            if not (beside := path.with_suffix(".schema.json")).exists():
                stack.enter_context(new_file(beside))
                beside.write_text(as_json(schema()) + "\n", encoding="utf-8")
    return paths


def _texts_for(vehicle: str) -> list[str]:
    """A folder in `labs` holds a vehicle's own wiring, and any changes to the first flight."""
    if (name := vehicle.lower()) not in (known := VEHICLES.files()):
        raise InputError(f"--vehicle: found {vehicle!r}. {choices(name, known)}")
    wiring, changes = (_HERE / "labs" / name / each for each in ("vehicle.toml", "scenario.toml"))
    wired = tomlkit.parse(_text(wiring if wiring.exists() else _HERE / "built_in.toml"))
    wired["extends"] = name
    scenario: Any = tomlkit.parse(_text(_HERE / "scenario.toml"))
    for table, keys in tomlkit.parse(_text(changes)).unwrap().items() if changes.exists() else ():
        scenario[table].update(keys)
    return [wired.as_string(), scenario.as_string()]


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
