"""A live run: its telemetry, its command socket, and the file by which a console finds it."""

import os
import secrets
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import msgspec

from bench.views.console.attendance import Attendance
from bench.views.console.control import taking_requests
from rt_core.errors import InputError
from rt_core.log import Header
from rt_core.messages import Request
from rt_core.telemetry import ANY_LOOPBACK_PORT, Publisher

# A run that has ended waits no longer than this for an open page to fetch its report.
HAND_OVER_S = 5.0


class Live(msgspec.Struct, frozen=True):
    """Without `control` it can only be watched. `folder` is where its report will be."""

    telemetry: str
    name: str = ""
    control: str | None = None
    token: str = msgspec.field(default_factory=lambda: secrets.token_urlsafe(18))
    folder: str | None = None


@contextmanager
def going_live(
    header: Header,
    address: str | None = None,
    post: Callable[[Request], None] | None = None,
    attendance: Attendance | None = None,
) -> Iterator[tuple[Publisher, Live]]:
    with ExitStack() as stack:
        publisher = stack.enter_context(closing(Publisher(header, address or ANY_LOOPBACK_PORT)))
        live = Live(publisher.address, header.name)
        if post:
            control = stack.enter_context(taking_requests(live.token, post, attendance))
            live = msgspec.structs.replace(live, control=control)
        with suppress(OSError):  # a run that cannot be found can still fly
            _write_note(live)
            stack.callback(_own_note().unlink, missing_ok=True)
        yield publisher, live


def announce_folder(folder: Path) -> None:
    """Tell the consoles of this process's live run where its report will be."""
    with suppress(OSError, ValueError, msgspec.DecodeError):  # the flight matters more
        live = msgspec.json.decode(_own_note().read_bytes(), type=Live)
        _write_note(msgspec.structs.replace(live, folder=str(folder.absolute())))


def folder_of(live: Live) -> Path | None:
    """The folder that a run has announced, while it is live."""
    folders = (each.folder for each in _running() if each.token == live.token)
    return Path(folder) if (folder := next(folders, None)) else None


def find_live(address: str | None = None) -> Live:
    """The run with this telemetry address, or else the only one that this user has going."""
    running = list(_running())
    if address:
        return next((each for each in running if each.telemetry == address), Live(address))
    if len(running) == 1:
        return running[0]
    if not running:
        raise InputError("no flight or replay is running in real time; try `airbed run --console`")
    listed = ", ".join(f"{each.telemetry} ({each.name})" for each in running)
    raise InputError(f"several runs are going, so give the address of one: {listed}")


def _running() -> Iterator[Live]:
    with suppress(OSError):
        for note in sorted(_notes().glob("*.json")):
            with suppress(OSError, ValueError, msgspec.DecodeError):
                if os.name == "posix":
                    os.kill(int(note.stem), 0)  # a run that was killed leaves its note behind
                yield msgspec.json.decode(note.read_bytes(), type=Live)


def _own_note() -> Path:
    return _notes() / f"{os.getpid()}.json"


def _write_note(live: Live) -> None:
    """In one step, so that a console never reads half of it."""
    draft = _own_note().with_suffix(".draft")
    draft.write_bytes(msgspec.json.encode(live))
    draft.replace(_own_note())


def _notes() -> Path:
    """The notes hold tokens, so their folder must be this user's alone."""
    user = os.getuid() if os.name == "posix" else 0
    folder = Path(tempfile.gettempdir()) / f"airbed-live-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if os.name == "posix" and (status.st_uid != user or status.st_mode != stat.S_IFDIR | 0o700):
        raise PermissionError(f"{folder} is not private")
    return folder
