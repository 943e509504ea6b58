"""NumPy and HDF5 files, and what all files of named arrays share."""

import io
import os
import zipfile
from pathlib import Path
from random import Random

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tests.bench.files.importers.binary_writers import WRITERS, as_records
from tests.importing import VALVES, YAW, T, X, Y, assert_is_the_motion, imported, refusal
from tests.support import seeds

POSE = {"t": T, "x": X, "y": Y, "psi": YAW}


def save_hdf5(name, arrays, attributes=None):
    with h5py.File(name, "w", track_order=True) as file:
        file.update(arrays)
        for key, each in (attributes or {}).items():
            file[key].attrs.update(each)
    return name


def save_npz(name, arrays):
    with Path(name).open("wb") as file:
        np.savez(file, **arrays)


def numbers(*columns):
    return [f"--{k}={n}" for k, n in zip(["time", "x", "y", "heading"], columns, strict=True) if n]


@pytest.mark.parametrize("seed", seeds(25))
@pytest.mark.parametrize("kind", WRITERS)
def test_one_flight_comes_back_from_every_format(kind, seed):
    path, options = WRITERS[kind]("flight", T, X, Y, YAW, Random(seed))
    assert_is_the_motion(imported(path, *options)[1])


@pytest.mark.parametrize("save", [savemat, save_npz, save_hdf5])
def test_numbers_that_could_count_two_ways_are_refused_with_both(save):
    save("a.mat", {"elapsed": T, "packet": np.column_stack([T, 0 * T, X, Y, YAW])})
    said = refusal("a.mat", *numbers(1, 3, 4, 5))
    meant = "--time packet.1 --x packet.3 --y packet.4 --heading packet.5"
    assert meant in said
    assert "or --time elapsed --x packet.2 --y packet.3 --heading packet.4" in said
    assert_is_the_motion(imported("a.mat", *meant.split())[1])


@pytest.mark.parametrize(
    ("arrays", "columns"),
    [
        ({"t": T, "pose": np.column_stack([X, Y, YAW])}, (1, 2, 3, 4)),
        ({"t": T, "pose": np.column_stack([X, Y, YAW, 0 * T])}, (1, 2, 3, 4)),
        ({"t": T, "pose": np.column_stack([X, Y, YAW])}, (None, 1, 2, 3)),
        ({"gains": np.ones(3), "data": np.column_stack([T, X, Y, YAW])}, (1, 2, 3, 4)),
    ],
)
def test_numbers_that_make_sense_one_way_are_taken_so(arrays, columns):
    savemat("a.mat", arrays)
    assert_is_the_motion(imported("a.mat", *numbers(*columns))[1])


def test_an_array_of_three_dimensions_is_passed_over_with_a_note():
    np.savez("a.npz", **POSE, covariance=np.ones((len(T), 3, 3)))
    assert "Left out covariance: only vectors" in imported("a.npz")[0]["notes"][0]


def test_groups_have_their_own_clocks_and_a_pose_must_have_one():
    arrays = {f"mocap/{name}": values for name, values in POSE.items()}
    arrays |= {"t": T + 9, "cmd/t": T[::5], "cmd/duty": VALVES[::5]}
    arrays |= {"imu/t": T + 0.5, "imu/gyro": YAW}
    columns = imported(save_hdf5("a", arrays))[1]
    assert_is_the_motion(columns)
    assert columns["valve_1"] == pytest.approx(VALVES[:, 0], abs=1e-4)
    assert "mocap.y and imu.gyro were sampled at different" in refusal("a", "--heading=imu/gyro")


def test_hdf5_attributes_give_units_scales_and_names():
    arrays = {"t": T / 60, "x": np.round(1e6 * (X - 1)).astype(int), "y": Y / 0.0254, "psi": YAW}
    attributes = {"t": {"units": "minutes since 2024-01-01"}, "y": {"units": "in"}}
    attributes |= {"x": {"scale_factor": 1e-3, "add_offset": 1e3}, "/": {"length_unit": "mm"}}
    account, columns = imported(save_hdf5("a", arrays, attributes | {"psi": {"units": "ticks"}}))
    assert_is_the_motion(columns)
    assert "unit of psi as ticks, which is unknown" in " ".join(account["notes"])

    matrix = np.column_stack([T, 1e3 * X, 1e3 * Y, YAW])
    save_hdf5("b", {"log": matrix}, {"log": {"columns": "t, x, y, psi", "units": "mm"}})
    assert_is_the_motion(imported("b")[1])
    by_place = numbers(*(f"log.{n}" for n in range(1, 5)))
    assert_is_the_motion(imported("b", *by_place)[1])


def test_a_compound_dataset_may_hold_text_and_lists():
    fields = [(name, float) for name in POSE] + [("note", h5py.string_dtype()), ("valves", "2u1")]
    records = np.array(list(zip(*POSE.values(), ["ok"] * len(T), VALVES, strict=True)), fields)
    assert_is_the_motion(imported(save_hdf5("a", {"log": records}))[1], valves=True)


def test_a_pandas_frame_has_its_names_and_its_dates():
    arrays = {"df/axis1": (1.7e18 + 1e9 * T).astype(int), "df/block0_items": [b"x", b"y", b"psi"]}
    arrays["df/block0_values"] = np.column_stack([X, Y, YAW])
    attributes = {"df": {"pandas_type": "frame"}, "df/axis1": {"kind": "datetime64", "name": "N."}}
    assert_is_the_motion(imported(save_hdf5("a", arrays, attributes))[1])


def test_nothing_outside_an_hdf5_file_is_read():
    save_hdf5("other", POSE)
    Y.tofile("raw")
    layout = h5py.VirtualLayout(T.shape, float)
    layout[:] = h5py.VirtualSource("other", "psi", T.shape)
    with h5py.File("a", "w") as file:
        file["t"], file["x"] = T, h5py.ExternalLink("other", "x")
        file.create_dataset("y", T.shape, float, external="raw")
        file.create_virtual_dataset("psi", layout)
    assert "Left out psi, x, y: links and data in other files are not followed" in refusal("a")


def test_a_pickle_in_a_numpy_file_is_never_loaded():
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("sprung",)

    np.savez("a.npz", log=as_records(POSE | {"t": (1e3 * T).round().astype("m8[ms]")}), z=[Trap()])
    account, columns = imported("a.npz")
    assert_is_the_motion(columns)
    assert "Left out z: Python objects" in account["notes"][0]
    np.save("b.npy", [Trap()])
    assert "pickle" in refusal("b.npy")
    assert not Path("sprung").exists()


def test_sizes_are_checked_before_anything_is_unpacked(monkeypatch):
    header = io.BytesIO()
    about = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(header, about)
    with zipfile.ZipFile("a.npz", "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    assert "an array states 8,000,000,000,000 bytes" in refusal("a.npz")

    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", (10**9,), float, compression="gzip")
    assert "limit of 2,000,000,000 bytes" in refusal("a.h5")

    np.savez_compressed("b.npz", **POSE)
    monkeypatch.setattr("bench.files.importers.numpy_files.LARGEST_BYTES", 5000)
    assert "limit of 5,000 bytes" in refusal("b.npz")
    Path("cut.npz").write_bytes(Path("b.npz").read_bytes()[:900])
    assert "damaged or cut short" in refusal("cut.npz")
