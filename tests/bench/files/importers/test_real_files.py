import hashlib
from pathlib import Path

import numpy as np
import pytest

from tests.importing import imported, refusal
from tests.support import real_data

LONG = "stanford-freeflyer/exp_opt_long"
TURN = "stanford-freeflyer/exp_pd_turnaround/rosbag2_2024_03_14-13_06_32_0.db3"
KENTUCKY = "kentucky/real_test_data.csv"
QUALISYS = "qualisys/swing_6D.tsv"


@pytest.mark.parametrize(
    ("name", "options", "poses", "duration_s", "valves", "first"),
    [
        (LONG, [], 13573, 113.1, 8, (0.5279, 0.5258, -1.5504)),
        (TURN, [], 7649, 63.7, 8, (0.5012, 0.5018, -1.5722)),
        (KENTUCKY, ["--time=Control_Time"], 3270, 196.2, 8, (2.4318, -0.2933, -3.0071)),
        ("motive/test.csv", [], 498, 4.15, 0, (3.7179, 2.2095, 1.4134)),
        ("vicon/mocapbot_3_30_trial_2_mocap.csv", [], 1902, 19.01, 0, (-1.1456, 1.2092, -0.0547)),
        (QUALISYS, ["--body=foot"], 897, 3.53, 0, (-1.2335, 0.138, np.radians(-0.14587))),
    ],
)
def test_counts_and_first_pose(name, options, poses, duration_s, valves, first):
    path = real_data(name)
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    before = [hashlib.sha256(each.read_bytes()).digest() for each in files]
    account, columns = imported(path, *options)
    assert (account["poses"], len(columns["t_s"]), account["valves"]) == (poses, poses, valves)
    assert account["duration_s"] == pytest.approx(duration_s, abs=0.05)
    assert account["first_pose"] == pytest.approx(first, abs=2e-4)
    assert before == [hashlib.sha256(each.read_bytes()).digest() for each in files]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        (KENTUCKY, "--time COL, one of: MPC_Start_Time, Control_Time"),
        (QUALISYS, "--body 'Upper Leg IMU' or --body 'Foot IMU'"),
        ("px4/sample_log_small.ulg", "horizontal position as invalid"),
    ],
)
def test_refusals(name, said):
    assert said in refusal(real_data(name))


def test_tables_that_hold_no_pose_are_read_and_their_columns_listed():
    pytest.importorskip("matio")
    assert "timetable_duration.Time" in refusal(real_data("matlab-tables/test_tables_v7.mat"))


def test_timeseries_in_nested_structs():
    pytest.importorskip("matio")
    account, _ = imported(real_data("spot/trial1.mat"), "--body=RED")
    dropped = account["dropped"]
    lost = sum(count for reason, count in dropped.items() if "duty" not in reason)
    assert (account["poses"] + lost, dropped["zeros for a lost pose"]) == (3049, 3)
    assert account["valves"] == 8
    assert account["first_pose"] == pytest.approx((3.2512, 2.18239, -2.56423), abs=2e-4)
    assert account["duration_s"] == pytest.approx(148.55, abs=0.11)


def test_a_bag_cut_short_is_called_damaged():
    Path("cut").write_bytes(real_data(TURN).read_bytes()[:900_000])
    assert "damaged or cut short" in refusal("cut")


def test_an_export_cut_short_says_how_much_is_missing():
    Path("cut").write_bytes(real_data("motive/test.csv").read_bytes()[:90_000])
    assert "of its 499 frames" in imported("cut")[0]["notes"][0]
