import gzip
import pickle
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.importing import YAW, T, X, Y, assert_is_the_motion, imported, refusal, write_table


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a", b"\2P\5\0" + bytes(600), "C3D"),
        ("a", b"TDSm\x0e\0\0\0", "nptdms"),
        ("a", b"PAR1\x15\4\x15", "read_parquet"),
        ("a", b"ARROW1\0\0", "read_feather"),
        ("a", pickle.dumps({"t": [1.0]}), "a Python pickle"),
        ("a", pickle.dumps({"t": [1.0]}, 0), "a Python pickle"),
        ("a", b'{"t": 0, "x": 1, "y": 2, "yaw": 3}\n' * 9, "JSON"),
        ("a", b"[\n [0, 1, 2, 3],\n [1, 1, 2, 3]\n]", "JSON"),
        ("a", b"HIERARCHY\nROOT a\nMOTION\n" + b"0 1 2 3 4 5\n" * 9, "BVH"),
        ("a", b"MDF     4.10    \0", "asammdf"),
        ("a", b"\xa3\x95\x80\x80\x59FMT\0", "DataFlash"),
        ("a", gzip.compress(b"t,x,y,yaw", mtime=0), "gunzip"),
        ("a", b"run.csv".ljust(257, b"\0") + b"ustar\0", "tar xf"),
        ("a", b"\0\0\0\x18ftypmp42", "airbed track"),
        ("a", b"\x89MCAP0\r\n\1\x08" + bytes(15), "an MCAP file that is not a ROS 2 bag"),
        ("a.TAK", b"\xd0\xcf\x11\xe0\0", "In Motive"),
        ("a.fig", b"MATLAB 5.0 MAT-file\0", "openfig"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_is_named_with_a_way_out(name, content, said):
    Path(name).write_bytes(content)
    assert said in refusal(name)


@pytest.mark.parametrize(
    ("member", "said"),
    [("a/data.pkl", "PyTorch"), ("simulink/blockdiagram.xml", "Simulink"), ("a.csv", "unzip")],
)
def test_a_zip_archive_is_known_by_what_it_holds(member, said):
    with zipfile.ZipFile("a", "w") as archive:
        archive.writestr(member, "")
    assert said in refusal("a")


def test_a_database_that_is_no_bag_is_named():
    with closing(sqlite3.connect("a?.db3")) as database:
        database.execute("CREATE TABLE poses (t, x, y, yaw)")
    assert "sqlite3 -header -csv" in refusal("a?.db3")


@pytest.mark.parametrize("first", ["PAR1", "BM", "TDSm"])
def test_text_that_begins_like_another_format_is_still_text(first):
    file = write_table("a.tak", f"{first},t,x,y,yaw", 0 * T, T, X, Y, YAW)
    assert_is_the_motion(imported(file)[1])
