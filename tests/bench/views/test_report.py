import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import airbed
from bench.scoring.trace import Quantiles
from bench.worlds.catalogue import SCENARIOS
from tests.browser import layout_faults
from tests.support import BRIEF, SAMPLES, scenario

# Brief flights, in which every kind of figure is drawn.
FLIGHTS = {
    "nps-circle": BRIEF | {"vehicle": "reacsa", "controller.kind": "pid"},
    "l2-formation": {"flight.duration_s": 2e5, "flight.score_after_s": 1.5e5},
    "slot-lqr": {"flight.duration_s": 20.0},
    "leo-docking": {"flight.settle_s": 2.0, "flight.duration_s": 5.0},
    "table-formation": BRIEF | {"formation.tolerance_m": 5.0, "flight.score_after_s": 1.0},
    "asteroid-formation": {"flight.duration_s": 3.0},
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return {
        name: airbed.run(name, settings=settings, out=tmp_path_factory.mktemp(name))
        for name, settings in FLIGHTS.items()
    }


def words(run, section=None):
    """The text of a report, or of one of its sections."""
    page = run.log.with_name("report.html").read_text().partition("<details>")[0]
    if section:
        page = page.split(f"<h2>{section}</h2>")[1].partition("</section>")[0]
    return " ".join(re.sub("<[^>]*>", " ", page).split())


def test_every_kind_of_report_can_be_read_on_a_phone_and_a_desktop(runs):
    imported = airbed.load(SAMPLES / "imported-1.mcap").report("imported.html")
    Path("card.html").write_text("<meta charset=utf-8>" + runs["table-formation"]._repr_html_())
    reports = [run.log.with_name("report.html") for run in runs.values()]
    assert layout_faults(*reports, imported, "card.html") == []


def test_the_browser_finds_each_fault_of_layout():
    Path("bad.html").write_text(
        '<svg viewBox="0 0 900 50"><text y="20" font-size="12">shrunk</text></svg>'
        '<table style="width: 9px; overflow-wrap: anywhere"><td>Impulse</table>'
        '<p style="width: 500px">wide'
    )
    found = " ".join(layout_faults("bad.html"))
    for fault in ("scrolls sideways", "under 11 px: shrunk", "broken word: Impulse"):
        assert f"390 px, {fault}" in found


def test_no_report_or_card_loads_matplotlib(runs):
    script = (
        "import sys, airbed\n"
        "for run in map(airbed.load, sys.argv[1:]): run.report('it.html'), run._repr_html_()\n"
        "assert 'matplotlib' not in sys.modules"
    )
    logs = [SAMPLES / "imported-1.mcap", *(run.log for run in runs.values())]
    subprocess.run([sys.executable, "-c", script, *logs], check=True)


def test_the_header_names_what_flew(runs):
    assert "Vehicle: ESA REACSA Law: PID" in words(runs["nps-circle"])
    assert "Vehicle: 3 × Naval Postgraduate" in words(runs["table-formation"])


def test_no_description_names_a_vehicle_or_a_law_that_can_be_swapped():
    names = r"\b(nps|atmos|safe|spot|reacsa|stanford|kentucky|cmg|lqr|mpc|pid|sdre|adrc)\b"
    described = [scenario(name).description for name in SCENARIOS.files()]
    assert [each for each in described if re.search(names, each, re.IGNORECASE)] == []


def test_a_distant_start_does_not_hide_the_errors_that_are_scored(runs):
    def largest_m(section):
        panel = re.search(r"x \((k?m+)\)(.*?)y \(", words(runs["l2-formation"], section))
        ticks = [abs(float(each)) for each in panel[2].replace("−", "-").split()]
        return max(ticks) * {"mm": 1e-3, "m": 1, "km": 1e3}[panel[1]]

    assert largest_m("Tracking while scored") < 10 < 500 < largest_m("Tracking")
    assert "while scored" not in words(runs["slot-lqr"])


@pytest.mark.parametrize("name", ["l2-formation", "slot-lqr", "leo-docking"])
def test_an_orbit_has_no_lift_off_and_no_sail_that_it_lacks(runs, name):
    assert not re.search("lift.off|landed|sail", words(runs[name]), re.IGNORECASE)


def test_a_formation_says_whose_impulse_it_gives(runs):
    run = runs["table-formation"]
    impulses = {body: own["impulse_n_s"] for body, own in run.summary["bodies"].items()}
    assert f"Impulse worst: vehicle {max(impulses, key=impulses.get)}" in words(run, "Results")
    assert all(
        f"{each:.3g} N s" in words(run, "Results of each vehicle") for each in impulses.values()
    )


def test_times_are_given_on_the_clock_of_the_charts(runs):
    run = runs["table-formation"]
    lift_off_s = next(e["t_s"] for e in run.summary["events"] if e["name"] == "lift_off")
    said = re.search(r"was at (\S+) s.*held from (\S+) s.*count from (\S+) s", words(run)).groups()
    flown_s = [0, run.metrics["formed_s"], 1.0]
    assert [float(each) - lift_off_s for each in said] == pytest.approx(flown_s, abs=0.02)


def test_a_wheel_is_drawn_as_a_speed_and_a_gimbal_as_an_angle(runs, short_run):
    assert "Wheel speed (% of full speed)" in words(runs["nps-circle"], "Actuators")
    assert "gimbal" not in words(runs["nps-circle"], "Actuators")
    assert "CMG gimbal (°)" in words(short_run, "Actuators")


def test_the_report_has_every_section_and_needs_no_network(short_run):
    page = short_run.log.with_name("report.html").read_text()
    wanted = {"From above", "Tracking", "Estimation", "Actuators", "Air used", "Timing", "Events"}
    assert wanted <= set(re.findall("<h2>(.*)</h2>", page))
    assert not re.search(r"(src|href)=\"(https?:)?//", page)


def test_users_text_stays_text():
    run = airbed.run(settings=BRIEF | {"description": "</script><script>alert(1)</script>"})
    page = run.report("report.html").read_text()
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert" in page


def test_quantiles_agree_with_numpy():
    durations_s, quantiles = np.random.default_rng(1).lognormal(-8, 1, 20_000), Quantiles()
    for block in np.split(durations_s, 10):
        quantiles.add(block)
    exact = np.quantile(durations_s, [0.5, 0.99, 1])
    assert list(quantiles.summary("it").values()) == pytest.approx(exact, rel=0.025)
