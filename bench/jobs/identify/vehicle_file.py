"""Reads the vehicle as stated, and writes it again with the fitted values."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomlkit

from bench.emulator.settings import EmulatorSettings
from bench.files.settings.checking import checked
from bench.files.settings.layers import flatten, value_layer
from bench.files.wiring import WiredVehicle
from bench.jobs.identify.result import Identification
from bench.scoring.column_names import printable
from bench.worlds.catalogue import with_vehicle_files
from rt_core.settings import Settings

# The fit has taken up the effects of these. Left in the file, they would act a second time.
_OVERRIDDEN = (
    *("roughness", "mass_kg", "mass_scale", "inertia_kg_m2", "inertia_scale"),
    *("thrust_n", "thrust_scale", "centre_of_mass_error_m", "battery"),
    *("valve_droop", "valve_delay_s", "valve_dead_time_s"),
    *("slope_variation_rad", "friction", "tether"),
    *("radio.delay_s", "radio.jitter_s"),
)
_COLUMNS = "{:<48}{:>10}{:>11} {:<11}{}"


class Stated(Settings):
    vehicle: WiredVehicle
    emulator: EmulatorSettings = EmulatorSettings()


class VehicleFile:
    def __init__(self, name: str) -> None:
        self.name = Path(name).stem
        self._layers = with_vehicle_files([value_layer("--vehicle", "vehicle", name)])
        self.stated = checked(Stated, self._layers)

    def notes(self) -> list[str]:
        emulator = flatten(self._layers).get("emulator", {})
        dropped = [key for key in self._overridden() if _take(_plain(emulator), key) is not None]
        if not dropped:
            return []
        return [f"The fit replaces these keys of [emulator]: {', '.join(dropped)}."]

    def fitted(self, result: Identification, replaced: Mapping[str, object]) -> str:
        """A whole file, which does not change when the one that it came from does."""
        merged = _plain(flatten(self._layers))
        table = merged["vehicle"] | {"emulator": merged.get("emulator", {})}
        for key in self._overridden():
            _take(table["emulator"], key)
        for key, value in replaced.items():
            _take(table, key)
            if value is not None:
                _put(table, key, value)
        for each in result.parameters:
            if each.status != "kept":
                _put(table, each.key, float(f"{each.value:.5g}"))
        logs = printable(", ".join(result.logs))
        table["description"] = f"Fitted to {logs}. {table.get('description', '')}".strip()

        heading = ["Written by airbed identify. Mass and geometry are as stated.", *result.notes]
        heading += ["Left out: {} from {} to {} s, {}.".format(*s.row()) for s in result.left_out]
        heading += ["", _COLUMNS.format("", "stated", "fitted", "", "")]
        heading += [_COLUMNS.format(*each.row()) for each in result.parameters]
        # A log's name must not end the comment that holds it.
        comments = "".join(f"# {printable(line)}".rstrip() + "\n" for line in heading)
        return f"{comments}\n{tomlkit.dumps(table)}"

    def _overridden(self) -> list[str]:
        mounts = (f"sensors.{name}.mount_error_m" for name in self.stated.vehicle.sensors)
        return [*_OVERRIDDEN, *mounts]


def _take(table: dict[str, Any], key: str) -> Any:
    """Remove a dotted key, and give its value if it had one."""
    *path, last = key.split(".")
    for part in path:
        table = table.get(part, {})
    return table.pop(last, None)


def _put(table: dict[str, Any], key: str, value: object) -> None:
    """An entry of a list is named by its number, from 1. A list that is absent is an [x, y]."""
    node: Any = table
    parts = key.split(".")
    for part, following in pairwise(parts):
        if isinstance(node, list):
            node = node[int(part) - 1]
        else:
            is_pair = part.endswith("_m") and following.isdecimal()
            node = node.setdefault(part, [0.0, 0.0] if is_pair else {})
    node[int(parts[-1]) - 1 if isinstance(node, list) else parts[-1]] = value


def _plain(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_plain(entry) for entry in node]
    return str(node.resolve()) if isinstance(node, Path) else node
