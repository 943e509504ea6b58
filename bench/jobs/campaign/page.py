"""A campaign's report: how each metric is spread at each point of the grid, and the worst cases."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench.jobs.campaign.plots import metric_plots
from bench.jobs.campaign.running import Campaign
from bench.jobs.campaign.tables import Row, metric_names, values_of
from bench.scoring.metrics import METRICS
from bench.views.report.charts import chart
from bench.views.report.templates import render
from bench.worlds.campaign_plan import as_toml

_MOST_POINTS = 40
_MOST_FAILURES = 20


class _Point(NamedTuple):
    values: list[str]
    passed: int
    cases: int


class _Metric(NamedTuple):
    """`spreads` has a row for each point: the least, the median, the 95th percentile, the most."""

    label: str
    spreads: list[list[str]]
    chart: str
    worst: str
    worst_command: str


def campaign_page(campaign: Campaign, summary: dict[str, Any], rows: Sequence[Row]) -> str:
    points = summary["points"][:_MOST_POINTS]
    values = {metric: values_of(rows, metric) for metric in metric_names(rows)}
    # A lone case has no spread, but its figures are all that there is to show.
    varying = [metric for metric, each in values.items() if np.ptp(each) > 0 or len(rows) == 1]
    return render(
        Path(__file__).with_name("campaign.html"),
        campaign=campaign,
        summary=summary,
        grid=list(rows[0].case.point),
        points=[_point(each) for each in points],
        metrics=[_metric(metric, rows, points, campaign.plan.seeds) for metric in varying],
        constants=[
            (METRICS[metric].label, METRICS[metric].show(each[0]))
            for metric, each in values.items()
            if metric not in varying
        ],
        failures=[row for row in rows if row.outcome.status != "passed"][:_MOST_FAILURES],
    )


def _point(tally: dict[str, Any]) -> _Point:
    passed = tally["cases"] - tally["failed"] - tally["crashed"]
    return _Point([as_toml(value) for value in tally["point"].values()], passed, tally["cases"])


def _metric(
    metric: str, rows: Sequence[Row], points: Sequence[dict[str, Any]], seeds: int
) -> _Metric:
    shown = METRICS[metric]
    spreads = [
        [*map(shown.show, spread.values())] if (spread := each["metrics"].get(metric)) else [""] * 4
        for each in points
    ]
    worst = shown.worst(values_of(rows, metric))
    command = next(row.command for row in rows if row.outcome.metrics.get(metric) == worst)
    drawn = chart(metric_plots(rows, metric, seeds), columns=2)
    return _Metric(shown.label, spreads, drawn, shown.show(worst), command)
