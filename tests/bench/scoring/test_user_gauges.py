"""A user's gauges as columns and figures, whatever their names."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.io import loadmat

import airbed
from bench.scoring.column_names import distinct, for_matlab, for_spreadsheet
from bench.scoring.trace import Trace
from bench.scoring.user_gauges import MOST_COLUMNS
from rt_core.frames import TABLE_AXES
from rt_core.messages import Layout
from tests.support import BRIEF, SAMPLES, command, command_json, rewritten

ODD = [
    "=1+1",
    "$\\oops{$",
    "<b>x</b>",
    "θ_rad",
    "end",
    "_",
    "a b",
    "a_b",
    "a\nb",
    "速度",
    "k" * 100,
]
# Scoring and the report look for these in Airbed's own columns.
TEMPTING = ["valve_9", "true_delta_v_mps", "row"]


class Counter:
    def __init__(self, *_):
        self.calls = 0

    def acceleration(self, estimate, reference):
        self.calls += 1
        self.gauges = {"calls": self.calls, "x_m": 7, "x_m_2": 8, "mode": 9}
        self.gauges |= {"early": 1} if self.calls < 3 else {}
        self.gauges |= {"late": 2} if self.calls > 30 else {}
        return [0, 0, 0]


@pytest.fixture(scope="module")
def counted():
    return airbed.run(settings=BRIEF | {"controller": Counter})


def with_gauges(gauges_at):
    def change(frame):
        decision = frame.decision
        return replace(frame, decision=replace(decision, user_gauges=gauges_at(decision.t_ns)))

    return change


def without_commands(frame):
    return replace(frame, decision=replace(frame.decision, command=None))


def exported(log):
    command("export", log, "--out=run.csv")
    with Path("run.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_a_gauge_holds_for_its_period_and_is_nan_while_absent(counted):
    columns = counted.arrays
    flying = columns["mode"] == "flying"
    assert columns["calls"][flying].tolist() == [1 + row // 12 for row in range(400)]
    assert np.isnan(columns["calls"][~flying][:200]).all()
    assert np.array_equal(columns["early"] == 1, columns["calls"] < 3)
    assert np.array_equal(np.isfinite(columns["late"]), columns["calls"] > 30)


def test_a_gauge_never_takes_the_place_of_a_column(counted, short_run):
    columns = counted.arrays
    added = ["calls", "x_m_3", "x_m_2", "mode_2", "early", "late"]
    assert list(columns) == [*short_run.arrays, *added]
    assert (columns["x_m_3"][300], columns["x_m_2"][300]) == (7, 8)
    assert np.nanmax(columns["x_m"]) < 3


def test_both_exports_hold_a_gauge_that_came_late(counted):
    names, *rows = exported(counted.log)
    assert names == list(counted.arrays)
    assert {len(row) for row in rows} == {len(names)}
    np.testing.assert_equal([float(row[-1] or "nan") for row in rows], counted.arrays["late"])
    command("export", counted.log, "--out=run.mat")
    np.testing.assert_equal(loadmat("run.mat")["late"].ravel(), counted.arrays["late"])


def test_odd_names_stay_text_everywhere():
    gauges = {name: float(number) for number, name in enumerate(ODD + TEMPTING)}
    huge = with_gauges(lambda t_ns: gauges | {"row": 1.7e308 * (-1) ** (t_ns // 10**7)})
    run = airbed.load(rewritten(SAMPLES / "imported-1.mcap", huge))
    assert list(run.arrays)[-len(gauges) :] == list(gauges)
    assert run.metrics == airbed.load(SAMPLES / "imported-1.mcap").metrics
    assert "'=1+1" in exported(run.log)[0]
    command("export", run.log, "--out=run.mat")
    variables, names = loadmat("run.mat"), ("x_1_1", "theta_rad", "xend", "a_b_2", "a_b")
    assert [variables[name][0, 0] for name in names] == [0, 3, 4, 6, 7]
    page = run.report("report.html").read_text()
    assert all(f">{each}</span>" in page for each in ("$\\oops{$", "&lt;b&gt;x&lt;/b&gt;", "速度"))
    assert "<h2>Actuators</h2>" in page


@given(
    st.lists(
        st.text("aZ1_ ;=+@-\t\n'é", max_size=4) | st.sampled_from([*ODD, "k" * 99, "a;=b", " @c"])
    )
)
def test_any_names_become_distinct_and_harmless(names):
    matlab, cells = distinct(names, for_matlab), distinct(names, for_spreadsheet)
    assert len(set(matlab)) == len(set(cells)) == len(names)
    assert all(re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name) for name in matlab)
    assert not any(re.search(r"(^|;)\s*[=+@-]|[\t\r\n]", name) for name in cells)


def test_names_without_end_meet_the_limit(short_run):
    inventing = with_gauges(lambda t_ns: {f"{t_ns}_{n}": 1.0 for n in range(9)} | {"n" * 999: 1.0})
    run = airbed.load(rewritten(short_run.log, inventing))
    assert len(run.arrays) == len(short_run.arrays) + MOST_COLUMNS
    assert "n" * 999 not in run.arrays
    assert [event.name for event in run.events].count("too_many_gauges") == 1
    assert run.passed
    assert f"first {MOST_COLUMNS}" in command_json("export", run.log, "--out=run.csv")["warning"]


def test_thinning_keeps_a_gauge_that_was_known_only_once():
    trace, gauge = Trace(), np.full(3000, np.nan)
    gauge[1001] = 5
    trace.add({"t_s": np.arange(3000.0)})
    trace.add({"t_s": 3000 + np.arange(3000.0)}, {"once": gauge})
    assert trace.columns["t_s"][trace.gauges["once"] == 5].tolist() == [4000]


def test_the_replay_of_an_imported_log_collects_the_gauges_of_both_parts():
    Path("mine.py").write_text(
        "import airbed\n"
        "class Mine:\n"
        "    def update(self, now_ns, measurements):\n"
        "        self.gauges = {'readings': len(measurements)}\n"
        "        return airbed.Estimate(now_ns, *[[0, 0, 0]] * 3)\n"
        "    def acceleration(self, estimate, reference):\n"
        "        self.gauges = {'effort': 3}\n"
        "        return [1, 2, 3]\n"
    )
    keys = "kind=custom", "file=mine.py", "name=Mine"
    parts = [f"--set={part}.{key}" for part in ("estimator", "controller") for key in keys]
    log = rewritten(SAMPLES / "imported-1.mcap", without_commands, layout=Layout(TABLE_AXES))
    result = command("replay", log, *parts, "--set=vehicle=nps", "--out=r")
    assert result.returncode == 0, result.stderr
    columns = airbed.load("r").arrays
    assert [set(columns[name]) for name in ("readings", "effort", "demand_y_mps2")] == [
        {2},
        {3},
        {2},
    ]
    assert ">effort</span>" in Path("r/report.html").read_text()


def test_a_formation_draws_each_vehicles_gauges():
    log = rewritten(SAMPLES / "formation-1.mcap", with_gauges(lambda t_ns: {"mine": t_ns / 1e9}))
    run = airbed.load(log)
    assert np.array_equal(run.arrays_of("2")["mine"], run.arrays_of("2")["t_s"])
    assert ">mine</span>" in run.report("report.html").read_text()
