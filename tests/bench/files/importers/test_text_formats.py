from contextlib import ExitStack
from pathlib import Path
from random import Random

import numpy as np
import pytest

from bench.files.importers.extraction import Extraction
from bench.files.importers.formats import open_source
from bench.files.importers.source import Options
from bench.files.importers.text import text_source
from rt_core.errors import InputError
from tests.bench.files.importers.text_writers import WRITERS, labview_lines, write_old_motive
from tests.importing import YAW, T, X, Y

POSES = [f"{t:.2f},{x:.6f},{y:.6f},{yaw:.6f}" for t, x, y, yaw in zip(T, X, Y, YAW, strict=True)]
NUMBERED = ["--time=1", "--x=2", "--y=3", "--heading=4"]
AFTER_A_TAG = ["--time=2", "--x=3", "--y=4", "--heading=5"]


def saved(lines, ending="\n"):
    Path("a").write_text("\n".join(lines) + ending)
    return Path("a")


def assert_reads(path, *options, rows=slice(None)):
    """Skips the log, which is slow to write. Gives the source, for its account."""
    pairs = (option[2:].split("=") for option in options)
    chosen = Options(**{name.replace("-", "_"): value for name, value in pairs})
    with ExitStack() as stack:
        source = open_source(path, chosen, stack)
        recording = Extraction(source, chosen).recording()
    x, y, heading = recording.poses.T
    assert recording.times_s - recording.times_s[0] == pytest.approx(T[rows] - T[rows][0], abs=1e-5)
    np.testing.assert_allclose([x, y], [X[rows], Y[rows]], atol=1e-5)
    np.testing.assert_allclose(np.exp(1j * heading), np.exp(1j * YAW[rows]), atol=1e-5)
    return source


def assert_refused(path, cause, *options):
    with pytest.raises(InputError, match=cause):
        assert_reads(path, *options)


def mixed(*kinds):
    return [row for rows in zip(*kinds, strict=True) for row in rows]


def stamped(lines):
    return [f"14:02:{10 + 0.02 * n:06.3f} -> {line}" for n, line in enumerate(lines)]


def labelled(form="t:{},x:{},y:{},yaw:{}"):
    return [form.format(*row.split(",")) for row in POSES]


@pytest.mark.parametrize("name", WRITERS)
def test_a_flight_with_a_dropout_reads_from_each_format(name):
    seen = (T < 1) | (T > 1.1)
    poses = [np.where(seen, column, np.nan) for column in (X, Y, YAW)]
    for seed in range(3 if name == "workbook" else 8):
        path, options = WRITERS[name](Path(f"run{seed}"), T, *poses, Random(seed))
        assert_reads(path, *options, rows=seen)


def quaternions(order="xyzw", heading=YAW):
    parts = {"x": 0 * T, "y": 0 * T, "z": np.sin(heading / 2), "w": np.cos(heading / 2)}
    table = np.column_stack([T, X, Y, 0 * T, *(parts[part] for part in order)])
    return [" ".join(f"{value:.7f}" for value in row) for row in table]


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("# timestamp tx ty tz qw qx qy qz", "wxyz"),
        ("# format: timestamp tx ty tz qx qy qz qw", "xyzw"),
        ("#timestamp [s] tx [m] ty [m] tz [m] qx qy qz qw", "xyzw"),
        ("# Timestamp(s) TX TY TZ QX QY QZ QW (body in world)", "xyzw"),
        ("# made with gains 1 2 3 4 on the long table", "xyzw"),
    ],
)
def test_a_tum_header_is_followed(header, order):
    assert_reads(saved([header, *quaternions(order)]))


def test_eurocs_columns_are_found_by_name():
    names = ["timestamp [s]", *(f"P_RS_R_{a}" for a in "XYZ"), *(f"Q_RS_{a}" for a in "XYZW")]
    rows = [names, *(row.split() for row in quaternions())]
    assert assert_reads(saved(";".join(row[::-1]) for row in rows)).format == "EuRoC trajectory"


def test_a_file_with_no_header_is_tum_only_if_its_quaternion_shows_it():
    assert "no header" in assert_reads(saved(quaternions())).notes[0]
    for rows in (
        quaternions("wxyz"),
        quaternions(heading=0 * T),
        quaternions("wxyz", np.pi + 0 * T),
    ):
        assert text_source(saved(rows)).bodies is None


def test_words_of_a_header_never_shift_its_names():
    rows = [f"{row},12".replace(",", " ") for row in POSES]
    assert_refused(saved(["elapsed time x y yaw volts", *rows]), "one of: 1, 2")
    assert_reads(saved(["t (s) x (m) y (m) yaw (rad) volts", *rows]))


def test_settings_above_the_header_and_messages_below_it_are_not_data():
    lines = ["gains,1,2,3,4", "t,x,y,yaw", *POSES[:9], "Low battery", *POSES[9:]]
    assert +assert_reads(saved(lines)).dropped == {"not a line of data": 1}


def test_a_header_that_is_repeated_does_not_hide_the_rows_above_it():
    rows = [f"RUN,{row}" for row in POSES]
    assert_reads(saved(["mode,t,x,y,yaw", *rows[:3], "mode,t,x,y,yaw", *rows[3:]]))


def test_times_of_day_count_on_through_midnight():
    clocks = [f"23:59:{58 + t:05.2f}" if t < 2 else f"00:00:{t - 2:05.2f}" for t in T]
    rows = [clock + row[row.index(",") :] for clock, row in zip(clocks, POSES, strict=True)]
    assert_reads(saved(["time,x,y,yaw", *rows]))


@pytest.mark.parametrize(
    ("lines", "names", "second"),
    [
        (["mass A", "t\tx\ty", "0,0\t1,0\t2,0", "0,1\t1,5\t2,0"], "t x y", [1, 1.5]),
        (["Run,3", "t,x,y", "s,m,m", "0,1,2", "1,3,2"], "t (s) x (m) y (m)", [1, 3]),
        (["t,v,x,y,yaw", "0,1,,,", "1,,2,3,", "2,,,,4"], "t v x y yaw", [1, np.nan, np.nan]),
    ],
)
def test_a_narrow_or_sparse_table_opens_with_its_names(lines, names, second):
    source = text_source(saved(lines))
    assert " ".join(column.name for column in source.columns) == names
    np.testing.assert_equal(source.load(source.columns)[1].ravel(), second)


IMU = [f"{t + 0.01:.2f},{0.02 * np.sin(99 * t):.3f},0.3,9.81" for t in T]


def test_rows_that_name_their_kind_are_chosen_by_body():
    rows = mixed([f"POSE,{row}" for row in POSES], [f"IMU,{row}" for row in IMU])
    assert_refused(saved(rows), "--body POSE or --body IMU", *AFTER_A_TAG)
    assert_reads(Path("a"), *AFTER_A_TAG, "--body=pose")
    options = "--time=3", "--x=4", "--y=5", "--heading=6"
    assert_refused(saved(stamped(rows)), "--body IMU or --body POSE", *options)
    assert_reads(Path("a"), *options, "--body=pose")


def test_tagged_rows_are_told_apart_even_where_their_paths_are_close():
    rows = mixed([f"raw,{row}" for row in POSES], [f"filtered,{row}" for row in POSES])
    assert_refused(saved(rows), "--body raw or --body filtered", *AFTER_A_TAG)
    rows = mixed([f"1,{row}" for row in POSES], [f"2,{row}" for row in IMU])
    assert_refused(saved(rows), "--body 1 or --body 2", *AFTER_A_TAG)


def test_two_vehicles_in_one_table_are_not_merged():
    rows = mixed([f"{row},7" for row in POSES], [f"{t + 0.01:.2f},3,3,0,9" for t in T])
    assert_refused(saved(["t,x,y,yaw,id", *rows]), "--body 7 or --body 9")
    assert assert_reads(Path("a"), "--body=7").dropped["not a row of 7"] == len(T)


def test_rows_of_another_width_are_not_poses():
    rows = mixed(POSES, [f"{row},0,0" for row in IMU])
    assert assert_reads(saved(["t,x,y,yaw", *rows])).dropped["a row of another width"] == len(T)
    assert_refused(saved(rows), "several kinds: line 2 has 6 cells", *NUMBERED)
    source = assert_reads(saved([*POSES[:9], "0.17,5,6,7,8", *POSES[9:]]), *NUMBERED)
    assert "line 10 has 5 cells" in source.notes[0]


def test_a_status_or_an_occasional_cell_is_not_another_kind():
    rows = [row + [",OK", ",SLOW", ",OK,12.1"][n % 3] for n, row in enumerate(POSES)]
    assert not +assert_reads(saved(["t,x,y,yaw,solver,volts", *rows])).dropped


def test_an_old_motive_export_that_is_left_handed_is_named():
    path, options = write_old_motive(Path("a"), T, X, Y, YAW, Random(0))
    path.write_text(path.read_text().replace("righthanded", "lefthanded"))
    assert_refused(path, r"Motive 1\.1 export is left-handed", *options)


def test_serial_lines_that_are_cut_or_merged_are_dropped_and_counted():
    lines = [f"{1000 + float(row[:4]):.2f}{row[4:]}" for row in POSES]
    lines[0], lines[50], lines[-1] = lines[0][2:], lines[50][:12] + lines[50], lines[-1][:-4]
    lines[70], lines[90] = lines[70][:14], "Low battery: 11.1 V"
    rows = np.delete(np.arange(len(T)), [0, 50, 70, 90, -1])
    source = assert_reads(saved(stamped(lines), ""), *AFTER_A_TAG, rows=rows)
    assert +source.dropped == {"cut short": 2, "not a line of data": 3}


def test_the_monitors_time_serves_when_the_board_prints_none():
    lines = stamped(labelled("x:{1} y:{2} yaw:{3}"))
    Path("a").write_bytes(b"\0\xff\x83\0\n" + "\n".join(lines).encode())
    assert_reads(Path("a"))


@pytest.mark.parametrize(
    "form",
    ["t = {} s, x = {} m, y = {} m, yaw = {} rad", ">t:{}|pos x:{}|pos y:{}|yaw:{}|valve 1:0"],
)
def test_a_sketchs_own_labels_are_read(form):
    assert_reads(saved(labelled(form)))


def test_a_plotter_with_decimal_commas():
    assert_reads(saved(line.replace(".", ",") for line in labelled("t:{} x:{} y:{} yaw:{}")))


def test_plotter_lines_of_two_shapes_fill_their_own_columns():
    commands = [f"t:{t + 0.01:.2f},valve1:1" for t in T]
    source = text_source(saved(mixed(labelled(), commands)))
    assert [column.name for column in source.columns] == ["t", "x", "y", "yaw", "valve1"]
    np.testing.assert_equal(source.load(source.columns)[4][:3, 0], [np.nan, 1, np.nan])


@pytest.mark.parametrize(
    ("form", "other", "body"),
    [
        ("pose,t:{},x:{},y:{},yaw:{}", "goal,t:{},x:5,y:6,yaw:0", "pose"),
        ("t:{} id:1 x:{} y:{} yaw:{}", "t:{} id:2 x:5 y:6 yaw:0", "1"),
        ("t:{} of:red x:{} y:{} yaw:{}", "t:{} of:blue x:5 y:6 yaw:0", "red"),
    ],
)
def test_plotter_lines_of_two_bodies_are_not_merged(form, other, body):
    assert_refused(saved(mixed(labelled(form), labelled(other))), f"--body {body}")
    assert_reads(Path("a"), f"--body={body}")


@pytest.mark.parametrize("form", ["t:{},x:{},y:{},yaw:{},mode:IDLE", "{},{},{},{},IDLE"])
def test_a_status_may_change_in_serial_output(form):
    lines = ["t,x,y,yaw,mode 1", "s,m,m,rad,-", "Ready, steady, go, go, go", *labelled(form)]
    lines[50:52] = [line.replace("IDLE", "RUN") for line in lines[50:52]]
    assert_reads(saved(stamped(lines)))


def test_monitor_output_with_spaces_is_numbered_as_delimited_text():
    lines = stamped(row.replace(",", " ") for row in POSES)
    assert_reads(saved(lines), "--time=3", "--x=4", "--y=5", "--heading=6")


TIMED = [row.split(",") for row in POSES]
UNTIMED = [["", *row[1:]] for row in TIMED]
STEADY = {"Time": "10:00:00", "X0": 0, "Delta_X": 0.02}


@pytest.mark.parametrize(
    ("segments", "x_columns", "cause"),
    [
        ([(STEADY, UNTIMED[:9]), (STEADY, UNTIMED[9:])], "No", "time starts again"),
        ([(STEADY | {"Samples": 1, "Delta_X": 1}, UNTIMED)], "No", "no true Delta_X"),
        ([(STEADY | {"Delta_X": [0.02, 0.04, 0.02]}, TIMED)], "One", "y was sampled at other"),
        (
            [(STEADY, [[t, x, t + "e1", y, t, a] for t, x, y, a in TIMED])],
            "Multi",
            "x and y were sampled at different times",
        ),
        ([(STEADY | {"X_Dimension": "Frequency"}, TIMED)], "One", "X axis .* is Frequency"),
        ([(STEADY | {"Y_Unit_Label": ["in", "in", ""]}, TIMED)], "One", "is in in"),
    ],
)
def test_a_labview_file_that_would_mislead_is_refused(segments, x_columns, cause):
    assert_refused(saved(labview_lines(segments, x_columns)), cause)


def test_labview_counts_empty_rows_and_skips_special_blocks():
    special = [["***Start_Special***"], ["Packet_Notes"], list("1234"), ["***End_Special***"]]
    rows = [*UNTIMED[:9], [""] * 4, *special, *UNTIMED[10:]]
    assert_reads(saved(labview_lines([(STEADY, rows)], "No")), rows=np.arange(len(T)) != 9)


def test_labviews_axis_is_not_taken_for_x_nor_preferred_to_a_channel_of_times():
    lines = labview_lines([(STEADY, TIMED)], names=["Untitled", "Untitled 1", "Untitled 2"])
    assert_refused(saved(lines), "--x COL", "--y=3", "--heading=4")
    rows, tags = [["", *row] for row in TIMED], {"Samples": 1, "Delta_X": 1}
    assert_reads(saved(labview_lines([(tags, rows)], "No", ["t", "x", "y", "yaw"])))


def test_labview_segments_of_other_channels_are_refused():
    lines = labview_lines([(STEADY, TIMED)]) + labview_lines([(STEADY, TIMED)], names="abc")
    assert_refused(saved(lines), "the channels change here")
