"""Excel and OpenDocument workbooks. A sheet is read as text is, and no formula is evaluated."""

import io
import os
import re
import shlex
import subprocess
import sys
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TextIO

from bench.files.importers import sheets
from bench.files.importers.archives import check_unpacked, member_names
from bench.files.importers.cells import Text
from bench.files.importers.source import Options, Source, TooLargeError, reading
from bench.files.importers.text import NO_DATA, table_source
from rt_core.errors import InputError, choices

MOST_UNPACKED_BYTES = 500_000_000
MOST_CELLS = 20_000_000
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_NO_ROOM = re.compile(rb"memory allocation|Cell limit exceeded")
_OPEN_DOCUMENT = b"application/vnd.oasis.opendocument.spreadsheet"


def is_workbook(path: Path, start: bytes) -> bool:
    if start.startswith(_COMPOUND):
        return True
    if not start.startswith(_ZIP):
        return False
    if (members := member_names(path)) is None:
        # The list of members is at the end, so a file that is cut short has none.
        return any(
            mark in start for mark in (b"[Content_Types]", b"xl/", b"docProps/", _OPEN_DOCUMENT)
        )
    names = {name.casefold() for name in members}
    is_open_document = _OPEN_DOCUMENT in start or path.suffix.casefold() == ".ods"
    return is_open_document or bool(names & {"xl/workbook.xml", "xl/workbook.bin"})


def read_workbook(path: Path, options: Options) -> Source:
    texts = _sheets(path, options.sheet)
    names = list(texts)
    if options.sheet is not None:
        wanted = " ".join(options.sheet.split()).casefold()
        if not (names := [name for name in texts if name.casefold() == wanted]):
            raise InputError(
                f"--sheet {options.sheet}: there is no such sheet. {choices(options.sheet, texts)}"
            )
    sources = {
        name: source
        for name in names
        if (source := table_source([Text(partial(_opened, texts[name]), "\t")], options.body))
    }
    if not sources:
        raise InputError(f"{NO_DATA} of {', '.join(names[:30]) or 'any sheet'}")
    if len(sources) > 1:
        spelt = " or ".join(f"--sheet {shlex.quote(name)}" for name in list(sources)[:30])
        raise InputError(f"several sheets hold data. Choose: {spelt}")
    ((name, source),) = sources.items()
    source.format = "workbook"
    if len(texts) > 1:
        source.notes.append(f"Of {len(texts)} sheets, {name} was read.")
    return source


def _sheets(path: Path, wanted: str | None) -> dict[str, bytes]:
    with reading("workbook"):
        import_module("python_calamine")
    with path.open("rb") as file:
        if file.read(len(_ZIP)) == _ZIP:
            check_unpacked(path, MOST_UNPACKED_BYTES)
    # A small file that needs much memory is nearly all empty cells.
    memory_bytes = min(200_000_000 + 100 * path.stat().st_size, 2_000_000_000)
    arguments = [str(path), str(memory_bytes), str(MOST_CELLS), *filter(None, [wanted])]
    result = subprocess.run(
        [sys.executable, "-P", sheets.__file__, *arguments],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "utf-8:replace", "RUST_BACKTRACE": "0"},
        check=False,
    )
    parts = result.stdout.split(b"\0")
    names = [name.decode() for name in parts[1::2]]
    if result.returncode == sheets.TOO_LARGE or _NO_ROOM.search(result.stderr):
        raise TooLargeError(
            f"{f'sheet {names[-1]}' if names else 'a sheet'} spans too many cells; the limit is "
            f"{MOST_CELLS:,}, and fewer if most are empty. Delete any cells that are far from the "
            "data, or save the sheet as CSV"
        )
    if result.returncode:
        *_, cause = ["no cause given", *result.stderr.decode(errors="replace").splitlines()]
        raise InputError(
            "this workbook is damaged, has a password, or is another kind of document "
            f"({cause.split(': ', 1)[-1][:200]})"
        )
    return dict(zip(names, parts[2::2], strict=True))


def _opened(text: bytes) -> TextIO:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8")
