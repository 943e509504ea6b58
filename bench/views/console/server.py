"""Serves the page, its state, its commands and the run's report.

Run as a module, it reads a `Live` from standard input, answers with its link, and ends when its
input has closed and the open pages have the report.
"""

import ipaddress
import math
import os
import secrets
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import msgspec

from bench.views.console.attendance import HEARTBEAT_PERIOD_S, Sender
from bench.views.console.control import LARGEST_REQUEST_BYTES, is_token, send_request
from bench.views.console.live import HAND_OVER_S, Live
from bench.views.console.report import RunFiles
from bench.views.console.state import ConsoleState
from rt_core.errors import InputError
from rt_core.messages import Request
from rt_core.telemetry import HEADER_TOPIC, Subscriber

LOOPBACK = "127.0.0.1"
_HERE, _REPORT = Path(__file__).parent, Path(__file__).parent.parent / "report"
_FILES = {
    "/": (_HERE / "console.html", "text/html"),
    "/console.js": (_HERE / "console.js", "text/javascript"),
    "/drawing.js": (_HERE / "drawing.js", "text/javascript"),
    "/ending.js": (_HERE / "ending.js", "text/javascript"),
    "/report_frame.html": (_HERE / "report_frame.html", "text/html"),
    "/console.css": (_HERE / "console.css", "text/css"),
    "/table_view.js": (_REPORT / "table_view.js", "text/javascript"),
}
_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'"
# A report has its scripts inline. The sandbox keeps them from the console's page and its token.
_REPORT_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "frame-ancestors 'self'; sandbox allow-scripts"
)
_FOLLOW_PERIOD_S = 0.02
_PAGE_GONE_AFTER_S = 1.5
_WANTS_REPORT = b"wants the report"  # the heartbeat of a page that does not have it
_NO_TOKEN = "open the whole link that Airbed printed, with its token"
_FROM_PAGE = "Airbed-Page"


class Console(ThreadingHTTPServer):
    def __init__(self, live: Live, host: str, port: int) -> None:
        try:
            super().__init__((host, port), _Handler)
        except (OSError, OverflowError) as error:
            raise InputError(f"cannot listen on {host} port {port}: {error}") from None
        self.live = live
        self.host = host
        self.link = f"http://{host}:{self.server_address[1]}/#{live.token}"
        self.files = RunFiles(live)
        self.report_wanted_s = -math.inf
        self._state = ConsoleState()
        self._lock = threading.Lock()
        self._heard_s = -math.inf
        self._name = secrets.token_hex(8)

    def send(self, request: Request | None, from_page: bool = False) -> str | None:
        """Why the flight did not take the request or the heartbeat, or None if it did."""
        assert self.live.control
        sender = Sender(self._name, from_page)
        return send_request(self.live.control, self.live.token, request, sender)

    def beat(self, finished: threading.Event) -> None:
        while self.live.control and not finished.wait(HEARTBEAT_PERIOD_S):
            self.send(None)

    def follow(self, subscriber: Subscriber, finished: threading.Event) -> None:
        while not finished.wait(_FOLLOW_PERIOD_S):
            for topic, message in subscriber.drain(wait_s=0):
                if topic == HEADER_TOPIC:
                    self.files.find()
                with self._lock:
                    self._state.hear(topic, message)
                    self._heard_s = time.monotonic()

    def state(self) -> bytes:
        saved = {"folder": self.files.folder and self.files.folder.name}
        with self._lock:
            extra = {"age_s": time.monotonic() - self._heard_s, "commands": bool(self.live.control)}
            shown = self._state.show() | extra | saved
        verdict = self.files.verdict() if shown["ending"] else None
        return msgspec.json.encode(shown | {"verdict": verdict})

    def hand_over(self) -> None:
        """Wait a short while, if a page is open that does not have the report yet."""
        last_s = time.monotonic() + (HAND_OVER_S if self.files.report() else 0)
        time.sleep(0.3)  # lets an open page fetch how the run ended
        while time.monotonic() < min(last_s, self.report_wanted_s + _PAGE_GONE_AFTER_S):
            time.sleep(_FOLLOW_PERIOD_S)


class _Handler(BaseHTTPRequestHandler):
    server: Console
    timeout = 5

    def do_GET(self) -> None:
        path = urlsplit(self.path).path
        if not self._host_is_ours():
            self._say(HTTPStatus.FORBIDDEN, "that is not this console's name")
        elif path == "/state":
            self._answer(HTTPStatus.OK, self.server.state(), "application/json")
        elif path == "/report":
            self._give_report()
        elif path in _FILES:
            policy = _REPORT_POLICY if path == "/report_frame.html" else _POLICY
            self._answer(HTTPStatus.OK, _FILES[path][0].read_bytes(), _FILES[path][1], policy)
        else:
            self._say(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        self._say(*self._command())

    def log_message(self, format: str, *args: object) -> None:
        """Log nothing, because the page polls ten times a second."""

    def _give_report(self) -> None:
        if not self._has_token():
            self._say(HTTPStatus.FORBIDDEN, _NO_TOKEN)
        elif report := self.server.files.report():
            self._answer(HTTPStatus.OK, report, "text/html", _REPORT_POLICY)
        else:
            self._say(HTTPStatus.NOT_FOUND, "the run has not written its report yet")

    def _command(self) -> tuple[HTTPStatus, str]:
        live, length = self.server.live, self.headers.get("Content-Length", "")
        if not length.isdecimal() or len(length) > 9 or int(length) > LARGEST_REQUEST_BYTES:
            return HTTPStatus.BAD_REQUEST, f"a command has up to {LARGEST_REQUEST_BYTES} bytes"
        body, own_origin = self.rfile.read(int(length)), f"http://{self.headers.get('Host')}"
        if not self._host_is_ours() or self.headers.get("Origin", own_origin) != own_origin:
            return HTTPStatus.FORBIDDEN, "commands are taken only from the console's own page"
        if not self._has_token():
            return HTTPStatus.FORBIDDEN, _NO_TOKEN
        if self.path not in ("/command", "/heartbeat"):
            return HTTPStatus.NOT_FOUND, "commands go to /command"
        try:
            request = msgspec.json.decode(body, type=Request) if self.path == "/command" else None
        except msgspec.DecodeError as error:
            return HTTPStatus.BAD_REQUEST, str(error)
        if not live.control:
            return HTTPStatus.CONFLICT, "this run can only be watched"
        refusal = self.server.send(request, from_page=not request or _FROM_PAGE in self.headers)
        if not request:
            if body == _WANTS_REPORT:
                self.server.report_wanted_s = time.monotonic()
            time.sleep(HEARTBEAT_PERIOD_S)  # this paces the page, whose own timers may be throttled
        return (HTTPStatus.BAD_GATEWAY, refusal) if refusal else (HTTPStatus.OK, "taken")

    def _has_token(self) -> bool:
        offered = self.headers.get("Authorization", "").removeprefix("Bearer ").encode()
        return is_token(offered, self.server.live.token)

    def _host_is_ours(self) -> bool:
        """Another site's name that resolves to this machine must not pass for our own origin."""
        name = self.headers.get("Host", "").partition(":")[0]
        with suppress(ValueError):
            return bool(ipaddress.ip_address(name))
        return name in ("localhost", self.server.host)

    def _say(self, status: HTTPStatus, text: str) -> None:
        self._answer(status, text.encode(), "text/plain")

    def _answer(self, status: HTTPStatus, body: bytes, kind: str, policy: str = _POLICY) -> None:
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Content-Security-Policy", policy)
            self.send_header("X-Content-Type-Options", "nosniff")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(body)


@contextmanager
def serving(
    live: Live, host: str = LOOPBACK, port: int = 0, hands_over: bool = False
) -> Iterator[str]:
    """Gives the page's link, which holds the token."""
    finished = threading.Event()
    with closing(Subscriber(live.telemetry)) as subscriber, Console(live, host, port) as console:
        follower = threading.Thread(target=console.follow, args=(subscriber, finished))
        follower.start()
        threading.Thread(target=console.beat, args=(finished,), daemon=True).start()
        threading.Thread(target=console.serve_forever, args=(0.1,)).start()
        try:
            yield console.link
            if hands_over:
                console.hand_over()
        finally:
            finished.set()
            console.shutdown()
            follower.join()


if __name__ == "__main__":
    with serving(msgspec.json.decode(sys.stdin.readline(), type=Live), hands_over=True) as link:
        os.write(sys.stdout.fileno(), f"{link}\n".encode())
        sys.stdin.read()
