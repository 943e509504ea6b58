import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import command

FAILED_AND_FAN = ["--set=vehicle=kentucky", "--set=vehicle.thrusters.2.failed=true"]
FAILED_AND_FAN += ["--set=vehicle.thrusters.3.fan={spin_up_s=0.1, reversible=true}"]


def test_a_drawing_replaces_only_a_report_and_needs_a_table():
    for _ in range(2):
        assert command("check", "--draw=v.html", "--set=vehicle.description=<b>").returncode == 0
    assert "<p>&lt;b&gt;</p>" in Path("v.html").read_text()
    Path("mine.html").write_text("mine")
    assert command("check", "--draw=mine.html").returncode == 2
    assert Path("mine.html").read_text() == "mine"
    assert "needs a vehicle on a table" in command("check", "l2-sail", "--draw=o.html").stderr


def thrusters_in(file):
    svg = re.search('<svg class="vehicle".*?</svg>', Path(file).read_text(), re.DOTALL)[0]
    return ElementTree.fromstring(svg).findall("g[@class='thruster']")


def test_each_thruster_is_drawn_at_its_place_with_y_up():
    command("check", "--draw=v.html", *FAILED_AND_FAN)
    drawn = thrusters_in("v.html")
    assert [each.find(".//text").text for each in drawn] == list("12345678")
    # Half of the width, 145 mm, is 100 px. Thruster 3 is at (60, -145) mm, and pushes along +y.
    x, y, turn = map(float, re.findall(r"-?[\d.]+", drawn[2].get("transform")))
    assert (x, y, turn) == pytest.approx((100 * 60 / 145, 100, -90), abs=0.1)
    plain, failed, fan = (each.get("stroke") for each in drawn[:3])
    assert len({plain, failed, fan}) == 3
    assert {each.get("stroke") for each in drawn[3:]} == {plain}
    page = Path("v.html").read_text()
    assert "2 · failed<" in page
    assert "3 · reversible · fan<" in page


def test_a_swivel_has_an_arc_about_its_jet():
    command("check", "--draw=v.html", "--set=vehicle.thrusters.1.swivel.limit_rad=1.0")
    arc = thrusters_in("v.html")[0].find("circle[@class='swivel']")
    assert (arc.get("stroke-dasharray"), arc.get("transform")) == ("114.6 360", "rotate(122.7)")


def test_the_report_of_a_table_run_has_the_drawing(short_run):
    assert len(thrusters_in(short_run.log.with_name("report.html"))) == 2
