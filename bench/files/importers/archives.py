"""Lists a zip archive, such as a workbook or a NumPy .npz file, and limits what it unpacks to."""

import sys
import zipfile
from pathlib import Path

from bench.files.importers.source import TooLargeError, reading
from rt_core.errors import InputError

_PIECE_BYTES = 1 << 20


def member_names(path: Path) -> list[str] | None:
    """The names in a zip archive, or None if it is too damaged or unusual to be listed."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None


def check_unpacked(path: Path, most_bytes: int) -> None:
    """Refuse an archive that unpacks to more than `most_bytes`, whatever sizes it declares."""
    too_large = TooLargeError(f"it unpacks to more than the limit of {most_bytes:,} bytes")
    with reading("zip archive"), zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > most_bytes:
            raise too_large
        unpacked = 0
        for member in archive.infolist():
            # Other methods are unpacked whole, so memory would run out before they were counted.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("this zip archive has an unusual compression; save it again")
            # Python stops at the declared size, but other libraries read on.
            member.file_size = sys.maxsize
            with archive.open(member) as file:
                while piece := file.read(_PIECE_BYTES):
                    unpacked += len(piece)
                    if unpacked > most_bytes:
                        raise too_large
