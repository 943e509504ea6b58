"""The report's figures of a rigid craft: its approach, attitude, wheels and propellant."""

import math
from collections.abc import Iterator

import numpy as np

from bench.scoring.columns import Block
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.rendezvous import attitude_error_rad, wheel_speeds
from bench.scoring.tracking import difference, vectors
from bench.scoring.units import display_unit
from bench.views.report.charts import Plot, Series, Side, chart
from bench.views.report.figures import (
    BLUE,
    GREY,
    INK,
    Line,
    Panel,
    Section,
    axis_panel,
    draw,
    in_units,
    vehicle_colour,
)
from bench.views.report.orbit_figures import paths, views
from controllers.guidance.approach import ApproachSettings
from rt_core.frames import ATTITUDE_AXES, SPACE_AXES, Vector

_FRAME = "In the target's frame: x points up, y along the track, and z normal to the orbit."
_CORRIDOR = "#d7eddd"
_RPM = 60 / math.tau


def rendezvous_sections(trace: Block, scenario: LoggedScenario) -> list[Section]:
    """There are none unless the craft has an attitude."""
    if "true_qw" not in trace:
        return []
    if dock := scenario.approach:
        caption = (
            f"{_FRAME} The corridor is green. Each side is shown for the whole approach, and "
            "then for its last part. The two axes of a plot have different scales."
        )
        found = [Section("Approach", caption, _approach(trace, dock))]
        closing = "The distance still to go and the closing speed, both along the corridor."
        found.append(Section("Closing", closing, draw(trace["t_s"], _closing(trace, dock))))
    else:
        found = [Section("Orbit", _FRAME, views([trace], {"Target": (0, 0, 0)}))]
    error = Panel("Error (°)", [Line("", np.degrees(attitude_error_rad(trace)))], logarithmic=True)
    for title, caption, panels in (
        ("Attitude error", "The angle of the rotation from the reference to the truth.", [error]),
        (
            "Attitude filter",
            "The estimate minus the truth, between three of the filter's own standard deviations.",
            list(_filter(trace)),
        ),
        ("Wheels and propellant", "From the emulator's truth.", list(_actuators(trace))),
    ):
        found.append(Section(title, caption, draw(trace["t_s"], panels)))
    return [section for section in found if section.svg]


def _approach(trace: Block, dock: ApproachSettings) -> str:
    reference, true = (vectors(trace, each, SPACE_AXES) for each in ("ref_", "true_"))
    furthest_m = 1.02 * max(dock.standoff_m, np.nanmax(true @ dock.axis, initial=0.0))
    last_m = dock.docked_m + 3 * dock.contact_m

    def view(across: Vector, from_m: float) -> Plot:
        name = "xyz"[int(np.abs(across).argmax())] if np.abs(across).max() > 0.999 else "Across"
        across = across * np.sign(across[np.abs(across).argmax()])
        ends_m = np.array([dock.docked_m - dock.capture_m, from_m])
        radii_m = (ends_m - dock.apex_m) * math.tan(dock.cone_rad)
        unit = display_unit("m", radii_m)
        near, far = radii_m / unit.size
        onto_page = np.array([dock.axis, across / unit.size])
        series = [
            Series("Corridor", ends_m[[0, 1, 1, 0]], [near, far, -far, -near], _CORRIDOR, "area"),
            *paths(onto_page @ reference.T, onto_page @ true.T),
            Series("Docked", [dock.docked_m], [0.0], INK, "cross"),
        ]
        nearest_m = ends_m[0] - 0.03 * (from_m - ends_m[0])
        along = Side("From the target's centre, along the corridor (m)", limits=(from_m, nearest_m))
        limits = (-1.1 * far, 1.1 * far) if from_m == last_m else None
        return Plot(along, Side(f"{name} ({unit.name})", limits=limits), series, height_px=160)

    plots = [view(across, from_m) for across in dock.sideways() for from_m in (furthest_m, last_m)]
    return chart(plots, columns=2)


def _closing(trace: Block, dock: ApproachSettings) -> list[Panel]:
    velocity = np.column_stack([trace["true_" + axis.velocity] for axis in SPACE_AXES])
    to_go_m = vectors(trace, "true_", SPACE_AXES) @ dock.axis - dock.docked_m
    return [
        Panel("To go (m)", [Line("", np.abs(to_go_m))], logarithmic=True),
        Panel("Speed (mm/s)", [Line("", 1e3 * np.abs(velocity @ dock.axis))], logarithmic=True),
    ]


def _filter(trace: Block) -> Iterator[Panel]:
    for axis in ATTITUDE_AXES if np.isfinite(trace["sigma_rx_rad"]).any() else ():
        bound = 3 * trace[f"sigma_{axis.position}"]
        error = Line("Error", difference(trace, axis, "est_", "true_"), BLUE)
        yield axis_panel(axis, [error, Line("±3σ", bound, GREY), Line("±3σ", -bound, GREY)])


def _actuators(trace: Block) -> Iterator[Panel]:
    speeds = enumerate(wheel_speeds(trace).values())
    wheels = [Line(f"Wheel {n + 1}", _RPM * each, vehicle_colour(n)) for n, each in speeds]
    yield Panel("Speed (rpm)", wheels)
    yield in_units("Propellant", "kg", [Line("", trace["true_propellant_kg"])])
