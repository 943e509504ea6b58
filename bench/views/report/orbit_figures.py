"""The report's figures of an orbit: its shape, the slot, the engine and the Δv."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bench.scoring.columns import Block
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.units import display_unit
from bench.views.report.charts import MarkerStyle, Plot, Series, Side, chart
from bench.views.report.figures import BLUE, GREY, INK, ORANGE, Line, Panel, Section, draw, in_units
from controllers.dynamics.l2 import L2
from controllers.dynamics.slot import Slot
from controllers.dynamics.three_body import LENGTH_M, MU
from rt_core.frames import Matrix

_LANDMARK_STYLES: tuple[MarkerStyle, ...] = ("ring", "cross")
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
    of_a_sail = " The sail's angles count from the Sun line." if "sail_m2" in trace else ""
    for title, caption, panels in (
        ("Engine", f"As commanded.{of_a_sail}", _engine(trace)),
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

    def view(pair: list[int]) -> Plot:
        series = [
            series
            for trace in traces
            for series in paths(
                *(path(trace, each)[pair] / unit.size for each in ("ref_", "true_"))
            )
        ]
        for (name, place), style in zip(landmarks.items(), _LANDMARK_STYLES, strict=False):
            x, y = np.array(place)[pair] / unit.size
            series.append(Series(name, [x], [y], INK, style))
        across, up = (Side(f"{'xyz'[axis]} ({unit.name})") for axis in pair)
        return Plot(across, up, series, equal_scales=True)

    return chart([view(pair) for pair in ([0, 1], [0, 2], [1, 2])], columns=3)


def _slot(trace: Block, slot: Slot) -> str:
    reference, true = (
        np.array([trace[each + "y_m"] / 1e3, trace[each + "vy_mps"] / slot.drift_mps(1.0)])
        for each in ("ref_", "true_")
    )
    end_km, top_m = slot.length_m / 2e3, slot.height_m / 2
    corners = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * [[end_km], [top_m]]
    place = [Series("", corners[0], corners[1], GREY), *paths(reference, true)]
    unit = display_unit("s", trace["t_s"])
    times = trace["t_s"] / unit.size
    history = [Series("", times[[0, -1]], [edge_m, edge_m], GREY) for edge_m in (-top_m, top_m)]
    history += paths(np.array([times, reference[1]]), np.array([times, true[1]]))
    above = Side("Above the centre (m)")
    plots = [
        Plot(Side("Ahead of the centre (km)"), above, place, height_px=260),
        Plot(Side(f"Time ({unit.name})"), above, history, height_px=260),
    ]
    return chart(plots, columns=2)


def paths(reference: Matrix, true: Matrix) -> list[Series]:
    """Each has a row for the x axis and a row for the y axis."""
    return [
        Series("Reference", reference[0], reference[1], ORANGE, "thick"),
        Series("Truth", true[0], true[1], BLUE),
        Series("Start", true[0, :1], true[1, :1], BLUE, "disc"),
    ]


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
