"""`airbed board` as a process that a flight starts beside itself.

Standard input gives one line, a `Launch`. Standard output answers with the board's port, or with
why it cannot start. When its input closes, as it does however the flight ends, the process orders
the valves shut and then ends too.
"""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import IO, Any

import msgspec

from bench.files.streams import outlive_readers
from bench.files.wiring import WiredVehicle
from bench.rigs.processes import child_process
from drivers.outputs.service import LAST_CHANCE_S, BoardService, closing_s
from drivers.transport.sockets import Peer, udp_socket
from rt_core.addresses import LOOPBACK
from rt_core.clock import WallClock
from rt_core.errors import InputError
from rt_core.loop import Mailbox
from rt_core.realtime import landing_on_signals, real_time_priority

# The time that Python may take to start or to end, beside the closing of the valves.
_SLACK_S = 2.0


class Launch(msgspec.Struct):
    """The board obeys only `host`. With `must_close`, it takes over from one that died."""

    vehicle: dict[str, Any]
    host: Peer
    must_close: bool = False


@contextmanager
def board_process(
    vehicle: WiredVehicle, host: Peer
) -> Iterator[tuple[Peer, "subprocess.Popen[bytes]"]]:
    """Start the board, and give its address. If it dies or hangs, another closes the valves."""
    process = None
    try:
        with _launched(vehicle, host, must_close=False) as (port, process):
            yield (LOOPBACK, port), process
    finally:
        if process and process.returncode:
            try:
                with _launched(vehicle, host, must_close=True):
                    pass
            except InputError as error:
                print(f"The board died, and a valve may be open: {error}", file=sys.stderr)


@contextmanager
def _launched(
    vehicle: WiredVehicle, host: Peer, must_close: bool
) -> Iterator[tuple[int, "subprocess.Popen[bytes]"]]:
    within_s = closing_s(vehicle) + LAST_CHANCE_S + _SLACK_S
    with child_process(__name__, exit_within_s=within_s) as process:
        assert process.stdin
        assert process.stdout
        launch = Launch(vehicle.model_dump(mode="json"), host, must_close)
        process.stdin.write(msgspec.json.encode(launch) + b"\n")
        if not (line := process.stdout.readline()):
            raise InputError("the board's process ended as it started; its message is above")
        if isinstance(answer := msgspec.json.decode(line, type=int | str), str):
            raise InputError(answer)
        yield answer, process


def serve_board(
    vehicle: WiredVehicle,
    endpoint: socket.socket,
    host: Peer,
    on_ready: Callable[[], None],
    is_over: Callable[[], bool] = lambda: False,
    say: Callable[[str], None] = lambda text: None,
    must_close: bool = False,
) -> None:
    """Be the board until `is_over` or a signal, such as that of a closed terminal."""
    assert vehicle.output
    with (
        landing_on_signals(Mailbox(), until_exit=True) as signals,
        closing(vehicle.output.open(vehicle, vehicle.network)) as output,
    ):
        signals.has_landed = True  # so that no second Ctrl-C cuts the closing short
        service = BoardService(vehicle, vehicle.output.sends, output, endpoint, host, say)
        on_ready()
        with real_time_priority():
            service.serve(WallClock(), lambda: signals.first_s is not None or is_over(), must_close)


def _serve_flight(source: IO[bytes], answer: Callable[[int | str], None]) -> None:
    launch = msgspec.json.decode(source.readline(), type=Launch)
    watcher = threading.Thread(target=source.read, daemon=True)
    watcher.start()
    with udp_socket((LOOPBACK, 0), "link.address") as endpoint:
        try:
            serve_board(
                WiredVehicle.model_validate(launch.vehicle),
                endpoint,
                launch.host,
                lambda: answer(endpoint.getsockname()[1]),
                lambda: not watcher.is_alive(),
                must_close=launch.must_close,
            )
        except InputError as error:
            answer(str(error))


def main() -> None:
    answers = os.dup(1)
    os.dup2(2, 1)  # so that a user's class may print
    outlive_readers()

    def answer(value: int | str) -> None:
        with suppress(BrokenPipeError):  # the flight has gone
            os.write(answers, msgspec.json.encode(value) + b"\n")

    # Not sys.stdin, whose lock a waiting thread would hold at exit.
    _serve_flight(os.fdopen(os.dup(sys.stdin.fileno()), "rb"), answer)


if __name__ == "__main__":
    with suppress(msgspec.DecodeError):  # the flight ended before it could say what to do
        main()
