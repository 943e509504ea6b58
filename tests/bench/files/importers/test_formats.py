import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.io.matlab import MatlabObject
from scipy.spatial.transform import Rotation

from tests.bench.files.importers.binary_writers import save_v73, ulog_message, ulog_of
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

VECTORS = {"t": T, "x": X, "y": Y, "psi": YAW, "valves": VALVES}
ABOUT_Z = Rotation.from_euler("ZY", np.column_stack([YAW, 0.02 + 0 * T]))
FRAMES = np.arange(len(T))


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_matlab_vectors_structs_and_matrices(save):
    save("loose.mat", VECTORS)
    save("struct.mat", {"run": VECTORS})
    save("matrix.mat", {"data": np.column_stack(list(VECTORS.values()))})
    assert_is_the_motion(imported("loose.mat")[1], valves=True)
    assert_is_the_motion(imported("struct.mat", "--x=x", "--valves=valves")[1], valves=True)
    assert "--x COL, one of: data.1, data.2" in refusal("matrix.mat")
    options = "--time=1", "--x=2", "--y=3", "--heading=4", "--valves=5,6"
    assert_is_the_motion(imported("matrix.mat", *options)[1], valves=True)
    Path("cut.mat").write_bytes(Path("loose.mat").read_bytes()[:3000])
    assert "damaged or cut short" in refusal("cut.mat")


def test_matlab_commands_may_have_their_own_clock():
    pose, commands = (
        {"t": T, "x": X, "y": Y, "psi": YAW},
        {"t": [0, 0.105], "duty": [[1, 0], [0, 0]]},
    )
    savemat("a.mat", {"pose": pose, "cmd": commands})
    assert imported("a.mat")[1]["valve_1"][4:7] == pytest.approx([1, 0.25, 0])


def test_a_timeseries_is_refused_with_how_to_export_it():
    savemat("a.mat", {"ts": MatlabObject(np.array([(T,)], [("Data", object)]), "timeseries")})
    assert "ts.Time" in refusal("a.mat")


def test_motive_with_euler_angles_millimetres_and_two_bodies():
    header = [
        "Format Version,1.23,Rotation Type,XYZ,Length Units,Millimeters\n",
        ",Type" + ",Rigid Body" * 12,
        ",Name" + ",one" * 6 + ",two" * 6,
        ",ID" + ",1" * 12,
        "," + (",Rotation" * 3 + ",Position" * 3) * 2,
        "Frame,Time (Seconds)" + ",X,Y,Z" * 4,
    ]
    angles = Rotation.from_euler("Y", YAW[:, None]).as_euler("XYZ", True, suppress_warnings=True)
    body = np.column_stack([angles, 1e3 * X, 300 + 0 * T, -1e3 * Y])
    file = write_table("a", "\n".join(header), FRAMES, T, 2 * body, body)
    assert "--body one or --body two" in refusal(file)
    assert_is_the_motion(imported(file, "--body=two")[1])


@pytest.mark.parametrize(
    ("names", "units", "rotation"),
    [
        ("RX,RY,RZ", "deg,deg,deg", ABOUT_Z.as_rotvec(degrees=True)),
        ("RX,RY,RZ,RW", ",,,", ABOUT_Z.as_quat()),
    ],
)
def test_vicon_between_other_sections(names, units, rotation):
    devices = "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n" + "1,0,5\n" * 300
    header = f"{devices}\nSegments\n50\n,,a:a\nFrame,Sub Frame,{names},TX,TY,TZ\n,,{units},mm,mm,mm"
    file = Path(write_table("a", header, FRAMES + 1, 0 * T, rotation, 1e3 * X, 1e3 * Y, 0 * T))
    file.write_text(file.read_text() + "\nTrajectories\n50\n")
    assert_is_the_motion(imported(file)[1])


def test_qualisys_with_frame_and_time_columns():
    header = "NO_OF_FRAMES,200\nFREQUENCY,50\nBODY_NAMES,puck\nFrame,Time,puck X,Y,Z,Roll,Pitch,Yaw"
    header += ",Residual" + "".join(f",Rot[{n}]" for n in range(9))
    matrices = ABOUT_Z.as_matrix().transpose(0, 2, 1).reshape(-1, 9)
    file = write_table("a", header, FRAMES, T, 1e3 * X, 1e3 * Y, np.ones((len(T), 5)), matrices)
    assert_is_the_motion(imported(file)[1])


def test_a_ulog_turns_from_north_east_down_and_its_motors_are_valves():
    log = ulog_of(T + 5, X, Y, YAW)
    for t, valves in zip(T, VALVES, strict=True):
        log += ulog_message("D", struct.pack("<HQ3f", 1, round(1e6 * (t + 5)), *valves, np.nan))
    Path("a").write_bytes(log)
    account, columns = imported("a")
    assert_is_the_motion(columns, valves=True)
    assert account["valves"] == 2
