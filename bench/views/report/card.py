"""The card with which a run shows itself in a notebook."""

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.scoring.glance import Glance, Track
from bench.scoring.metrics import Metric
from bench.scoring.summary import Row, Summary, TimedEvent
from bench.scoring.units import display_unit, show_duration
from bench.views.report.figures import BLUE, ORANGE, STYLE, as_svg, vehicle_colour
from bench.views.report.templates import render

_SIZE_IN = (3.4, 2.5)
_MOST_EVENTS = 8
_MAIN_METRICS = (Metric.MAX_ERROR_M, Metric.IMPULSE_N_S, Metric.DELTA_V_MPS)


def run_card(glance: Glance) -> str:
    summary, rows = glance.summary, glance.summary.rows()
    main = [row for row in rows if _is_main(row)] or rows
    return render(
        Path(__file__).with_name("card.html"),
        summary=summary,
        rows=main,
        other_rows=[row for row in rows if row not in main],
        events=_main_events(summary),
        pictures=_pictures(glance),
        score_after_s=glance.score_after_s,
        show_duration=show_duration,
    )


def _is_main(row: Row) -> bool:
    return bool(row.limit) or any(row.label == metric.label for metric in _MAIN_METRICS)


def _main_events(summary: Summary) -> list[TimedEvent]:
    """Trips come before any other event, and the latest before the earlier."""
    kept = sorted(summary.events, key=lambda event: event.trip)[-_MOST_EVENTS:]
    return sorted(kept, key=lambda event: event.t_s)


def _pictures(glance: Glance) -> dict[str, str]:
    """Each is an image of its own, so that its styles and names cannot leak into the notebook."""
    pictures, tracks = {}, glance.tracks
    with matplotlib.rc_context(STYLE):
        if any(np.isfinite(track.path_m).any() for track in tracks):
            pictures["The path and its reference"] = _paths(tracks, glance.axes)
        if any(np.isfinite(track.error_m).any() for track in tracks):
            pictures["The position error"] = _errors(tracks)
        return {name: b64encode(as_svg(each).encode()).decode() for name, each in pictures.items()}


def _paths(tracks: Sequence[Track], names: Sequence[str]) -> Figure:
    """A path in the plane. With only one axis, it is drawn against time."""
    figure, axes = _blank()
    time = display_unit("s", np.hstack([track.t_s for track in tracks]))
    unit = display_unit("m", np.hstack([track.path_m for track in tracks]))
    labels = [f"Time ({time.name})", *(f"{name} ({unit.name})" for name in names)][-2:]
    for index, track in enumerate(tracks):
        path, reference = (
            [track.t_s / time.size, *(each / unit.size)][-2:]
            for each in (track.path_m, track.reference_m)
        )
        if len(tracks) == 1 and np.isfinite(track.reference_m).any():
            axes.plot(*reference, color=ORANGE, linewidth=2.5, label="Reference")
            figure.legend(loc="outside upper right", borderpad=0)
        axes.plot(*path, color=_colour(index, tracks), linewidth=1)
    if len(names) == 2:
        axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    return figure


def _errors(tracks: Sequence[Track]) -> Figure:
    figure, axes = _blank()
    time = display_unit("s", np.hstack([track.t_s for track in tracks]))
    unit = display_unit("m", np.hstack([track.error_m for track in tracks]))
    for index, track in enumerate(tracks):
        error = track.error_m / unit.size
        axes.plot(track.t_s / time.size, error, color=_colour(index, tracks), linewidth=1)
    axes.set(xlabel=f"Time ({time.name})", ylabel=f"Position error ({unit.name})", ylim=(0, None))
    return figure


def _blank() -> tuple[Figure, Axes]:
    figure = Figure(figsize=_SIZE_IN, layout="constrained")
    axes = figure.subplots()
    axes.locator_params(nbins=4)
    return figure, axes


def _colour(index: int, tracks: Sequence[Track]) -> str:
    return BLUE if len(tracks) == 1 else vehicle_colour(index)
