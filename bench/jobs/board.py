"""`airbed board` on its own, as on the vehicle's computer."""

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import NamedTuple

from bench.files.settings.layers import assignment_layer
from bench.rigs.board_process import serve_board
from bench.worlds.catalogue import load_vehicle
from drivers.transport.sockets import resolve, udp_socket
from firmware_interface.link import BOARD_PORT
from rt_core.addresses import LOOPBACK
from rt_core.errors import InputError

_MOST_WAITING_LINES = 100
_LAST_LINE_WITHIN_S = 0.5


class Serving(NamedTuple):
    address: str
    host: str
    sends: str
    output: str


def run_board(
    name: str,
    assignments: Sequence[str],
    on_ready: Callable[[Serving], None],
    say: Callable[[str], None],
) -> None:
    """Serve until a signal. `say` is called on another thread, since a terminal can stall."""
    vehicle = load_vehicle(name, [assignment_layer(each) for each in assignments])
    link, output = vehicle.link, vehicle.output
    if not output:
        raise InputError(
            f"{name} has no [output], so there is nothing to drive. See `airbed settings "
            "vehicle.output`, or `airbed init --vehicle NAME` for an example"
        )
    if link.kind != "udp":
        raise InputError(
            f"{name}: `airbed run` starts this board itself. To start it here, set its link's "
            'kind to "udp"'
        )
    local = resolve(link.address or LOOPBACK, BOARD_PORT)
    host = resolve(link.host, 0)[0] if link.host else local[0]
    serving = Serving("{}:{}".format(*local), host, output.sends, output.destination)
    lines: SimpleQueue[str | None] = SimpleQueue()

    def post(line: str) -> None:
        if lines.qsize() < _MOST_WAITING_LINES:
            lines.put(line)

    def speak() -> None:
        while line := lines.get():
            say(line)

    speaker = threading.Thread(target=speak, daemon=True)
    speaker.start()
    with udp_socket(local, "link.address") as endpoint:
        serve_board(vehicle, endpoint, (host, 0), lambda: on_ready(serving), say=post)
    lines.put(None)
    speaker.join(_LAST_LINE_WITHIN_S)
