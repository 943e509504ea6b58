"""Outlines of keep-out zones and docking targets, for the view from above."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bench.scoring.columns import Block
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.zones import Track, sensed_track, target_track
from controllers.guidance.docking import DockingSettings
from rt_core.frames import Vector

Shape = dict[str, Any]


def zone_shapes(scenario: LoggedScenario | None, flown_s: Vector, columns: Block) -> list[Shape]:
    """Each is an outline about a centre. A target has an angle for each time.

    One that moves has `centres` too. `columns` holds those of a sensed target, at the same times.
    """
    if not (scenario and scenario.vehicle and scenario.safety):
        return []
    width_m = scenario.vehicle.width_m
    shapes = [
        _shape("zone", disc.centre_m, _arc(disc.radius_m)) for disc in scenario.safety.keep_out
    ]
    for each in scenario.inspections.values():
        if each.target_m:
            shapes.append(_shape("target", each.target_m, _arc(width_m / 8)))
    for dock in scenario.docks.values():
        track = target_track(dock, columns, flown_s)
        for kind, outline in _docking_outlines(dock, width_m).items():
            shapes += _moving(kind, outline, track, dock.port_rad)
    if all(dock.target_m for dock in scenario.docks.values()):
        shapes += _moving("target", _arc(width_m / 8), sensed_track(columns, len(flown_s)), 0.0)
    return shapes


def _moving(kind: str, outline: list[complex], track: Track, turn_rad: float) -> list[Shape]:
    """Before a target is first seen, it is drawn where that happens. One never seen is left out."""
    if not (known := np.flatnonzero(np.isfinite(track.centre + track.heading_rad))).size:
        return []
    x, y, angles = (
        np.interp(np.arange(len(track.centre)), known, values[known]).round(4)
        for values in (track.centre.real, track.centre.imag, track.heading_rad + turn_rad)
    )
    shape = _shape(kind, [float(x[0]), float(y[0])], outline, angles.tolist())
    if np.ptp(x) or np.ptp(y):
        radius_m = float(np.abs(outline).max())
        shape["centres"] = np.column_stack([x, y]).tolist()
        shape["extent"] = [[float(v.min()) - radius_m, float(v.max()) + radius_m] for v in (x, y)]
    return [shape]


def _docking_outlines(dock: DockingSettings, width_m: float) -> dict[str, list[complex]]:
    def opening_rad(radius_m: float) -> float:
        """Half the angle that the cone takes out of a circle about the target."""
        sine = dock.apex_m * math.sin(dock.cone_rad) / radius_m
        return dock.cone_rad - math.asin(max(-1.0, sine))

    zone_rad, far_rad = opening_rad(dock.keep_out_m), opening_rad(dock.standoff_m)
    half_m = max(dock.docked_m - width_m / 2, dock.docked_m / 4)
    body = [1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 - 0.25j, 0.7, 1 + 0.25j]
    return {
        "zone": [dock.apex_m, *_arc(dock.keep_out_m, zone_rad, math.tau - zone_rad)],
        "cone": [dock.apex_m, *_arc(dock.standoff_m, -far_rad, far_rad)],
        "target": [half_m * corner for corner in body],
    }


def _arc(radius_m: float, from_rad: float = 0.0, to_rad: float = math.tau) -> list[complex]:
    return list(radius_m * np.exp(1j * np.linspace(from_rad, to_rad, 60)))


def _shape(
    kind: str, centre_m: Sequence[float], outline: list[complex], angles: list[float] | None = None
) -> Shape:
    points, radius_m = np.array(outline).round(4), float(np.abs(outline).max())
    return {
        "kind": kind,
        "centre": list(centre_m),
        "outline": [points.real.tolist(), points.imag.tolist()],
        "angles": angles,
        "extent": [[middle - radius_m, middle + radius_m] for middle in centre_m],
    }
