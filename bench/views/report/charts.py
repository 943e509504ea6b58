"""Charts for every page, as HTML with inline SVG. They need no script and no style sheet.

Lines stretch with the page, while text, markers and the widths of lines keep their size.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from bench.views.report.scales import Scale, Ticks
from bench.views.report.svg_paths import GRID, dots_path, line_path
from bench.views.report.templates import render
from rt_core.errors import shortened
from rt_core.frames import Vector

# A path joins its points, or draws each as a small dot. A marker is for a few points.
PathStyle = Literal["line", "thick", "dashed", "area", "specks", "dots"]
MarkerStyle = Literal["disc", "ring", "cross", "bar", "badge", "ringed badge", "text"]
_PATH_STYLES = ("line", "thick", "dashed", "area", "specks", "dots")
_Numbers = Vector | Sequence[float]

# The width over the height of a plot whose axes have equal scales.
_ASPECT = 1.2
_MOST_X_TICKS, _MOST_Y_TICKS = 6, 5
_ROW_PX, _LONGEST_NAME = 40, 46


class Series(NamedTuple):
    """NaN breaks a line. An area is a closed outline. A marker may have a text at each point."""

    label: str
    x: _Numbers
    y: _Numbers
    colour: str
    style: PathStyle | MarkerStyle = "line"
    texts: Sequence[str] = ()


class Side(NamedTuple):
    """One axis of a plot. Without `limits` it fits the series; they may run from high to low.

    With `names`, its values are 0, 1, 2 and so on, and on the y axis the first is at the top.
    """

    label: str = ""
    logarithmic: bool = False
    limits: tuple[float, float] | None = None
    names: Sequence[str] = ()


class Plot(NamedTuple):
    """Later series are drawn over earlier ones. A `bare` plot is a diagram, with no axes."""

    x: Side
    y: Side
    series: Sequence[Series]
    equal_scales: bool = False
    height_px: int = 200
    bare: bool = False


def chart(plots: Sequence[Plot], columns: int = 1) -> str:
    """Plots in up to `columns` columns, as the width allows. One with no points is left out.

    In one column, a legend or an x label that would only repeat its neighbour's is left out too.
    """
    plots = [
        plot._replace(series=[*filter(_has_points, map(_arrays, plot.series))]) for plot in plots
    ]
    drawn = [_laid_out(plot) for plot in plots if plot.series]
    if not drawn:
        return ""
    if columns > 1:
        legend = {label: look for each in drawn for label, look in each.pop("legend").items()}
        drawn = [each | {"legend": {}} for each in drawn]
    else:
        legend, drawn = {}, _without_repeats(drawn)
    template = Path(__file__).with_name("chart.html")
    return render(template, plots=drawn, legend=legend, columns=columns, grid=GRID, aspect=_ASPECT)


def bars(label: str, edges: _Numbers, heights: _Numbers, colour: str) -> Series:
    """A bar between each edge and the next, as in `bars("", *np.histogram(values)[::-1], BLUE)`."""
    left, right, top = np.asarray(edges[:-1]), np.asarray(edges[1:]), np.asarray(heights)
    gap = 0.04 * (right - left)
    x = [left + gap, left + gap, right - gap, right - gap, np.nan * gap]
    y = [0 * top, top, top, 0 * top, 0 * top]
    return Series(label, np.column_stack(x).ravel(), np.column_stack(y).ravel(), colour, "area")


def _arrays(series: Series) -> Series:
    return series._replace(x=np.asarray(series.x, float), y=np.asarray(series.y, float))


def _has_points(series: Series) -> bool:
    return bool((np.isfinite(series.x) & np.isfinite(series.y)).any())


def _without_repeats(drawn: list[dict[str, Any]]) -> list[dict[str, Any]]:
    kept = [each.copy() for each in drawn]
    for number in range(1, len(drawn)):
        above, below = drawn[number - 1], drawn[number]
        if below["legend"] == above["legend"]:
            kept[number]["legend"] = {}
        if below["x_label"] == above["x_label"]:
            kept[number - 1]["x_label"] = ""
    return kept


def _laid_out(plot: Plot) -> dict[str, Any]:
    """What the template needs. Places are in per cent, from the left and from the top."""
    xs = np.concatenate([each.x for each in plot.series])
    ys = np.concatenate([each.y for each in plot.series])
    x, y = _scale(plot.x, xs), _scale(plot.y, ys)
    if plot.equal_scales:  # the span around a constant is arbitrary, so the other axis decides
        width = max(x.span * _varies(xs), _ASPECT * y.span * _varies(ys)) or x.span
        x, y = x.with_span(width), y.with_span(width / _ASPECT)
    if not plot.y.names:  # a page counts downwards
        y = y._replace(start=y.end, end=y.start)
    x_ticks, y_ticks = _ticks(plot.x, x, _MOST_X_TICKS), _ticks(plot.y, y, _MOST_Y_TICKS)
    return {
        "x_label": f"{plot.x.label} {x_ticks.note}".strip(),
        "y_label": f"{plot.y.label} {y_ticks.note}".strip(),
        "x_ticks": [] if plot.bare else _placed(x_ticks, x),
        "y_ticks": [] if plot.bare else _placed(y_ticks, y),
        "named_rows": bool(plot.y.names),
        "bare": plot.bare,
        "equal_scales": plot.equal_scales,
        "height_px": _ROW_PX * len(plot.y.names) or plot.height_px,
        "legend": {each.label: (each.style, each.colour) for each in plot.series if each.label},
        "paths": [_path(each, x, y) for each in plot.series if each.style in _PATH_STYLES],
        "markers": [_markers(each, x, y) for each in plot.series if each.style not in _PATH_STYLES],
    }


def _varies(values: Vector) -> bool:
    return bool(np.nanmin(values) < np.nanmax(values))


def _scale(side: Side, values: Vector) -> Scale:
    if side.limits:
        return Scale.between(*side.limits, side.logarithmic)
    if side.names:
        return Scale(-0.7, len(side.names) - 0.6)
    return Scale.around(values, side.logarithmic)


def _ticks(side: Side, scale: Scale, most: int) -> Ticks:
    names = [shortened(name, _LONGEST_NAME) for name in side.names]
    return Ticks(range(len(names)), names) if names else scale.ticks(most)


def _placed(ticks: Ticks, scale: Scale) -> list[tuple[float, str]]:
    return list(zip(_per_cent(ticks.values, scale), ticks.labels, strict=True))


def _per_cent(values: _Numbers, scale: Scale) -> list[float]:
    shares = np.clip(scale.shares(np.asarray(values, float)), -1, 2)
    return [round(100 * share, 2) for share in shares.tolist()]


def _path(series: Series, x: Scale, y: Scale) -> tuple[str, str, str, str]:
    """The style, the colour, the line, and the dots. A point with no neighbour is a dot."""
    shares = np.column_stack([x.shares(np.asarray(series.x)), y.shares(np.asarray(series.y))])
    known = ~np.isnan(shares).any(axis=1)
    if series.style in ("dots", "specks"):
        return series.style, series.colour, "", dots_path(shares[known])
    padded = np.pad(known, 1)
    alone = known & ~padded[:-2] & ~padded[2:]
    return series.style, series.colour, line_path(shares, known & ~alone), dots_path(shares[alone])


def _markers(series: Series, x: Scale, y: Scale) -> tuple[str, str, list[tuple[float, float, str]]]:
    texts = series.texts or [""] * len(series.x)
    points = zip(_per_cent(series.x, x), _per_cent(series.y, y), texts, strict=True)
    inside = [each for each in points if 0 <= each[0] <= 100 and 0 <= each[1] <= 100]
    return series.style, series.colour, inside
