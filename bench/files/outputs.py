"""Where results go. Only a report, which can be drawn again from its log, is ever overwritten."""

import itertools
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import msgspec

from rt_core.errors import InputError
from rt_core.secrets import redacted_json

LOG, SUMMARY, REPORT = "run.mcap", "summary.json", "report.html"
_RUNS = Path("runs")
# How the report of a run, or of several side by side, has begun in every release.
_REPORT_OPENING = re.compile(
    r'\s*<!doctype html>\s*<html lang="en">\s*<head>\s*(?:<meta [^>]*>\s*)*'
    r"<title>[^<]* · Airbed</title>\s*<link [^>]*>\s*<style>[^<]*</style>\s*</head>\s*"
    r"<body>\s*(?:<header>|<h1>\d+ runs compared)"
)
_OPENING_BYTES = 65_536


def check_can_create(wanted: Path | None) -> None:
    """Raise what `new_folder`, or writing there, would. It leaves nothing behind."""
    _check_unused(wanted)
    folder = (wanted or _RUNS).absolute()
    existing = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    # The folders that are missing are tried out of sight, where no other run can meet them.
    missing = [part for part in folder.relative_to(existing).parts if part != ".."]
    try:
        with tempfile.TemporaryDirectory(prefix=".airbed-", dir=existing) as scratch:
            (trial := Path(scratch, *missing)).mkdir(parents=True, exist_ok=True)
            (trial / LOG).write_bytes(b"trial")
    except OSError as error:
        raise InputError(
            f"cannot create {wanted or _RUNS}: {error.strerror}; choose another folder with --out"
        ) from None


def _check_unused(folder: Path | None) -> None:
    with suppress(OSError):  # creating it will say what is wrong
        if folder and (folder / LOG).is_file():
            raise InputError(
                f"{folder} already exists and holds a run, which is never overwritten. Choose "
                f"another folder, or give none. In Python, airbed.load({str(folder)!r}) opens it"
            )
        if folder and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists and is not an empty folder; choose another")


def new_folder(wanted: Path | None, name: str) -> Path:
    """`wanted`, which must be new or empty, or else a dated folder under `runs`."""
    try:
        if wanted is None:
            stem = f"{datetime.now():%Y%m%d-%H%M%S}-{re.sub(r'[^A-Za-z0-9_.-]+', '_', name)[:80]}"
            return _make_numbered(_RUNS / stem)
        _check_unused(wanted)
        wanted.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {error.filename}: {error.strerror}") from None
    return wanted


def unused_name(path: Path) -> Path:
    """`path`, or the first of `NAME-2`, `NAME-3`... that is free."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Gives `path` to be created, and removes whatever half of it a failure leaves."""
    if os.path.lexists(path):
        raise InputError(f"{path} already exists, and is never overwritten; choose another name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield path
    except BaseException as error:
        with suppress(OSError):  # it may be this path that is at fault
            path.unlink()
        if isinstance(error, OSError):
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        raise


def as_json(value: object) -> str:
    data = redacted_json(msgspec.json.encode(value, enc_hook=str))
    return msgspec.json.format(data, indent=2).decode()


def write_text(path: Path, text: str) -> None:
    with new_file(path):
        path.write_text(text, encoding="utf-8")


def write_report(path: Path, page: str) -> None:
    """An earlier report is replaced in one step, so a failure leaves it whole."""
    if not os.path.lexists(path):
        write_text(path, page)
        return
    try:
        if not _is_report(path):
            raise InputError(
                f"{path} already exists and is not a report of Airbed's, so it is never "
                "overwritten; choose another name"
            )
        with tempfile.TemporaryDirectory(prefix=".airbed-", dir=path.parent) as scratch:
            (fresh := Path(scratch, REPORT)).write_text(page, encoding="utf-8")
            shutil.copymode(path, fresh)
            fresh.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _is_report(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("r+b") as file:  # for writing, so that a read-only report is kept
        return bool(_REPORT_OPENING.match(file.read(_OPENING_BYTES).decode(errors="replace")))


def _make_numbered(folder: Path) -> Path:
    folder.parent.mkdir(parents=True, exist_ok=True)
    candidate = folder
    for number in itertools.count(2):
        try:
            candidate.mkdir()
            break
        except FileExistsError:
            candidate = folder.with_name(f"{folder.name}-{number}")
    return candidate
