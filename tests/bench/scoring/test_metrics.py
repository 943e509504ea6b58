"""Reducers against numpy on the whole, and what each metric's direction decides."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import airbed
from bench.scoring import reducers
from bench.scoring.logged_scenario import logged_scenario
from bench.scoring.metrics import Metric
from bench.scoring.requirements import Limit, judge
from bench.worlds.catalogue import SCENARIOS
from tests.support import BRIEF, command, scenario

BLOCKS = st.lists(st.lists(st.floats(0, 1e6) | st.just(np.nan), max_size=6), min_size=1, max_size=6)
WHOLE = {
    reducers.Maximum: np.max,
    reducers.Minimum: np.min,
    reducers.Total: np.sum,
    reducers.Mean: np.mean,
    reducers.RootMeanSquare: lambda values: np.sqrt(np.mean(values**2)),
    reducers.Final: lambda values: values[-1],
}


@pytest.mark.parametrize("kind", WHOLE)
@given(blocks=BLOCKS)
def test_a_reducer_gives_in_blocks_what_numpy_gives_at_once(kind, blocks):
    reducer, values = kind(), []
    for block in blocks:
        reducer.add(np.array(block))
        values += [] if reducer.value is None else [reducer.value]
    known = np.array([each for block in blocks for each in block if np.isfinite(each)])
    assert reducer.value == (pytest.approx(WHOLE[kind](known)) if known.size else None)
    assert not kind.never_falls or values == sorted(values)
    assert not kind.never_rises or values == sorted(values, reverse=True)


@pytest.mark.parametrize(
    ("errors", "settled_s"),
    [
        ([0, 0, 0, 0], 0),
        ([2, 0, 2, 0], 3),
        ([0, 2, 1, 0], 2),
        ([0, 0, 0, 2], None),
        ([0, np.nan, 0, 0], 2),
    ],
)
def test_the_settling_time_follows_the_last_excursion(errors, settled_s):
    reducer = reducers.SettlingTime()
    for half in np.split(reducers.times_within(np.arange(4.0), np.array(errors), 1), 2):
        reducer.add(half)
    assert reducer.value == settled_s


def test_each_metrics_unit_is_the_one_in_its_key():
    from bench.jobs.settings.values import unit_of

    assert [
        each.key for each in Metric if unit_of(each.key) != each.unit.replace("share", "")
    ] == []


@pytest.mark.parametrize(
    ("metric", "limit", "status"),
    [
        (Metric.IMPULSE_N_S, {"max": 1.0}, "failed"),
        (Metric.IMPULSE_N_S, {"min": 3.0}, "skipped"),
        (Metric.KEEP_OUT_CLEARANCE_M, {"min": 3.0}, "failed"),
        (Metric.KEEP_OUT_CLEARANCE_M, {"max": 1.0}, "skipped"),
        (Metric.MEAN_ABS_ERROR_X_M, {"max": 1.0}, "skipped"),
    ],
)
def test_part_of_a_flight_fails_only_a_limit_that_it_can_no_longer_meet(metric, limit, status):
    (requirement,) = judge({metric.key: Limit(**limit)}, {metric: 2.0}, whole_flight=False)
    assert requirement.status == status


def test_a_formations_clearance_is_that_of_its_nearest_vehicle():
    zone = {"safety.keep_out": [{"centre_m": [1.0, 2.1], "radius_m": 0.2}]}
    run = airbed.run("table-formation", BRIEF | zone | {"flight.duration_s": 0.5})
    # Vehicle 1 starts 1 m from the centre, and reaches 0.3 / √2 m to its corner.
    assert run.metrics["keep_out_clearance_m"] == pytest.approx(1 - 0.2 - 0.3 / 2**0.5, abs=2e-3)
    assert run.summary["bodies"]["2"]["keep_out_clearance_m"] > 1


def test_a_campaigns_worst_clearance_is_its_least(tmp_path):
    zone = "--set=safety.keep_out=[{centre_m=[1.0,2.0],radius_m=0.2}]"
    options = [
        "--grid=safety.keep_out.1.radius_m=0.2,0.6",
        "--set=flight.settle_s=0.5",
        "--duration=1",
    ]
    command("campaign", zone, *options, "--seeds=1", "--workers=1", "--out=c")
    page = (tmp_path / "c" / "report.html").read_text()
    section = page.partition(f"<h2>{Metric.KEEP_OUT_CLEARANCE_M.label}")[2]
    assert "radius_m=0.6" in section.partition("The worst case has")[2].partition("</section>")[0]


@pytest.mark.parametrize("name", SCENARIOS.files())
def test_scoring_reads_of_a_log_what_the_scenario_held(name):
    whole = scenario(name)
    logged, kind = logged_scenario(whole.resolved()), whole.guidance.kind
    for table in ("vehicle", "table", "safety", "orbit", "formation"):
        assert (getattr(logged, table) is None) == (not hasattr(whole, table))
    assert logged.emulator.sunlight_mps2 == getattr(whole.emulator, "sunlight_mps2", None)
    assert logged.docks == ({0: whole.guidance} if kind == "docking" else {})
    assert logged.along_track == (whole.guidance if kind == "along-track" else None)
    assert logged.require == whole.require


def test_a_log_that_lacks_a_setting_is_not_scored_by_a_default():
    resolved = scenario().resolved()
    del resolved["flight"]["score_after_s"]
    with pytest.raises(airbed.InputError, match=r"flight\.score_after_s"):
        logged_scenario(resolved)
