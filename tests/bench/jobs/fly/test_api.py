"""What a notebook does with a run: open it again, show it, and draw its report twice."""

import os
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import airbed
from bench.files.outputs import write_report
from rt_core.log import LogReader
from tests.support import BRIEF, SAMPLES, command, rewritten

MARKUP = "<img src=x onerror=alert(1)>"


def pictures(card):
    return card.split('<div class="plot"')[1:]


@pytest.mark.parametrize("name", ["", "run.mcap"])
def test_a_loaded_run_is_the_run_that_was_flown(short_run, name, monkeypatch):
    monkeypatch.chdir(short_run.log.parent)
    loaded = airbed.load(f"./{name}")
    monkeypatch.undo()
    assert loaded.summary == short_run.summary
    np.testing.assert_equal(loaded.arrays, short_run.arrays)
    assert pickle.loads(pickle.dumps(loaded)).metrics == short_run.metrics


@pytest.mark.parametrize("name", ["imported-1", "0.1.0/orbit", "0.1.0/formation"])
def test_any_stored_log_loads_and_shows_itself(name):
    run = airbed.load(SAMPLES / f"{name}.mcap")
    assert "demand_x_mps2" in run.arrays
    assert run.gains == {}
    assert len(pictures(run._repr_html_())) == (1 if name == "imported-1" else 2)


def test_a_run_along_one_axis_shows_its_position_against_time():
    path, _ = pictures(airbed.run("slot-lqr", duration_s=20)._repr_html_())
    assert "Time (s)" in path


def test_a_log_that_was_cut_short_loads_and_has_not_passed(short_run):
    whole = short_run.log.read_bytes()
    Path("cut.mcap").write_bytes(whole[: len(whole) // 2])
    run = airbed.load("cut.mcap")
    assert not run.passed
    assert 0 < len(run.arrays["t_s"]) < short_run.summary["ticks"]


@pytest.mark.parametrize("path", ["absent", ".", "", "a\0b", "a" * 5000, __file__, None, 3, b"x"])
def test_what_is_not_a_run_is_bad_input(path):
    with pytest.raises(airbed.InputError):
        airbed.load(path)


@pytest.mark.parametrize(
    ("header", "frame", "said"),
    [
        ({"gains": {"": {"kp": [1.0]}}}, lambda f: f, "one entry for each axis"),
        ({}, lambda f: replace(f, body="ghost"), "does not name"),
        ({}, lambda f: replace(f, decision=replace(f.decision, demand=np.ones(2))), "3 entries"),
    ],
)
def test_a_log_that_contradicts_its_header_is_bad_input(header, frame, said):
    with pytest.raises(airbed.InputError, match=said):
        airbed.load(rewritten(SAMPLES / "flown-1.mcap", frame, **header))


def test_loading_runs_no_code():
    Path("trap.py").write_text("open('sprung', 'w')")
    law = {"kind": "custom", "file": str(Path("trap.py").absolute()), "name": "Law"}
    scenario = LogReader(SAMPLES / "flown-1.mcap").header.scenario | {"controller": law}
    run = airbed.load(rewritten(SAMPLES / "flown-1.mcap", scenario=scenario))
    assert (len(run.arrays["t_s"]), run.gains) == (110, {})
    assert not Path("sprung").exists()


def test_the_card_stands_alone_and_keeps_users_text_as_text(short_run):
    def with_markup(frame):
        events = tuple(replace(each, detail=MARKUP) for each in frame.decision.events)
        return replace(frame, decision=replace(frame.decision, events=events))

    card = airbed.load(rewritten(short_run.log, with_markup, name=MARKUP))._repr_html_()
    assert all(each in card for each in ("Passed", "Largest position error", "lift_off"))
    assert card.count("&lt;img src=x") == 1 + len(short_run.events)
    assert not re.search(r"<script|<style|<img src=x|https?:", card)
    assert "Position error (mm)" in pictures(card)[1]


def test_the_columns_go_to_pandas(short_run):
    pandas = pytest.importorskip("pandas")
    frame = short_run.to_pandas()
    assert frame.equals(pandas.DataFrame(short_run.arrays))
    assert len(frame.query("mode == 'flying'")) == 400


def test_without_pandas_it_says_what_to_install(short_run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(airbed.InputError, match="pip install pandas"):
        short_run.to_pandas()


def test_a_report_replaces_a_report_or_a_comparison():
    log = SAMPLES / "imported-1.mcap"
    assert command("report", log, log, "--out=mine.html").returncode == 0
    assert "runs compared" not in airbed.load(log).report("mine.html").read_text()
    write_report(Path("mine.html"), "the next")
    assert {each.name: each.read_text() for each in Path().iterdir()} == {"mine.html": "the next"}


def test_a_report_replaces_nothing_else(short_run):
    page = short_run.log.with_name("report.html").read_text()
    kept = {"notes.html": f"My notes\n{page}", "empty.html": "", "real.html": page}
    kept["fit.html"] = page.replace("<header>", "<h1>Vehicle fitted</h1>")
    for name, text in kept.items():
        Path(name).write_text(text)
    Path("link.html").symlink_to("real.html")
    Path("folder").mkdir()
    for name in "notes.html", "empty.html", "fit.html", "link.html", "folder", short_run.log:
        with pytest.raises(airbed.InputError, match="never overwritten"):
            write_report(Path(name), "new")
    assert {name: Path(name).read_text() for name in kept} == kept


def test_a_failed_report_leaves_the_earlier_one_whole(short_run, monkeypatch):
    def fill_the_disk(path, *_, **__):
        path.write_bytes(b"half")
        raise OSError(28, os.strerror(28))

    page = short_run.log.with_name("report.html").read_text()
    Path("mine.html").write_text(page)
    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    with pytest.raises(airbed.InputError, match="No space"):
        write_report(Path("mine.html"), "new")
    assert {each.name: each.read_text() for each in Path().iterdir()} == {"mine.html": page}


def test_a_second_run_into_one_folder_says_what_to_do(short_run):
    with pytest.raises(airbed.InputError, match=r"Choose another folder.*airbed\.load\("):
        airbed.run(settings=BRIEF, out=short_run.log.parent)
