import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tests.bench.files.importers.binary_writers import (
    cells,
    column,
    dates,
    duration,
    matlab_object,
    save_objects,
    structs,
    table,
    timeseries,
)
from tests.importing import VALVES, YAW, T, X, Y, assert_is_the_motion, imported, refusal

POSE = {"x": X, "y": Y, "psi": YAW}
EVEN = {"Time_": np.zeros((0, 0)), "Start_": 0.0, "Increment_": 0.02}
both_versions = pytest.mark.parametrize("version", ["v7", "v7.3"])


def series():
    return {name: timeseries(T, values) for name, values in POSE.items()}


@both_versions
def test_signals_of_a_simulation_output_each_have_their_own_clock(version):
    logged = {name: timeseries(T, values, **EVEN) for name, values in POSE.items()}
    logged["valves"] = timeseries(1e3 * T[::5], VALVES[::5].T[:, None], "", "milliseconds")
    signals = [
        matlab_object("Simulink.SimulationData.Signal", Name=name, Values=values)
        for name, values in logged.items()
    ]
    kind = "Simulink.SimulationData.Storage.RamDatasetStorage"
    storage = matlab_object(kind, Elements=cells(*signals))
    dataset = matlab_object("Simulink.SimulationData.Dataset", Storage_=storage)
    out = matlab_object("Simulink.SimulationOutput", Data=structs({"logsout": dataset}))
    save_objects("a.mat", {"out": out, "plant": matlab_object("ss", A=np.eye(2))}, version)
    account, columns = imported("a.mat")
    assert_is_the_motion(columns)
    assert columns["valve_1"] == pytest.approx(VALVES[:, 0], abs=1e-4)
    assert "Left out plant (ss)" in account["notes"][0]


def test_series_in_a_cell_go_by_their_names_and_start_dates():
    early, late = "01-Jan-2024 10:00:00", "01-Jan-2024 10:00:07"
    pose = [timeseries(T + 7, v, name=name, StartDate=early) for name, v in POSE.items()]
    save_objects("a.mat", {"c": cells(*pose, timeseries(T, VALVES, name="duty", StartDate=late))})
    assert_is_the_motion(imported("a.mat")[1], valves=True)


def test_a_pose_on_two_clocks_is_refused():
    save_objects("a.mat", series() | {"psi": timeseries(T + 0.3, YAW)})
    assert "y and psi were sampled at different times" in refusal("a.mat")


@both_versions
def test_a_timetable_with_a_rate_and_a_table_with_dates(version):
    rate = {"origin": duration([3.0]), "specifiedAsRate": np.True_, "sampleRate": 50.0}
    save_objects("a.mat", {"TT": table(POSE | {"duty": VALVES}, (), structs(rate))}, version)
    assert_is_the_motion(imported("a.mat")[1], valves=True)
    save_objects("b.mat", {"T": table({"When": dates(T), **POSE})}, version)
    assert_is_the_motion(imported("b.mat")[1])


def test_signals_of_a_structure_with_time_go_by_label_or_by_place():
    signals = [{"values": column(values), "label": name} for name, values in POSE.items()]
    savemat("a.mat", {"s": structs({"time": column(T), "signals": structs(*signals)})})
    assert_is_the_motion(imported("a.mat")[1])
    places = [f"--{role}=s.signals.values.{n}" for n, role in enumerate(["x", "y", "heading"], 1)]
    assert_is_the_motion(imported("a.mat", *places)[1])


@both_versions
def test_without_the_library_plain_variables_are_still_read(version, monkeypatch):
    save_objects("objects.mat", series(), version)
    save_objects("mixed.mat", {"t": T, **POSE, "extra": timeseries(T, X)}, version)
    monkeypatch.setattr("bench.files.importers.matlab.find_spec", lambda _: None)
    assert "needs mat-io" in refusal("objects.mat")
    assert_is_the_motion(imported("mixed.mat")[1])


def test_version_4_is_read():
    savemat("a.mat", {"t": T, **POSE}, format="4")
    assert_is_the_motion(imported("a.mat")[1])


def test_an_object_is_held_to_the_limits():
    save_objects("long.mat", series() | {"x": timeseries(T, X, **EVEN, Length=1e12)})
    assert "Left out x (timeseries)" in refusal("long.mat")

    save_objects("big.mat", series(), "v7.3")
    with h5py.File("big.mat", "r+") as file:
        big = file["#refs#"].create_dataset("big", (1, 10**9), float, compression="gzip")
        file["#subsystem#/MCOS"][0, 2] = big.ref
    assert "limit of 2,000,000,000 bytes" in refusal("big.mat")


def test_objects_that_are_packed_twice_are_not_unpacked():
    save_objects("a.mat", series())
    content = Path("a.mat").read_bytes()
    (offset,) = struct.unpack_from("<Q", content, 116)
    store = zlib.decompress(content[offset + 8 :])
    packed = zlib.compress(store[64:])
    inner = store[56:64] + struct.pack("<II", 15, len(packed)) + packed + bytes(-len(packed) % 8)
    tags = struct.pack(
        "<14I", 14, 48 + len(inner), 6, 8, 9, 0, 5, 8, 1, len(inner), 1, 0, 2, len(inner)
    )
    Path("a.mat").write_bytes(content[:offset] + tags + inner)
    assert "found 0 columns" in refusal("a.mat")
