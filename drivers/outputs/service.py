"""`airbed board`: the actuator protocol on a UDP socket, relayed to an output."""

import secrets
import select
import socket
from collections.abc import Callable
from contextlib import suppress

from drivers.outputs.output import Order, Output
from drivers.outputs.relay import Relay
from drivers.transport.sockets import Peer
from firmware_interface.protocol import Cause, Decoder
from rt_core.clock import MILLISECOND, SECOND, Clock, nanoseconds
from rt_core.errors import shortened
from rt_core.user_code.tracebacks import describe
from rt_core.vehicle import Vehicle

_POLL_NS = 5 * MILLISECOND
# These bound what one step reads, and so the time that a flood can take from the valves' timing.
_MOST_DATAGRAMS, _MOST_BYTES = 32, 16384
_LONGEST_NOTE = 600
_MOST_STRANGERS_NAMED = 8
# How long an output that raised an exception counts as down.
_RAISED_NS = SECOND
_SHORTEST_CLOSING_S, _CLOSING_PERIODS = 0.5, 2.5
# How long an output that is down is given to come up and carry the order to close.
LAST_CHANCE_S = 3.0


def closing_s(vehicle: Vehicle) -> float:
    """How long the order to close is repeated. Electronics may take only one order each period."""
    return max(_SHORTEST_CLOSING_S, _CLOSING_PERIODS * vehicle.valves.period_s)


class BoardService:
    """Serves one flight at a time, from the computer `host`. A port of 0 there means any.

    Each new caller gets a random challenge of its own, which is sent to no other address. While the
    board is armed, it reads nothing from any other. `say` is told of each change. It must not
    block.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        sends: str,
        output: Output,
        endpoint: socket.socket,
        host: Peer,
        say: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.has_armed = False
        self._output = output
        self._endpoint = endpoint
        self._host = host
        self._say = say
        self._closing_ns = nanoseconds(closing_s(vehicle))
        self._relay = Relay(vehicle, sends, self._send)
        self._board = self._relay.board
        self._board.disarm(0, secrets.randbits(32))
        self._caller = host if host[1] else None
        self._strangers: set[str] = set()
        self._raised, self._raised_until_ns = "", 0
        self._note, self._said = "", ""
        self._shut_since_ns = 0
        self._is_closing = False

    def serve(self, clock: Clock, is_over: Callable[[], bool], must_close: bool = False) -> None:
        """Run until `is_over`, and then until the valves have been ordered shut for long enough.

        With `must_close`, or once it has been armed, it also waits for an output that is down.
        """
        try:
            while not is_over():
                self._wait_and_step(clock)
        finally:
            self.shut(now_ns := clock.now_ns())
            last_chance_ns = nanoseconds(LAST_CHANCE_S) + self._closing_ns
            gives_up_ns = now_ns + (last_chance_ns if must_close or self.has_armed else 0)
            while clock.now_ns() < min(gives_up_ns, self._shut_since_ns + self._closing_ns):
                self._wait_and_step(clock)

    def shut(self, now_ns: int) -> None:
        """Disarm, and obey nobody from now on."""
        self._is_closing = True
        self._board.disarm(now_ns, secrets.randbits(32))
        self.step(now_ns)

    def step(self, now_ns: int) -> None:
        board = self._board
        trouble = self._raised if now_ns < self._raised_until_ns else self._output.trouble(now_ns)
        board.output_is_down, board.stop_pressed = bool(trouble), self._output.is_stopped()
        self._note = trouble or self._note
        was_armed = board.armed
        self._relay.receive(now_ns, self._received(now_ns))
        self.has_armed |= board.armed
        if was_armed or board.armed or trouble:
            self._shut_since_ns = now_ns
        has_note = board.cause in (Cause.OUTPUT_DOWN, Cause.OUTPUT_FAILED)
        note = shortened(self._note, _LONGEST_NOTE) if has_note else ""
        if (status := self._relay.transmit()) and self._caller:
            with suppress(OSError):  # a lost status is repeated
                self._endpoint.sendto(note.replace("\0", " ").encode() + status, self._caller)
        self._tell(note)

    def _wait_and_step(self, clock: Clock) -> None:
        wait_ns = min(max(0, self._relay.next_ns - clock.now_ns()), _POLL_NS)
        select.select([self._endpoint], [], [], wait_ns / SECOND)
        self.step(clock.now_ns())

    def _received(self, now_ns: int) -> bytes:
        received, room = b"", _MOST_BYTES
        for _ in range(_MOST_DATAGRAMS):
            try:
                data, sender = self._endpoint.recvfrom(_MOST_BYTES)
            except BlockingIOError:
                break
            except OSError:  # Windows reports a status that found no listener
                continue
            if sender != self._caller and self._admits(sender, data):
                self._caller, received = sender, b""
                self._board.disarm(now_ns, secrets.randbits(32))
            if sender == self._caller and not self._is_closing:
                received += data
            if (room := room - len(data)) <= 0:
                break
        return received

    def _admits(self, sender: Peer, data: bytes) -> bool:
        if sender[0] == self._host[0]:
            return not (self._host[1] or self._board.armed) and bool(Decoder().feed(data))
        if sender[0] not in self._strangers and len(self._strangers) < _MOST_STRANGERS_NAMED:
            self._strangers.add(sender[0])
            self._say(f"Ignoring {sender[0]}, because link.host is {self._host[0]}.")
        return False

    def _send(self, now_ns: int, order: Order) -> None:
        try:
            self._output.send(now_ns, order)
        except (Exception, SystemExit) as error:  # the orders to close must still be tried
            self._raised, self._raised_until_ns = describe(error), now_ns + _RAISED_NS

    def _tell(self, note: str) -> None:
        cause = self._board.cause.name.lower().replace("_", " ")
        state = f"Not armed ({cause}){note and ': '}{note}."
        if self._board.armed and self._caller:
            state = f"Armed by {self._caller[0]}."
        if state != self._said:
            self._said = state
            self._say(state)
