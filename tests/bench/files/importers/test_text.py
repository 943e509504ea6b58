import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.files.importers import import_file
from bench.files.importers.source import Options
from bench.scoring.export import whole_table
from rt_core.errors import InputError
from tests.importing import (
    VALVES,
    WRAPPED,
    YAW,
    T,
    X,
    Y,
    assert_is_the_motion,
    imported,
    refusal,
    write_table,
)
from tests.support import command

CLEAN = (
    "t_s,x_mm,y_mm,yaw_deg,valve_1\n0.0,100.5,200,90,1\n0.1,101.5,200,90,0\n0.2,102.5,200,90,0\n"
)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("Tuesday's run\n\n" + CLEAN.upper().replace(",", "\t")).encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(data):
    Path("lab.csv").write_bytes(data)
    assert command("import", "lab.csv", "--out", "lab.mcap").returncode == 0
    columns = whole_table(Path("lab.mcap"))
    assert columns["x_m"] == pytest.approx([0.1005, 0.1015, 0.1025])
    assert columns["psi_rad"] == pytest.approx([np.pi / 2] * 3)
    assert list(columns["valve_1"]) == [1, 0, 0]


def test_a_cell_that_is_no_number_is_named():
    Path("lab.csv").write_text(CLEAN.replace("101.5", "oops"))
    result = command("import", "lab.csv", "--out", "lab.mcap")
    assert result.returncode == 2
    assert "line 3, column x_mm" in result.stderr
    assert not Path("lab.mcap").exists()


def test_a_file_with_no_header_lists_the_options_and_then_takes_numbers():
    np.savetxt("run", np.column_stack([T, 100 * X, 100 * Y, YAW, VALVES]))
    assert "--heading COL, one of: 1, 2, 3" in refusal("run")
    options = "--time=1", "--x=2", "--y=3", "--heading=4", "--valves=5,6", "--length-unit=cm"
    assert_is_the_motion(imported("run", *options)[1], valves=True)


def test_a_row_of_units_and_a_quaternion_are_read():
    header = "Time,PosX,PosY,qx,qy,qz,qw\nms,mm,mm,,,,"
    turn = 0 * T, 0 * T, np.sin(YAW / 2), np.cos(YAW / 2)
    assert_is_the_motion(imported(write_table("a", header, 1e3 * T, 1e3 * X, 1e3 * Y, *turn))[1])


def test_one_of_two_vehicles_must_be_chosen_and_brings_its_valves():
    header = "t,red_x,red_y,red_yaw,red_valve_1,blue_x,blue_y,blue_yaw,blue_valve_1,blue_valve_2"
    file = write_table("a", header, T, Y, X, -YAW, 0 * T, X, Y, YAW, VALVES)
    assert "--body red (red_x, red_y, red_yaw) or --body blue" in refusal(file)
    assert_is_the_motion(imported(file, "--body=Blue")[1], valves=True)


@pytest.mark.parametrize(
    ("header", "columns", "option"),
    [
        ("t,x_m,y_m,yaw", (T, 1e3 * X, 1e3 * Y, YAW), "--length-unit mm"),
        ("t,x_mm,y_mm,yaw", (T, X, Y, YAW), "--length-unit m"),
        ("t,x,y,yaw_rad", (T, X, Y, np.degrees(WRAPPED)), "--angle-unit deg"),
        ("t,x,y,yaw_deg", (T, X, Y, WRAPPED), "--angle-unit rad"),
        ("t_s,x,y,yaw", (1e3 * T, X, Y, YAW), "--time-unit ms"),
    ],
)
def test_a_unit_that_is_plainly_wrong_is_questioned(header, columns, option):
    file = write_table("a", header, *columns)
    assert option in refusal(file)
    assert_is_the_motion(imported(file, *option.split())[1])


def test_the_faults_of_a_real_log_are_dropped_and_counted():
    rows = np.column_stack([T, X, Y, YAW])
    rows[:5, 1:], rows[50, 1], rows[[70, 71]] = 0, np.nan, rows[[71, 70]]
    rows = np.delete(np.insert(rows, 20, rows[20], axis=0), slice(100, 140), axis=0)
    Path("a").write_text(Path(write_table("a", "t,x,y,yaw", rows)).read_text() + "4.0,1.4,1.")
    account, columns = imported("a")
    assert account["dropped"] == {
        "zeros for a lost pose": 5,
        "no time or no pose": 1,
        "repeated time": 1,
        "cut short": 1,
    }
    assert account["gaps"][0]["length_s"] == pytest.approx(0.82)
    assert columns["x_m"] == pytest.approx(1 + 0.1 * (columns["t_s"] + 0.1))


def test_a_vehicle_that_starts_at_the_origin_keeps_its_zeros():
    x = np.maximum(0, T - 1) ** 2
    assert imported(write_table("a", "t,x,y,yaw", T, x, 0 * T, 0 * T))[0]["poses"] == len(T)


def test_a_force_in_the_table_frame_is_logged_in_the_body_frame():
    file = write_table("a", "t,x,y,yaw,fx,fy,tz", T, X, Y, YAW, np.cos(YAW), np.sin(YAW), T)
    assert "--wrench-frame" in imported(file)[0]["notes"][0]
    columns = imported(file, "--wrench-frame=table")[1]
    assert columns["force_body_x_n"] == pytest.approx(1)
    assert columns["torque_n_m"] == pytest.approx(T)


def test_y_up_is_noticed():
    file = write_table("a", "t,x,y,z,yaw", T, X, 0.3 + 0 * T, -Y, YAW)
    assert "--up y" in refusal(file)
    assert_is_the_motion(imported(file, "--up=y")[1])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"t,x,y,yaw\n", "no row with four numbers"),
        (b"\x7fELF\2\1\1\0\0\0\0\0\3", "not a text file"),
        (b"t,x,y,yaw\n9,1,1,1\n9.1,1,1,1\n0,1,1,1\n", "time goes back"),
    ],
)
def test_a_wrong_file_is_refused_with_the_cause(data, cause):
    Path("a").write_bytes(data)
    assert cause in refusal("a")


@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.text(',;"[]-.e9\n\t na', max_size=4))))
def test_any_damage_gives_a_log_or_a_message_and_leaves_the_file_alone(edits):
    text = CLEAN
    for place, inserted in edits:
        text = text[:place] + inserted + text[place + 1 :]
    with tempfile.TemporaryDirectory() as folder:
        file, log = Path(folder, "a"), Path(folder, "a.mcap")
        file.write_text(text)
        account = None
        with suppress(InputError):
            account = import_file(file, log, Options())
        assert log.exists() == (account is not None)
        assert file.read_text() == text


def test_a_spreadsheets_error_in_the_first_column_is_not_a_comment():
    file = Path(write_table("lab.csv", "t,x,y,yaw", T, X, Y, YAW))
    file.write_text(file.read_text() + "#DIV/0!,1,1,1\n")
    ((reason, count),) = imported(file)[0]["dropped"].items()
    assert ("comment" in reason, count) == (False, 1)
