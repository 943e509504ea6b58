"""The host's end of a UDP link to `airbed board`."""

from collections.abc import Callable
from contextlib import suppress

from drivers.transport.sockets import Peer, udp_socket

_MOST_DATAGRAMS = 64
_LARGEST_DATAGRAM_BYTES = 2048


class BoardPort:
    """A datagram is a frame, after any text in which the board says what is wrong with its output.

    `ended` gives the exit status of a board that this process started, once it has one.
    """

    def __init__(self, local_address: str) -> None:
        self.note = ""
        self.ended: Callable[[], int | None] = lambda: None
        self._socket = udp_socket((local_address, 0), "link.host")
        self.local: Peer = self._socket.getsockname()

    def connect(self, board: Peer) -> None:
        """From now on, the system passes on only what comes from there."""
        self._board = board
        self._socket.connect(board)

    def read(self) -> bytes:
        if (status := self.ended()) is not None:
            how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            raise OSError(f"the board's process {how}")
        frames = b""
        with suppress(OSError):  # nothing more has come, or nothing listens there yet
            for _ in range(_MOST_DATAGRAMS):
                note, delimiter, rest = self._socket.recv(_LARGEST_DATAGRAM_BYTES).partition(b"\0")
                text = note.decode(errors="replace")
                self.note = "".join(filter(str.isprintable, text))
                frames += delimiter + rest
        return frames

    def write(self, data: bytes) -> None:
        # A send that fails in a brief network outage is only one more lost datagram.
        with suppress(OSError):
            self._socket.send(data)

    def advice(self) -> str:
        return "nothing answers at {}:{}".format(*self._board)

    def close(self) -> None:
        self._socket.close()
