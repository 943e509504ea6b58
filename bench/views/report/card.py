"""The card with which a run shows itself in a notebook."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.scoring.glance import Glance, Track
from bench.scoring.metrics import Metric
from bench.scoring.summary import Row, Summary, TimedEvent
from bench.scoring.units import display_unit, show_duration
from bench.views.report.charts import Plot, Series, Side, chart
from bench.views.report.figures import ORANGE, vehicle_colour
from bench.views.report.templates import render

_MOST_EVENTS = 8
_LOGARITHMIC_FROM = 50
_MAIN_METRICS = (Metric.MAX_ERROR_M, Metric.IMPULSE_N_S, Metric.DELTA_V_MPS)


def run_card(glance: Glance) -> str:
    summary, rows = glance.summary, glance.summary.rows()
    main = [row for row in rows if _is_main(row)] or rows
    return render(
        Path(__file__).with_name("card.html"),
        summary=summary,
        rows=main,
        worst=summary.worst_vehicles(),
        other_rows=[row for row in rows if row not in main],
        events=_main_events(summary),
        charts=_charts(glance),
        score_after_s=glance.score_after_s,
        show_duration=show_duration,
    )


def _is_main(row: Row) -> bool:
    return bool(row.limit) or any(row.label == metric.label for metric in _MAIN_METRICS)


def _main_events(summary: Summary) -> list[TimedEvent]:
    """Trips come before any other event, and the latest before the earlier."""
    kept = sorted(summary.events, key=lambda event: event.trip)[-_MOST_EVENTS:]
    return sorted(kept, key=lambda event: event.t_s)


def _charts(glance: Glance) -> str:
    tracks = glance.tracks
    return chart([_paths(tracks, glance.axes), _errors(tracks)], columns=2) if tracks else ""


def _paths(tracks: Sequence[Track], names: Sequence[str]) -> Plot:
    """A path in the plane. With only one axis, it is drawn against time."""
    time = display_unit("s", np.hstack([track.t_s for track in tracks]))
    unit = display_unit("m", np.hstack([track.path_m for track in tracks]))
    across, up = [f"Time ({time.name})", *(f"{name} ({unit.name})" for name in names)][-2:]
    series = []
    for index, track in enumerate(tracks):
        (x, y), (reference_x, reference_y) = (
            [track.t_s / time.size, *(each / unit.size)][-2:]
            for each in (track.path_m, track.reference_m)
        )
        if len(tracks) == 1:
            series.append(Series("Reference", reference_x, reference_y, ORANGE, "thick"))
        series.append(Series("", x, y, vehicle_colour(index)))
    return Plot(Side(across), Side(up), series, equal_scales=len(names) == 2)


def _errors(tracks: Sequence[Track]) -> Plot:
    time = display_unit("s", np.hstack([track.t_s for track in tracks]))
    errors_m = np.hstack([track.error_m for track in tracks])
    unit, errors_m = display_unit("m", errors_m), errors_m[errors_m > 0]
    series = [
        Series("", track.t_s / time.size, track.error_m / unit.size, vehicle_colour(index))
        for index, track in enumerate(tracks)
    ]
    # On a linear scale, a distant start would hide the errors that are scored.
    logarithmic = errors_m.size > 0 and errors_m.max() > _LOGARITHMIC_FROM * np.median(errors_m)
    up = Side(f"Position error ({unit.name})", bool(logarithmic))
    return Plot(Side(f"Time ({time.name})"), up, series)
