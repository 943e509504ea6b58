"""Names the formats that Airbed knows but does not read, each with a way to convert it."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from bench.files.importers.archives import member_names
from rt_core.errors import InputError


class _Format(NamedTuple):
    """Known by a pattern for its first bytes or, if the file is not text, by its suffix."""

    name: str
    advice: str
    start: bytes | None = None
    suffixes: str = ""


def _pandas(call: str) -> str:
    return f"Convert it in Python: pandas.{call}.to_csv('run.csv')"


def _unpack(command: str) -> str:
    return f"Unpack it ({command}), and import what it holds"


_UNTRUSTED = "Loading it could run code. If you trust it, load it in Python and save its arrays"
_PYTORCH = _Format(
    "a PyTorch file",
    f"{_UNTRUSTED}: numpy.savez('run.npz', t=t.numpy(), ...)",
    rb"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46",
)
_SIMULINK = _Format(
    "a Simulink model",
    "Run it, and import the logged signals: save('run.mat', 'out')",
    None,
    ".slx",
)
_ZIP = _Format("a zip archive", _unpack("unzip FILE"))
_SQLITE = _Format(
    "an SQLite database, and not a ROS 2 bag",
    'Export a table: sqlite3 -header -csv FILE "SELECT * FROM name" > run.csv',
)
_FORMATS = (
    _Format("a Motive take", "In Motive, export the tracking data as CSV", None, ".tak"),
    _Format("a Qualisys measurement", "In QTM, export the 6D data as TSV", None, ".qtm"),
    _Format("Vicon camera data", "In Tracker or Nexus, export the objects as CSV", None, ".x2d"),
    _Format(
        "a MATLAB figure",
        "In MATLAB, open it with openfig, and save the XData and YData of its lines to a .mat file",
        None,
        ".fig",
    ),
    _SIMULINK,
    _Format(
        "a Simulation Data Inspector session",
        "Open it in MATLAB, and export the run to a .mat file",
        None,
        ".mldatx",
    ),
    _Format(
        "a C3D file",
        "Export the rigid body from Motive, Vicon or QTM as CSV or TSV, or read it with the "
        "Python package ezc3d",
        rb"[\x01-\x08]P.*\0",
        ".c3d",
    ),
    _Format(
        "a LabVIEW TDMS file",
        "Convert it in Python: nptdms.TdmsFile.read(FILE).as_dataframe().to_csv('run.csv')",
        rb"TDS[mh].{0,3}\0",
    ),
    _Format("a Parquet file", _pandas("read_parquet(FILE)"), rb"PAR1[\0-\x08\x15]", ".parquet"),
    _Format(
        "an Arrow or Feather file",
        _pandas("read_feather(FILE)"),
        rb"ARROW1\0|FEA1\0",
        ".arrow .arrows .feather",
    ),
    _PYTORCH,
    _Format(
        "a Python pickle",
        f"{_UNTRUSTED} with numpy.savez, or a DataFrame with to_csv",
        rb"\x80[\x02-\x05]|\([dl]p\d+\r?\n|c(copy_?reg|numpy[\w.]*|pandas[\w.]*)\r?\n\w+\r?\n",
        ".pkl .pickle .joblib",
    ),
    _Format(
        "a JSON file",
        _pandas("read_json(FILE)") + ", with lines=True if each line is a record",
        rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*(\{\s*"|\[\s*[-\d"]))',
    ),
    _Format(
        "a BVH animation",
        "Export the rigid body from your motion-capture software as CSV",
        rb"(\xef\xbb\xbf)?\s*HIERARCHY\s+ROOT",
    ),
    _Format("an FBX scene", "Export the rigid body as CSV instead", rb"Kaydara FBX|; FBX \d"),
    _Format(
        "an ASAM MDF file",
        "Convert it in Python: asammdf.MDF(FILE).to_dataframe().to_csv('run.csv')",
        rb"(MDF {5}|UnFinMF )\d\.\d",
        ".mf4",
    ),
    _Format(
        "an ArduPilot DataFlash log",
        "Convert it with pymavlink: mavlogdump.py --format csv --types XKF1 FILE > run.csv",
        rb"\xa3\x95\x80",
    ),
    _Format(
        "a MAVLink telemetry log",
        "Convert it with pymavlink's mavlogdump.py --format csv, or import the vehicle's ULog",
        None,
        ".tlog",
    ),
    _Format(
        "a classic netCDF file",
        "Convert it to netCDF-4, which is HDF5: nccopy -k nc4 FILE run.nc",
        rb"CDF[\x01\x02\x05]",
    ),
    _Format(
        "a capture of network packets",
        "Decode the packets, and save the poses as CSV",
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n.{4}\x4d\x3c\x2b\x1a",
    ),
    _Format("a gzip file", _unpack("gunzip FILE, or tar xf FILE"), rb"\x1f\x8b\x08"),
    _Format("a bzip2 file", _unpack("bunzip2 FILE"), rb"BZh\d1AY&SY"),
    _Format("an xz file", _unpack("unxz FILE"), rb"\xfd7zXZ\0"),
    _Format("a Zstandard file", _unpack("unzstd FILE"), rb"\x28\xb5\x2f\xfd"),
    _Format("an LZ4 file", _unpack("unlz4 FILE"), rb"\x04\x22\x4d\x18"),
    _Format("a tar archive", _unpack("tar xf FILE"), rb".{257}ustar(\0|  \0)"),
    _Format("a 7z archive", _unpack("7z x FILE"), rb"7z\xbc\xaf\x27\x1c"),
    _Format("a RAR archive", _unpack("unrar x FILE"), rb"Rar!\x1a\x07"),
    _Format("a PDF document", "Import the data that it was made from, saved as CSV", rb"%PDF-\d"),
    _Format(
        "an image",
        "It holds no log. `airbed track` finds poses in pictures",
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP|.{4}ftyp(hei|avi)",
    ),
    _Format(
        "a video",
        "It holds no log. `airbed track` finds poses in a video",
        rb"\0.{3}(ftyp|moov|mdat)|RIFF.{4}AVI |\x1a\x45\xdf\xa3|\x30\x26\xb2\x75",
    ),
)


def refuse_other_format(path: Path, start: bytes) -> None:
    """Raise an InputError if the file, which begins with `start`, is of such a format."""
    suffix = path.suffix.casefold() if b"\0" in start else None
    found = next(
        (
            each
            for each in _FORMATS
            if suffix in each.suffixes.split()
            or (each.start and re.match(each.start, start, re.DOTALL))
        ),
        None,
    )
    if found := found or _container(path, start):
        raise InputError(f"this is {found.name}, which Airbed does not read. {found.advice}")


def _zip_members(path: Path, start: bytes) -> list[str]:
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return []
    return member_names(path) or []


def _container(path: Path, start: bytes) -> _Format | None:
    if start.startswith(b"SQLite format 3\0"):
        return None if _may_be_bag(path) else _SQLITE
    names = _zip_members(path, start)
    if any(name.endswith("/data.pkl") for name in names):
        return _PYTORCH
    if any(name.startswith("simulink/") for name in names):
        return _SIMULINK
    # A damaged archive, NumPy's arrays and a workbook are left to their readers.
    if not names or names[0].endswith(".npy"):
        return None
    return (
        None if any(re.match(r"xl/|content\.xml", name, re.IGNORECASE) for name in names) else _ZIP
    )


def _may_be_bag(path: Path) -> bool:
    try:
        address = f"{path.resolve().as_uri()}?immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    except sqlite3.Error:
        return True
    return not tables or {"topics", "messages"} <= tables
