"""Files that could be read as another flight: each gives the right one, a warning or a refusal."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.io import savemat

from bench.files.importers.stale import repeats
from rt_core.log import LogReader
from tests.importing import (
    VALVES,
    YAW,
    T,
    X,
    Y,
    assert_is_the_motion,
    imported,
    refusal,
    write_table,
)
from tests.support import command, command_json

NAMES = "t_s,x_m,y_m,psi_rad"
POSES = np.column_stack([X, Y, YAW])
QUATERNION = 0 * T, 0 * T, np.sin(YAW / 2), np.cos(YAW / 2)


def noise(rows, seed=1):
    return np.random.default_rng(seed).normal(0, [5e-4, 5e-4, 2e-3], (rows, 3))


def line(t):
    return np.column_stack([1 + 0.05 * t, 0.5 + 0.02 * t, 0.6 + 0.1 * t])


def notes_of(*columns, options=(), names=NAMES):
    return " ".join(imported(write_table("a", names, *columns), *options)[0]["notes"])


def replayed_error_m(account, truth):
    out = f"{account['log']}-replay"
    assert command("replay", account["log"], "--out", out).returncode == 0
    frames = list(LogReader(Path(out)).frames())[10:]
    states = [(f.decision.t_ns / 1e9, *f.decision.estimate.position[:2]) for f in frames]
    t_s, x, y = np.transpose(states)
    misses = np.column_stack([x, y]) - truth(t_s + account["start_s"])[:, :2]
    return np.sqrt(np.mean(np.sum(misses**2, axis=1)))


def test_a_sound_file_gets_no_warning():
    assert notes_of(T, POSES + noise(len(T))) == ""


def test_an_empty_cell_is_no_command_and_each_valve_holds_its_last():
    rows = np.full((3 * len(T), 6), np.nan)
    rows[0::3, 0], rows[0::3, 4] = T - 2e-7, VALVES[:, 0]
    rows[1::3, 0], rows[1::3, 5] = T - 1e-7, VALVES[:, 1]
    rows[2::3, :4] = np.column_stack([T, POSES])
    file = Path(write_table("a", "__time,/a/x,/a/y,/a/theta,/cmd/valve_1,/cmd/valve_2", rows))
    file.write_text(file.read_text().replace("nan", ""))
    account, columns = imported(file)
    assert account["commands"] == 2 * len(T)
    assert_is_the_motion(columns, valves=True)


def test_true_times_of_an_uneven_loop_are_kept():
    chance = np.random.default_rng(1)
    t = np.cumsum(np.where(chance.random(400) < 0.3, 0.004, chance.uniform(0.03, 0.06, 400)))
    file = write_table("a", NAMES, t, line(t) + noise(400) / 10)
    kept, forced = imported(file)[0], imported(file, "--retime")[0]
    assert "--retime" in kept["notes"][0]
    assert replayed_error_m(kept, line) < 0.001 < replayed_error_m(forced, line)


@pytest.mark.parametrize(("options", "least_s"), [((), 0.01), (["--no-retime"], 0)])
def test_times_of_arrival_are_moved_back_unless_refused(options, least_s):
    taken_s = np.arange(600) / 100
    arrived_s = np.ceil(taken_s * 25 + 0.01) / 25 + 1e-5 * np.arange(600) % 4e-5 + 1e-7 * taken_s
    file = write_table("a", NAMES, np.sort(arrived_s), line(taken_s) + noise(600) / 10)
    log = imported(file, *options)[0]["log"]
    readings = [frame.inbox[0] for frame in LogReader(Path(log)).frames()]
    earlier_s = np.mean([each.arrived_ns - each.taken_ns for each in readings]) / 1e9
    assert earlier_s == pytest.approx(1.5 * least_s, abs=least_s / 2)


@pytest.mark.parametrize("sigma", [0, 1])
@pytest.mark.parametrize("rate_hz", [5, 7, 33, 45])
def test_a_pose_held_between_updates_counts_once(rate_hz, sigma):
    t = np.arange(500) / 50
    updates = np.floor(t * rate_hz + 1e-9).astype(int)
    poses = (line(np.arange(500) / rate_hz) + sigma * noise(500))[updates]
    account, columns = imported(write_table("a", NAMES, t, poses))
    assert columns["x_m"] == pytest.approx(poses[np.unique(updates, return_index=True)[1], 0])
    assert account["dropped"] == {"a pose held between updates": 500 - account["poses"]}
    assert imported("a", "--keep-repeats")[0]["poses"] == 500


def test_a_held_position_beside_a_live_heading_counts_once_and_replays_well():
    t = np.arange(1000) / 50
    poses = line(t) + noise(1000)
    poses[:, :2] = np.repeat(poses[::10, :2], 10, axis=0)
    file = write_table("a", NAMES, t, poses)
    fresh, stale = imported(file)[0], imported(file, "--keep-repeats")[0]
    assert fresh["poses"] == 100
    assert replayed_error_m(fresh, line) < 0.001 < replayed_error_m(stale, line)


@pytest.mark.parametrize(("sigma", "rows"), [(0, (80, 140)), (1, (80, 140)), (1, (150, 200))])
@pytest.mark.parametrize("axes", [slice(0, 2), slice(0, 3)])
def test_a_frozen_tracker_is_dropped_and_counted(sigma, rows, axes):
    poses = line(T) + sigma * noise(len(T))
    poses[slice(*rows), axes] = poses[rows[0], axes]
    account, _ = imported(write_table("a", NAMES, T, poses))
    assert account["dropped"] == {"a frozen pose": rows[1] - rows[0] - 1}


@pytest.mark.parametrize("seed", range(5))
def test_true_rest_and_a_coarse_sensor_keep_their_repeats(seed):
    t = np.arange(2000) / 100
    eased = (1 - np.cos(np.pi * np.clip((t - 3) / 5, 0, 1))) + np.maximum(0, t - 12) ** 2 / 50
    smooth = line(eased)
    for poses in smooth, np.round(smooth + noise(2000, seed), 3), np.round(smooth, 2):
        assert not np.any(repeats(poses))


def test_a_stop_at_the_end_that_may_be_a_freeze_is_pointed_out():
    assert "stops dead" in notes_of(T, line(np.minimum(T, 2)))


@pytest.mark.parametrize(
    ("lost", "scale"),
    [
        ((-999, -999, 0), 1e3),
        ((-999, -999, -999), 1),
        ((9999.9, 1.0, 0), 1),
        ((-1, -1, 0), 1),
        ((65535, 65535, 0), 1e3),
        ((None, None, -999), 1),
    ],
)
@pytest.mark.parametrize("rows", [[0, 1], [15, 16, 17, 18, 19], [1, 70, 199]])
def test_sentinels_are_dropped_and_counted(lost, scale, rows):
    poses = line(T) * (scale, scale, 1)
    for axis, value in enumerate(lost):
        poses[rows, axis] = poses[rows, axis] if value is None else value
    names = "t_s,x_mm,y_mm,psi_rad" if scale > 1 else NAMES
    account, columns = imported(write_table("a", names, T, poses))
    assert account["dropped"] == {"a sentinel for a lost pose": len(rows)}
    assert columns["x_m"] == pytest.approx(np.delete(line(T)[:, 0], rows))


def test_a_vehicle_may_pass_through_999():
    x = 990.0 + np.arange(200)
    assert imported(write_table("a", "t,x_mm,y_mm,yaw", T, x, x, YAW))[0]["poses"] == 200


@pytest.mark.parametrize(("odd", "commands"), [(-5e-4, 200), (1.004, 200), (228.5, 199)])
def test_one_odd_duty_costs_at_most_itself(odd, commands):
    duties = np.full((len(T), 2), 0.3)
    duties[50, 1] = odd
    account, columns = imported(write_table("a", f"{NAMES},duty_1,duty_2", T, POSES, duties))
    assert account["commands"] == commands
    assert sum(account["dropped"].values()) + len(account["notes"]) == 1
    assert columns["valve_2"][50] == pytest.approx(0.3 if odd > 2 else round(odd), abs=1e-6)


@pytest.mark.parametrize("percent", [30 + 0 * T, 100.0 * (np.arange(200) % 50 == 0)])
def test_duties_in_percent_are_not_taken_for_odd_ones(percent):
    assert "was not taken as valves" in notes_of(T, POSES, percent, names=f"{NAMES},duty_1")


def test_a_turn_about_z_is_the_heading_and_an_idle_imu_is_not():
    series = {"Px_m": X, "Py_m": Y, "Rz_rad": YAW, "IMU_Psi_rad": 0 * T, "RzD_radpers": T}
    a = {f"A_{name}": values for name, values in series.items()}
    savemat("one.mat", {"log": {"Time_s": T, **a}})
    assert_is_the_motion(imported("one.mat")[1])
    others = {f"{body}{name}": -v for body in ("B_", "A_Path_") for name, v in series.items()}
    savemat("two.mat", {"log": {"Time_s": T, **others, **a}})
    assert "--body log_b" in refusal("two.mat")
    assert_is_the_motion(imported("two.mat", "--body=A")[1])


@pytest.mark.parametrize(
    "names",
    ["t,tx,ty,tz,qx,qy,qz,qw", "t,x,y,z,rx,ry,rz,rw", "t,p_x,p_y,p_z,q_B_x,q_B_y,q_B_z,q_B_w"],
)
def test_a_named_quaternion_is_read_whole_and_never_in_part(names):
    file = write_table("a", names, T, X, Y, 0 * T, *QUATERNION)
    assert_is_the_motion(imported(file)[1])
    assert "one part of a quaternion" in refusal(file, "--heading", names.split(",")[6])


def test_an_unnamed_quaternion_needs_its_option_in_the_right_order():
    np.savetxt("a", np.column_stack([T, X, Y, 0 * T, *QUATERNION]), delimiter=",")
    place = "--time=1", "--x=2", "--y=3"
    assert_is_the_motion(imported("a", *place, "--quaternion=5,6,7,8")[1])
    assert_is_the_motion(imported("a", "--quaternion=5,6,7,8")[1])
    assert "are a quaternion" in refusal("a", *place, "--heading=7")
    assert "order X,Y,Z,W" in refusal("a", *place, "--quaternion=8,5,6,7")
    assert "not a unit quaternion" in refusal("a", *place, "--quaternion=2,3,7,8")
    assert "four different" in refusal("a", *place, "--quaternion=5,6,7")


@pytest.mark.parametrize("numbers", ["-345", "2345", "1234"])
def test_a_serial_monitors_columns_may_be_counted_with_or_without_its_time(numbers):
    rows = np.column_stack([5000 + 1e3 * T, POSES])
    lines = [
        f"14:02:{10 + t:06.3f} -> " + ",".join(map(str, row))
        for t, row in zip(T, rows, strict=True)
    ]
    Path("a").write_text("\n".join(lines) + "\n")
    roles = zip(("time", "x", "y", "heading"), numbers, strict=True)
    account, columns = imported("a", *(f"--{role}={n}" for role, n in roles if n != "-"))
    assert account["read_as"]["time"] == "board time in ms"
    assert_is_the_motion(columns)


def test_a_missing_heading_is_called_missing():
    assert "the heading is missing" in refusal(write_table("a", "t,x,y,z", T, X, Y, 0 * T))


@pytest.mark.parametrize(
    ("poses", "warning", "option"),
    [
        ((X, Y, np.arctan2(Y, X)), "bearing of the position", "--heading"),
        ((X, Y, 0 * T), "never changes", "--heading"),
        ((X + 1.5 * (T > 2), Y, YAW), "jumps once, by up to 1.5 m at 2.02 s", "--body"),
        ((X, Y, YAW + np.pi * (np.arange(200) == 9)), "heading jumps 2 times", "--angle-unit"),
        ((10 * T, Y, YAW), "moves at 10 m/s", "--length-unit"),
        ((X, Y, np.angle(np.exp(5j * T))), "turns at 5 rad/s", "--angle-unit"),
    ],
)
def test_a_motion_that_no_such_vehicle_has_is_pointed_out(poses, warning, option):
    notes = notes_of(T, *poses)
    assert (warning in notes, option in notes) == (True, True), notes


def test_a_count_of_frames_is_not_taken_for_seconds_in_silence():
    assert "--time-unit" in notes_of(np.arange(200), POSES, names="time,x,y,yaw")


def test_the_rows_of_two_bodies_are_not_one_flight():
    both = np.where(np.arange(200)[:, None] % 2, POSES, POSES + 1)
    assert "several bodies" in refusal(write_table("a", NAMES, T, both))
    assert "several bodies" in notes_of(np.repeat(T[::2], 2), both)


@pytest.mark.parametrize(
    ("names", "columns", "options"),
    [
        (
            "time,red x,red y,red z,red yaw,valve 1,valve 2",
            (T, X, 0 * T, -Y, YAW, VALVES),
            "--up=y",
        ),
        ("t_ms,x_mm,y_m,yaw,fx,fy,tz", (1e3 * T, 1e3 * X, Y, YAW, X, Y, T), "--wrench-frame=body"),
        ('t,x,y,z,qx,qy,qz,qw,"valve,1"', (T, X, Y, 0 * T, *QUATERNION, T > 1), "--up=-z"),
        ("t,x,y,yaw,x,duty_1", (T, X, Y, YAW, T, 100 * T), "--x=2"),
    ],
)
def test_the_printed_command_repeats_the_import_and_guesses_nothing(names, columns, options):
    first, table = imported(write_table("my run.csv", names, *columns), options)
    program, *arguments = shlex.split(first["command"])
    again = command_json(*arguments)
    assert (program, "assumed" in str(again["read_as"])) == ("airbed", False)
    assert {"--time", "--x", "--y", "--valves", "--time-unit", "--no-retime"} <= set(arguments)
    logs = (list(LogReader(Path(each["log"])).frames()) for each in (first, again))
    assert next(logs) == next(logs)
    assert len(table["t_s"]) == len(T)


def test_a_picture_shows_what_was_read_and_overwrites_nothing():
    file = write_table("a", "t,x $1$,y $1$,yaw $1$", T, X, Y, YAW)
    assert imported(file, "--picture=read.png")[0]["picture"] == "read.png"
    assert np.ptp(imread("read.png")) > 0.5
    assert "never overwritten" in refusal(file, "--picture=read.png")
    assert ".png, .svg or .pdf" in refusal(file, "--picture=read.doc")
    imported(file, "--picture=read.svg")
    assert "200 poses over 4.0 s" in Path("read.svg").read_text()
