from pathlib import Path

import numpy as np
import pytest

from bench.export import whole_table
from tests.support import command, command_json, real_data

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


def test_the_kentucky_run_imports_replays_and_gives_a_report():
    options = ["--time=Control_Time", "--x=Current_X", "--y=Current_Y", "--heading=Current_Yaw"]
    source = real_data("kentucky/real_test_data.csv")
    account = command_json("import", source, "--out=k.mcap", "--valves=Command_Vector", *options)
    assert (account["poses"], account["valves"]) == (3270, 8)
    assert account["first_pose"] == pytest.approx([2.4318, -0.2933, -3.0071], abs=1e-4)
    metrics = command_json("replay", "k.mcap", "--out", "replayed")["metrics"]
    assert metrics["residual_rms_m"] < 0.001
    assert "Estimation" in Path("replayed/report.html").read_text()
