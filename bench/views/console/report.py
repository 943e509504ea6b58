"""The verdict and the report of the run that a console watches, once the run has saved them."""

from contextlib import suppress
from pathlib import Path

import msgspec

from bench.files.outputs import REPORT, SUMMARY
from bench.views.console.live import Live, folder_of


class Verdict(msgspec.Struct):
    passed: bool
    verdict: str


class RunFiles:
    """Only the run names the folder. Nothing in a request or in telemetry can choose a file."""

    def __init__(self, live: Live) -> None:
        self.folder: Path | None = None
        self._live = live

    def find(self) -> None:
        self.folder = self.folder or folder_of(self._live)

    def verdict(self) -> Verdict | None:
        with suppress(OSError, msgspec.DecodeError):
            if self.folder:
                return msgspec.json.decode((self.folder / SUMMARY).read_bytes(), type=Verdict)
        return None

    def report(self) -> bytes | None:
        """None until the whole of it is written."""
        with suppress(OSError):
            page = (self.folder / REPORT).read_bytes() if self.folder else b""
            if page.rstrip().endswith(b"</html>"):
                return page
        return None
