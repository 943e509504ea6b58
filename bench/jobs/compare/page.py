"""The page that compares runs: their results, their figures overlaid, and how they differ."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from bench.jobs.fly.results import Result
from bench.scoring.columns import Block
from bench.scoring.tracking import tracking_error
from bench.scoring.units import display_unit
from bench.views.report.charts import Plot, Series, Side, chart
from bench.views.report.figures import (
    GREY,
    Line,
    Panel,
    Section,
    axis_label,
    axis_panel,
    continuous,
    draw,
    in_units,
    vehicle_colour,
)
from bench.views.report.notes import flight_start_s
from bench.views.report.templates import render
from rt_core.frames import SPACE_AXES, TABLE_AXES, Axis, Vector


def comparison_page(
    runs: Mapping[str, Result],
    results: Sequence[Sequence[str]],
    differences: Sequence[Sequence[str]],
) -> str:
    colours = {name: vehicle_colour(index) for index, name in enumerate(runs)}
    return render(
        Path(__file__).with_name("side_by_side.html"),
        summaries={name: run.summary for name, run in runs.items()},
        colours=colours,
        results=results,
        differences=differences,
        sections=[section for section in _sections(runs, colours) if section.svg],
    )


def _sections(runs: Mapping[str, Result], colours: Mapping[str, str]) -> list[Section]:
    traces = {name: run.evaluation.trace for name, run in runs.items()}
    times_s = max((trace["t_s"] for trace in traces.values()), key=lambda each: each[-1])
    axes = dict.fromkeys(
        axis for run in runs.values() for axis in run.evaluation.header.layout.axes
    )

    def overlaid(column: str, values_of: Callable[[Block], Vector] | None = None) -> list[Line]:
        """A line for each run that has the column, at the times of the longest run."""
        lines = []
        for name, trace in traces.items():
            values = values_of(trace) if values_of and column in trace else trace.get(column)
            if values is not None and (known := np.isfinite(values)).any():
                resampled = np.interp(times_s, trace["t_s"][known], values[known], np.nan, np.nan)
                lines.append(Line(name, resampled, colours[name]))
        return lines

    def by_axis(values_of: Callable[..., Vector], from_s: float = -np.inf) -> str:
        shown, panels = times_s >= from_s, []
        for axis in axes:
            lines = overlaid(axis.position, partial(values_of, axis=axis))
            panels.append(axis_panel(axis, [e._replace(values=e.values[shown]) for e in lines]))
        return draw(times_s[shown], panels) if shown.any() else ""

    effort = [
        Panel("Impulse (N s)", overlaid("true_impulse_n_s")),
        Panel("Valve time (s)", overlaid("valve_1", _valve_time_s)),
        in_units("Δv", "m/s", overlaid("true_delta_v_mps")),
    ]
    return [
        Section(
            "From above",
            "Each path on the table starts at its dot.",
            _paths(runs, colours, TABLE_AXES[:2]),
        ),
        Section(
            "Paths in space",
            "Seen along each axis of the orbit's frame. Each starts at its dot.",
            _paths(runs, colours, SPACE_AXES),
        ),
        Section("Motion", "Where each vehicle was on each axis.", by_axis(_position)),
        Section(
            "Tracking",
            "The emulator's truth, or else the estimate, minus the reference.",
            by_axis(tracking_error),
        ),
        Section(
            "Tracking while scored",
            "The same, from the time at which the errors of every run count.",
            by_axis(tracking_error, _scored_from_s(runs)),
        ),
        Section("Effort", "From the start of each run.", draw(times_s, effort)),
    ]


def _scored_from_s(runs: Mapping[str, Result]) -> float:
    """Infinite if no run leaves the start of its flight unscored."""
    starts_s = [
        flight_start_s(run.evaluation) + scenario.flight.score_after_s
        for run in runs.values()
        if (scenario := run.evaluation.scenario) and scenario.flight.score_after_s
    ]
    return max(filter(np.isfinite, starts_s), default=np.inf)


def _paths(runs: Mapping[str, Result], colours: Mapping[str, str], axes: Sequence[Axis]) -> str:
    """Every vehicle of the runs that have just these linear axes, seen in each plane."""
    flown = [
        (name, trace)
        for name, run in runs.items()
        if [each for each in run.evaluation.header.layout.axes if not each.angular] == list(axes)
        for record in run.evaluation.vehicles.values()
        if (trace := record.trace.columns)
    ]
    sizes_m = [_position(trace, axis) for _, trace in flown for axis in axes]
    unit = display_unit("m", np.concatenate([[], *sizes_m]))

    def view(plane: Sequence[Axis]) -> Plot:
        references, series = [], []
        for name, trace in flown:
            x, y = (trace["ref_" + axis.position] / unit.size for axis in plane)
            references.append(Series("Reference", x, y, GREY, "thick"))
            x, y = (_position(trace, axis) / unit.size for axis in plane)
            x, y = x[np.isfinite(x)], y[np.isfinite(x)]
            series.append(Series(name, x, y, colours[name]))
            series.append(Series("", x[:1], y[:1], colours[name], "disc"))
        across, up = (Side(f"{axis_label(axis)} ({unit.name})") for axis in plane)
        return Plot(across, up, references + series, equal_scales=True)

    planes = list(combinations(axes, 2))
    return chart([view(plane) for plane in planes], columns=len(planes))


def _position(trace: Block, axis: Axis) -> Vector:
    """The truth, the estimate or the readings: the best that the log has."""
    columns = [trace[prefix + axis.position] for prefix in ("true_", "est_", "")]
    return continuous(axis, next((c for c in columns if np.isfinite(c).any()), columns[-1]))


def _valve_time_s(trace: Block) -> Vector:
    shares = sum(column for name, column in trace.items() if name.startswith("valve_"))
    return np.nancumsum(shares * trace["interval_s"])
