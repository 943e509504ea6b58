"""A campaign's plots of one metric. What was varied is on the x axis, and the metric on the y."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bench.jobs.campaign.tables import Row
from bench.scoring.metrics import METRICS
from bench.scoring.units import display_unit
from bench.views.report.charts import Plot, Series, Side, bars
from bench.views.report.figures import GREY, INK, vehicle_colour
from bench.worlds.campaign_plan import as_toml
from rt_core.frames import Vector

_MOST_DRAWS, _MOST_GROUPS, _MOST_BINS = 4, 8, 30
# So many letters of names, or so many numbers, fit along the x axis on a phone.
_MOST_LETTERS, _MOST_NUMBERS = 32, 12
_LOGARITHMIC_FROM = 100


class _Cases(NamedTuple):
    """The metric of each case, or NaN. Cases in one group have one colour."""

    side: Side
    values: Vector
    groups: Sequence[str]
    passed: Sequence[bool]

    def dots(self, x: Vector) -> list[Series]:
        passed, failed = np.where(self.passed, x, np.nan), np.where(self.passed, np.nan, x)
        series = [
            Series(name, passed[own], self.values[own], colour, "dots")
            for name, colour, own in self.grouped()
        ]
        return [*series, Series("Did not pass", failed, self.values, INK, "dots")]

    def grouped(self) -> list[tuple[str, str, list[int]]]:
        """Each group's name, colour and cases."""
        members: dict[str, list[int]] = {}
        for index, name in enumerate(self.groups):
            members.setdefault(name, []).append(index)
        return [(name, vehicle_colour(n), own) for n, (name, own) in enumerate(members.items())]


def metric_plots(rows: Sequence[Row], metric: str, seeds: int) -> list[Plot]:
    """Against the grid, or else a histogram; then against each setting that was drawn."""
    if len(rows) == 1:
        return []
    shown, swept = METRICS[metric], _swept_key(rows)
    values = np.array([row.outcome.metrics.get(metric, np.nan) for row in rows])
    unit = display_unit(shown.unit, values)
    side = _side(f"{shown.label} ({unit.name})" if unit.name else shown.label, values)
    passed = [row.outcome.status == "passed" for row in rows]
    cases = _Cases(side, values / unit.size, _groups(rows, swept), passed)
    if swept:
        plots = [_sweep(cases, swept, np.array([row.case.point[swept] for row in rows], float))]
    else:
        plots = [_strips(cases, rows, seeds) if rows[0].case.point else _histogram(cases)]
    for key in list(rows[0].case.draws)[:_MOST_DRAWS]:
        drawn = np.array([row.case.draws[key] for row in rows])
        plots.append(Plot(Side(key), side, cases.dots(drawn)))
    return plots


def _swept_key(rows: Sequence[Row]) -> str | None:
    """The numeric key of the grid with most values, unless the others make too many curves."""
    counts = {
        key: len({row.case.point[key] for row in rows})
        for key in rows[0].case.point
        if all(type(row.case.point[key]) in (int, float) for row in rows)
    }
    key = max(counts, key=counts.__getitem__, default=None)
    return key if key and len(set(_labels(rows, key))) <= _MOST_GROUPS else None


def _labels(rows: Sequence[Row], without: str | None) -> list[str]:
    """Each case's values on the grid, apart from one key's."""
    points = (row.case.point.items() for row in rows)
    return [", ".join(as_toml(value) for key, value in each if key != without) for each in points]


def _groups(rows: Sequence[Row], swept: str | None) -> list[str]:
    labels = _labels(rows, swept)
    is_told_apart = 1 < len(set(labels)) <= _MOST_GROUPS
    return labels if is_told_apart else ["Passed"] * len(rows)


def _side(label: str, values: Vector) -> Side:
    return Side(label, bool(0 < _LOGARITHMIC_FROM * np.nanmin(values) <= np.nanmax(values)))


def _medians(x: Vector, y: Vector) -> tuple[Vector, Vector]:
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    order = np.argsort(x)
    places, firsts = np.unique(x[order], return_index=True)
    return places, np.array([np.median(each) for each in np.split(y[order], firsts)[1:]])


def _sweep(cases: _Cases, key: str, x: Vector) -> Plot:
    curves = [
        Series("", *_medians(x[own], cases.values[own]), colour)
        for _, colour, own in cases.grouped()
    ]
    return Plot(_side(key, x), cases.side, [*curves, *cases.dots(x)])


def _strips(cases: _Cases, rows: Sequence[Row], seeds: int) -> Plot:
    """A column of dots for each point of the grid, named by its value or else by its number."""
    names = _labels(rows[::seeds], None)
    places = np.repeat(np.arange(len(names), dtype=float), seeds)
    if len(names) * max(map(len, names)) <= _MOST_LETTERS:
        across = Side(", ".join(rows[0].case.point), names=names)
    elif len(names) <= _MOST_NUMBERS:
        across = Side("Point of the grid", names=[str(n + 1) for n in range(len(names))])
    else:
        across, places = Side("Point of the grid"), places + 1
    apart = 0.2 * np.sin(2.4 * np.arange(len(rows))) * (seeds > 1)
    series = cases.dots(places + apart)
    if seeds > 1 and across.names:
        series.append(Series("Median", *_medians(places, cases.values), INK, "cross"))
    return Plot(across, cases.side, series)


def _histogram(cases: _Cases) -> Plot:
    known = cases.values[np.isfinite(cases.values)]
    bins = min(_MOST_BINS, 2 * int(np.sqrt(len(known))))
    spaced = np.geomspace if cases.side.logarithmic else np.linspace
    edges = spaced(known.min(), known.max(), bins + 1)
    counts = np.histogram(known, edges)[0]
    # With fewer than four cases to its top, an axis would have ticks at fractions of a case.
    up = Side("Cases", limits=(0, max(4, int(counts.max()))))
    return Plot(cases.side, up, [bars("", edges, counts.astype(float), GREY)])
