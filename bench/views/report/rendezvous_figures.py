"""The report's figures of a rigid craft: its approach, attitude, wheels and propellant."""

import math
from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from bench.scoring.columns import Block
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.rendezvous import attitude_error_rad, wheel_speeds
from bench.scoring.tracking import difference, vectors
from bench.scoring.units import display_unit
from bench.views.report.figures import (
    BLUE,
    GREY,
    STYLE,
    Line,
    Panel,
    Section,
    axis_panel,
    draw,
    in_units,
    vehicle_colour,
)
from bench.views.report.orbit_figures import SIZE_IN, paths, views, with_legend
from controllers.guidance.approach import ApproachSettings
from rt_core.frames import ATTITUDE_AXES, SPACE_AXES

_FRAME = "In the target's frame: x points up, y along the track, and z normal to the orbit."
_CORRIDOR = "#e6f4ea"
_RPM = 60 / math.tau


def rendezvous_sections(trace: Block, scenario: LoggedScenario) -> list[Section]:
    """There are none unless the craft has an attitude."""
    if "true_qw" not in trace:
        return []
    if dock := scenario.approach:
        caption = (
            f"{_FRAME} The corridor is green. The whole approach is on the left, and the last "
            "part on the right. The two axes of a plot have different scales."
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
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(SIZE_IN[0], 1.2 * SIZE_IN[1]), layout="constrained")
        for row, across in zip(figure.subplots(2, 2), dock.sideways(), strict=True):
            name = "xyz"[int(np.abs(across).argmax())] if np.abs(across).max() > 0.999 else "Across"
            across = across * np.sign(across[np.abs(across).argmax()])
            for axes, from_m in zip(row, (furthest_m, last_m), strict=True):
                ends_m = np.array([dock.docked_m - dock.capture_m, from_m])
                radii_m = (ends_m - dock.apex_m) * math.tan(dock.cone_rad)
                unit = display_unit("m", radii_m)
                axes.fill_between(
                    ends_m,
                    -radii_m / unit.size,
                    radii_m / unit.size,
                    color=_CORRIDOR,
                    label="Corridor",
                )
                view = np.array([dock.axis, across / unit.size])
                paths(axes, view @ reference.T, view @ true.T)
                axes.plot(dock.docked_m, 0, "+", color="black", markersize=9, label="Docked")
                nearest_m = ends_m[0] - 0.03 * (from_m - ends_m[0])
                axes.set(xlim=(from_m, nearest_m), ylabel=f"{name} ({unit.name})")
                if from_m == last_m:
                    axes.set_ylim(-1.1 * radii_m[1] / unit.size, 1.1 * radii_m[1] / unit.size)
        for axes in figure.axes[2:]:
            axes.set_xlabel("From the target's centre, along the corridor (m)")
        return with_legend(figure)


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
