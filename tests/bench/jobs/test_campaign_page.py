"""What a campaign says of cases whose metrics are made up here, so that nothing is flown."""

import json
import re

import numpy as np

from bench.jobs.campaign.plots import metric_plots
from bench.jobs.campaign.running import Campaign, option_layer
from bench.jobs.campaign.saving import save
from bench.jobs.campaign.tables import Row
from bench.jobs.campaign.worker import Outcome
from tests.browser import layout_faults

LAWS, MASSES = "grid controller.kind=lqr,pid", "uniform emulator.mass_kg=20,30"
SCALES = "grid vehicle.length_scale_m=0.2,0.002,0.02"


def planned(*options):
    layers = [option_layer(*each.split()) for each in options]
    return Campaign("nps-circle", ["seed=1", "campaign.seeds=3"], layers)


def outcome(case):
    """The impulse is the case's number, squared. The second case fails, and one point crashes."""
    if case.point == {"controller.kind": "pid", "vehicle.length_scale_m": 0.02}:
        return Outcome(case.number, "crashed", "It crashed")
    metrics = {"impulse_n_s": case.number**2, "overruns": 0}
    return Outcome(case.number, "failed" if case.number == 2 else "passed", "Said", metrics)


def plots_of(*options):
    cases = planned(*options).cases
    return metric_plots([Row(each, outcome(each), "") for each in cases], "impulse_n_s", 3), cases


def saved(folder, *options):
    campaign = planned(*options)
    journal = campaign.journal(folder)
    for case in campaign.cases:
        journal.add(outcome(case))
    save(campaign, journal)
    return folder / "report.html"


def dots(plot):
    pairs = (zip(each.x, each.y, strict=True) for each in plot.series if each.style == "dots")
    return sorted(pair for each in pairs for pair in each if np.isfinite(pair).all())


def test_each_point_of_the_grid_has_its_own_figures(tmp_path):
    page = saved(tmp_path / "c", LAWS).read_text()
    rows = [re.findall("<td[^>]*>(.*?)</td>", row) for row in page.split("<tr>")]
    assert ["Passed", "2 of 3", "3 of 3"] in rows
    assert ["Impulse", "4 N s", "25 N s"] in rows
    assert ["2: pid", "16 N s", "25 N s", "34.9 N s", "36 N s"] in rows
    assert "Vehicle: <b>Naval Postgraduate School simulator</b>" in page
    assert "Law: <b>LQR, PID</b>" in page
    summary = json.loads((tmp_path / "c/summary.json").read_text())
    assert summary["metrics"]["impulse_n_s"]["median"] == (9 + 16) / 2
    assert [
        (each["point"], each["passed"], each["metrics"]["impulse_n_s"]["median"])
        for each in summary["points"]
    ] == [({"controller.kind": "lqr"}, False, 4), ({"controller.kind": "pid"}, True, 25)]


def test_a_drawn_setting_is_on_the_x_axis():
    (histogram, scatter), cases = plots_of(MASSES)
    assert (scatter.x.label, scatter.y.label) == ("emulator.mass_kg", "Impulse (N s)")
    assert dots(scatter) == sorted((c.draws["emulator.mass_kg"], c.number**2) for c in cases)
    assert sum(histogram.series[0].y[1::5]) == 3


def test_a_numeric_key_of_the_grid_is_on_the_x_axis_with_a_curve_for_each_law():
    (plot,), _ = plots_of(LAWS, SCALES)
    assert (plot.x.label, plot.x.logarithmic) == ("vehicle.length_scale_m", True)
    lqr, pid = (each for each in plot.series if each.style == "line")
    assert (list(lqr.x), list(lqr.y)) == ([0.002, 0.02, 0.2], [25, 64, 4])
    assert (list(pid.x), list(pid.y)) == ([0.002, 0.2], [196, 121])
    failed = plot._replace(series=[each for each in plot.series if each.label == "Did not pass"])
    assert dots(failed) == [(0.2, 4)]


def test_words_of_the_grid_are_on_the_x_axis():
    (plot,), _ = plots_of(LAWS)
    assert (plot.x.label, plot.x.names) == ("controller.kind", ["lqr", "pid"])
    assert sorted((round(x), y) for x, y in dots(plot)) == [
        (n // 3, (n + 1) ** 2) for n in range(6)
    ]


def test_the_page_can_be_read_on_a_phone_and_a_desktop(tmp_path):
    pages = saved(tmp_path / "grid", LAWS, SCALES, MASSES), saved(tmp_path / "drawn", MASSES)
    assert layout_faults(*pages) == []
