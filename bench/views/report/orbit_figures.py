"""The report's figures of an orbit: its shape, the slot, the engine and the Δv."""

from collections.abc import Iterator, Mapping, Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from bench.scoring.columns import Block
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.units import display_unit
from bench.views.report.figures import (
    BLUE,
    GREY,
    ORANGE,
    STYLE,
    Line,
    Panel,
    Section,
    as_svg,
    draw,
    in_units,
)
from controllers.dynamics.l2 import L2
from controllers.dynamics.slot import Slot
from controllers.dynamics.three_body import LENGTH_M, MU
from rt_core.frames import Matrix

SIZE_IN = (10.0, 3.8)
_LANDMARKS = {
    "earth-moon": {"Moon": ((1 - MU) * LENGTH_M, 0, 0), "L2": tuple(L2 * LENGTH_M)},
    "l2": {"Leader": (0, 0, 0)},
    "hcw": {"Chief": (0, 0, 0)},
}
_FRAMES = {
    "earth-moon": "From the barycentre, in the frame that turns with the Moon.",
    "l2": "From the leader, in the frame that turns with the Moon: x points away from the Earth.",
    "hcw": "From the chief: x points up and y along the track.",
}


def orbit_sections(trace: Block, scenario: LoggedScenario) -> list[Section]:
    """There are none unless the scenario has an orbit."""
    kind, found = scenario.orbit.kind if scenario.orbit else "", []
    if scenario.slot:
        found.append(Section("Slot", "The grey box is the slot.", _slot(trace, scenario.slot.slot)))
    elif kind in _FRAMES and "true_z_m" in trace:
        found.append(Section("Orbit", _FRAMES[kind], views([trace], _LANDMARKS[kind])))
    for title, caption, panels in (
        ("Engine", "As commanded. A sail's angles count from the Sun line.", _engine(trace)),
        (
            "Solar radiation pressure",
            "The size of the unmodelled acceleration.",
            _sunlight(trace, scenario),
        ),
        ("Orbit and law", "What the thrusters supply for each, on the table.", _shares(trace)),
    ):
        found.append(Section(title, caption, draw(trace["t_s"], list(panels))))
    return [section for section in found if section.svg]


def views(traces: Sequence[Block], landmarks: Mapping[str, Sequence[float]]) -> str:
    """Paths in space, seen along each axis in turn."""

    def path(trace: Block, prefix: str) -> Matrix:
        return np.array([trace[f"{prefix}{name}_m"] for name in "xyz"])

    unit = display_unit("m", path(traces[0], "true_"))
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=SIZE_IN, layout="constrained")
        for axes, pair in zip(figure.subplots(1, 3), ([0, 1], [0, 2], [1, 2]), strict=True):
            for trace in traces:
                paths(axes, *(path(trace, each)[pair] / unit.size for each in ("ref_", "true_")))
            for (name, place), marker in zip(landmarks.items(), "o+x", strict=False):
                axes.plot(*np.array(place)[pair] / unit.size, marker, color="black", label=name)
            axes.set_aspect("equal", adjustable="datalim")
            axes.locator_params(nbins=4)
            axes.set_xlabel(f"{'xyz'[pair[0]]} ({unit.name})")
            axes.set_ylabel(f"{'xyz'[pair[1]]} ({unit.name})")
        return with_legend(figure)


def _slot(trace: Block, slot: Slot) -> str:
    reference, true = (
        np.array([trace[each + "y_m"] / 1e3, trace[each + "vy_mps"] / slot.drift_mps(1.0)])
        for each in ("ref_", "true_")
    )
    length_km, height_m = slot.length_m / 1e3, slot.height_m
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=SIZE_IN, layout="constrained")
        place, history = figure.subplots(1, 2, sharey=True)
        corner = -length_km / 2, -height_m / 2
        place.add_patch(Rectangle(corner, length_km, height_m, fill=False, color=GREY))
        paths(place, reference, true)
        place.set(xlabel="Ahead of the centre (km)", ylabel="Above the centre (m)")
        unit = display_unit("s", trace["t_s"])
        times = trace["t_s"] / unit.size
        paths(history, np.array([times, reference[1]]), np.array([times, true[1]]))
        for edge_m in (-height_m / 2, height_m / 2):
            history.axhline(edge_m, color=GREY, linewidth=1)
        history.set_xlabel(f"Time ({unit.name})")
        return with_legend(figure)


def paths(axes: Axes, reference: Matrix, true: Matrix) -> None:
    axes.plot(*reference, color=ORANGE, linewidth=2, label="Reference")
    axes.plot(*true, color=BLUE, linewidth=1, label="Truth")
    axes.plot(*true[:, :1], ".", color=BLUE, markersize=8, label="Start")


def with_legend(figure: Figure) -> str:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    figure.legend(list(named.values()), list(named), loc="outside upper right", ncols=6)
    return as_svg(figure)


def _engine(trace: Block) -> Iterator[Panel]:
    if "true_delta_v_mps" not in trace or "true_propellant_kg" in trace:
        return
    for name, column in trace.items():
        if name.startswith("thrust_"):
            label = name.removesuffix("_n").replace("_", " ").capitalize()
            yield in_units(label, "N", [Line("", column)])
    if "sail_m2" in trace:
        yield Panel("Area (m²)", [Line("", trace["sail_m2"])])
    for number, label in enumerate(("Azimuth", "Elevation"), start=1):
        if f"swivel_{number}_rad" in trace:
            yield Panel(f"{label} (°)", [Line("", np.degrees(trace[f"swivel_{number}_rad"]))])
    if "sail_m2" not in trace:
        yield in_units("Δv", "m/s", [Line("", trace["true_delta_v_mps"])])


def _sunlight(trace: Block, scenario: LoggedScenario) -> Iterator[Panel]:
    true_mps2 = scenario.emulator.sunlight_mps2
    if true_mps2 and "est_disturbance_mps2" in trace:
        found = trace["est_disturbance_mps2"]
        lines = [Line("Truth", np.full_like(found, true_mps2), ORANGE), Line("Estimate", found)]
        yield in_units("Size", "m/s²", lines)


def _shares(trace: Block) -> Iterator[Panel]:
    if "orbit_delta_v_mps" in trace:
        for label, unit, name in (
            ("x", "m/s²", "x_mps2"),
            ("y", "m/s²", "y_mps2"),
            ("Δv", "m/s", "delta_v_mps"),
        ):
            lines = [
                Line("Law", trace[f"law_{name}"]),
                Line("Orbit", trace[f"orbit_{name}"], ORANGE),
            ]
            yield in_units(label, unit, lines)
