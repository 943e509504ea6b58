import re

import pytest

import airbed
from bench.views.report.figures import vehicle_colour
from tests.browser import layout_faults
from tests.support import BRIEF, command, command_json


@pytest.fixture(scope="module")
def other_run():
    changes = {"vehicle": "atmos", "flight.duration_s": 2.0, "description": "<script>x</script>"}
    return airbed.run(settings=BRIEF | changes | {"require": {"impulse_n_s": 0.01}})


@pytest.fixture(scope="module")
def orbit_run():
    flight = {"flight.settle_s": 1.0, "flight.duration_s": 3.0, "flight.score_after_s": 1.0}
    return airbed.run("leo-docking", flight)


def test_two_runs_share_one_page_with_each_runs_own_figures(short_run, other_run, tmp_path):
    found = command_json("report", short_run.log, other_run.log, "--out", "both.html")
    assert [run["metrics"] for run in found["runs"]] == [short_run.metrics, other_run.metrics]
    page = (tmp_path / found["report"]).read_text().replace("<wbr>", "")
    wanted = {"Results", "From above", "Motion", "Tracking", "Effort"}
    assert wanted <= set(re.findall("<h2>(.*)</h2>", page))
    rows = [re.findall("<td[^>]*>(.*?)</td>", row) for row in page.split("<tr>")]
    impulses = [f"{run.metrics['impulse_n_s']:.3g} N s" for run in (short_run, other_run)]
    assert ["Impulse", impulses[0], impulses[1] + " ✗"] in rows
    assert ["vehicle.mass_kg", "26.0", "17.8"] in rows
    assert ["Vehicle", "Naval Postgraduate School simulator", "KTH ATMOS free-flyer"] in rows
    assert ["Law", "LQR", "LQR"] in rows
    assert "<td>seed</td>" not in page
    assert "<script>" not in page


def test_each_world_has_its_own_view_of_the_paths(short_run, other_run, orbit_run, tmp_path):
    command("report", short_run.log, other_run.log, orbit_run.log, "--out", "all.html")
    sections = (tmp_path / "all.html").read_text().split("<h2>")
    views = {each.partition("<")[0]: each for each in sections}
    table, space = views["From above"], views["Paths in space"]
    colours = [f'stroke="{vehicle_colour(n)}"' for n in range(3)]
    assert [each in table for each in colours] == [True, True, False]
    assert [each in space for each in colours] == [False, False, True]
    assert (table.count('class="plot"'), space.count('class="plot"')) == (1, 3)


def test_the_scored_part_of_the_tracking_has_a_scale_of_its_own(short_run, orbit_run, tmp_path):
    command("report", short_run.log, short_run.log, "--out", "whole.html")
    assert "while scored" not in (tmp_path / "whole.html").read_text()
    command("report", orbit_run.log, orbit_run.log, "--out", "late.html")
    scored = (tmp_path / "late.html").read_text().split("while scored</h2>")[1].split("<h2>")[0]
    ticks_s = [float(each) for each in re.findall(r'text-anchor="middle">([\d.]+)<', scored)]
    assert 2.0 <= min(ticks_s) <= 3.0


def test_comparisons_can_be_read_on_a_phone_and_a_desktop(short_run, other_run, orbit_run):
    command("report", short_run.log, other_run.log, "--out", "table.html")
    command("report", orbit_run.log, orbit_run.log, "--out", "orbit.html")
    assert layout_faults("table.html", "orbit.html") == []


def test_a_comparison_overwrites_nothing_and_states_its_limit(short_run, tmp_path):
    (tmp_path / "taken.html").write_text("mine")
    assert command("report", short_run.log, short_run.log, "--out", "taken.html").returncode == 2
    assert (tmp_path / "taken.html").read_text() == "mine"
    assert "at most 8" in command("report", *[short_run.log] * 9).stderr
