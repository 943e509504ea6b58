"""The page that lays a fit's predictions over the log."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.jobs.identify import spans
from bench.jobs.identify.flight_data import Part
from bench.jobs.identify.holdout import HORIZON_S, Holdout, Outcome
from bench.jobs.identify.prediction import Track
from bench.jobs.identify.result import Identification
from bench.jobs.identify.stretches import Survey
from bench.jobs.identify.vehicle_file import VehicleFile
from bench.views.report.figures import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Line,
    Panel,
    Section,
    axis_panel,
    draw,
)
from bench.views.report.templates import render
from rt_core.frames import HEADING, Vector, X, Y

_MODELS = {"coast": ("Coasting", GREY), "nominal": ("Stated", ORANGE), "fitted": ("Fitted", BLUE)}
_POINTS = 40
_MOST_PREDICTIONS = 30
_MOST_TIMES = 4000


def identification_page(
    file: VehicleFile,
    result: Identification,
    holdout: Holdout,
    outcomes: Mapping[str, Outcome],
    drawn_log: Part,
    surveys: Sequence[Survey],
) -> str:
    """Predictions are drawn for `drawn_log`, which is the first of those that were scored."""
    starts_s = holdout.windows.starts_s
    starts_s = starts_s[starts_s < drawn_log.end_s]
    # Predictions that follow one another without overlapping.
    apart = np.flatnonzero(np.diff(starts_s // (HORIZON_S + 0.5), prepend=-1))[:_MOST_PREDICTIONS]
    ages_s = holdout.start_age_s + np.append(np.linspace(0, HORIZON_S, _POINTS), np.nan)

    def at_ages(track: Track, values: NDArray[Any]) -> Vector:
        rows = (track.windows == window for window in apart)
        return np.concatenate([np.interp(ages_s, track.ages_s[r], values[r]) for r in rows])

    def figure(less: Mapping[str, NDArray[Any]] | None) -> str:
        windows, panels = holdout.windows, []
        for axis, track, field, part in (
            (X, windows.position, "positions", np.real),
            (Y, windows.position, "positions", np.imag),
            (HEADING, windows.heading, "headings", np.real),
        ):
            base = less[field] if less else 0.0
            drawn = [("Log", INK, track.values)]
            drawn += [(*_MODELS[key], getattr(each, field)) for key, each in outcomes.items()]
            lines = [
                Line(label, at_ages(track, part(values - base)), colour)
                for label, colour, values in drawn
                if not (less and label == "Coasting")
            ]
            panels.append(axis_panel(axis, lines))
        return draw((starts_s[apart, None] + np.nan_to_num(ages_s, nan=ages_s[-2])).ravel(), panels)

    sections = (
        [
            Section(
                "Predictions over the log",
                f"From the start of what was scored in {drawn_log.label}. "
                f"Each stroke is one {HORIZON_S:g} s prediction.",
                figure(None),
            ),
            Section(
                "What thrust adds",
                "The same, minus coasting. A good model lies on the log.",
                figure(outcomes["coast"]._asdict()),
            ),
        ]
        if len(starts_s)
        else []
    )
    return render(
        Path(__file__).with_name("identify.html"),
        name=file.name,
        vehicle=file.stated.vehicle,
        result=result,
        sections=sections,
        surveys=[(each.log, _left_out(each)) for each in surveys if each.left_out],
    )


def _left_out(survey: Survey) -> str:
    stride = 1 + len(survey.times_s) // _MOST_TIMES
    times_s = survey.times_s[::stride]
    free = spans.holding(survey.free, times_s, times_s)
    moving, turning = (each.velocities[::stride] for each in survey.motions)
    panels = [
        Panel(
            label,
            [
                Line("Free flight", np.where(free, values, np.nan), BLUE),
                Line("Left out", np.where(free, np.nan, values), ORANGE),
            ],
        )
        for label, values in (
            ("Speed (mm/s)", 1e3 * np.abs(moving)),
            ("Yaw rate (°/s)", np.degrees(turning)),
        )
    ]
    return draw(times_s, panels)
