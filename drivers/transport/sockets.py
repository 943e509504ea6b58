"""UDP and TCP channels that never block once they are open. Like the trackers, they use IPv4."""

import errno
import os
import select
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from drivers.transport.broadcasts import broadcast_sockets
from rt_core.errors import InputError

_LARGEST_READ_BYTES = 65536
# Datagrams from other hosts that one read may skip.
_MOST_FOREIGN_DATAGRAMS = 16
_CONNECT_WITHIN_S = 3.0

Peer = tuple[str, int]


def resolve(address: str, usual_port: int) -> Peer:
    """The IP address and port of HOST or HOST:PORT."""
    host, _, port = address.partition(":")
    try:
        return socket.gethostbyname(host), int(port or usual_port)
    except (OSError, UnicodeError):
        raise InputError(f"cannot find the host {host}. Try its IP address") from None


def local_address_for(peer: Peer) -> str:
    """This computer's address on the network that leads to `peer`. Nothing is sent."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(peer)
        except OSError as error:
            raise InputError(f"cannot reach {peer[0]}: {error}. Check the network") from None
        return str(probe.getsockname()[0])


class UdpChannel:
    """A UDP socket. With a `peer`, it writes there and ignores datagrams from other hosts.

    `group` is a multicast group to join. Without one, a fixed port also receives the broadcasts
    on its address's network.
    """

    def __init__(self, local: Peer, peer: Peer | None = None, group: str | None = None) -> None:
        self._peer = peer
        self._datagrams = 0
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._where = f"{group or local[0]}:{local[1]}"
        with _opening(self._socket, f"cannot listen on {self._where}"):
            if group:
                self._join(group, *local)
            else:
                self._socket.bind(local)
        self._sockets = [self._socket]
        if local[1] and not group:
            self._sockets += broadcast_sockets(*local)

    def read(self) -> bytes:
        for endpoint in self._sockets:
            # Windows reports an earlier datagram that found no listener as a reset.
            with suppress(BlockingIOError, ConnectionResetError):
                for _ in range(_MOST_FOREIGN_DATAGRAMS):
                    data, (host, _) = endpoint.recvfrom(_LARGEST_READ_BYTES)
                    if data and (self._peer is None or host == self._peer[0]):
                        self._datagrams += 1
                        return data
        return b""

    def write(self, data: bytes) -> None:
        # A send that fails in a brief network outage is only one more lost datagram.
        with suppress(OSError):
            if self._peer:
                self._socket.sendto(data, self._peer)

    def advice(self) -> str:
        if self._datagrams:
            return (
                f"{self._datagrams} datagrams came to {self._where}, and none could be used. "
                "Check that `kind` is what the sender speaks, and that it sees the vehicle"
            )
        return (
            f"nothing has come to {self._where}. Check the firewall, that the tracker sends "
            "there, and that `listen` is this computer's address on the tracker's network"
        )

    def close(self) -> None:
        for endpoint in self._sockets:
            endpoint.close()

    def _join(self, group: str, interface: str, port: int) -> None:
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.bind((interface if os.name == "nt" else group, port))
        membership = socket.inet_aton(group) + socket.inet_aton(interface)
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)


def udp_socket(local: Peer, key: str) -> socket.socket:
    """A bound socket that never blocks. `key` is the setting that gives its address."""
    endpoint = socket.socket(type=socket.SOCK_DGRAM)
    with _opening(endpoint, f"cannot listen on {local[0]}:{local[1]}", key):
        endpoint.bind(local)
    return endpoint


class TcpChannel:
    """A TCP connection. Unless it may `wait`, it connects in the background.

    What is written is then kept until the connection is made, and `read` raises if that fails.
    """

    def __init__(self, peer: Peer, wait: bool = True) -> None:
        self._socket = socket.socket()
        self._where = f"{peer[0]}:{peer[1]}"
        self._is_connected = wait
        self._unsent = b""
        if wait:
            with _opening(self._socket, f"cannot connect to {self._where}"):
                self._socket.settimeout(_CONNECT_WITHIN_S)
                self._socket.connect(peer)
        else:
            self._socket.setblocking(False)
            self._socket.connect_ex(peer)

    def read(self) -> bytes:
        if not self._is_connected and not self._finish_connecting():
            return b""
        try:
            data = self._socket.recv(_LARGEST_READ_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError(f"{self._where} closed the connection")
        return data

    def write(self, data: bytes) -> None:
        if self._is_connected:
            self._socket.sendall(data)
        else:
            self._unsent += data

    def advice(self) -> str:
        if not self._is_connected:
            return f"{self._where} does not answer. {_REMEDIES[errno.ECONNREFUSED]}"
        return (
            f"{self._where} accepted the connection, but sent nothing that could be used. "
            "Check that `kind` is what it speaks, and that it is streaming"
        )

    def close(self) -> None:
        self._socket.close()

    def _finish_connecting(self) -> bool:
        # Windows reports a failure to connect in the third list, and other systems in the second.
        if not any(select.select([], [self._socket], [self._socket], 0)):
            return False
        if number := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(f"cannot connect to {self._where}: {os.strerror(number)}")
        self._is_connected = True
        self.write(self._unsent)
        return True


_REMEDIES: dict[int | None, str] = {
    errno.EADDRINUSE: "Close the program that has this port, and give each sensor its own",
    errno.EADDRNOTAVAIL: "`{key}` should be an address of this computer, not the other end's",
    errno.EACCES: "Choose a port above 1023",
    errno.ECONNREFUSED: "Check `server`, and that streaming is switched on there",
}


@contextmanager
def _opening(endpoint: socket.socket, failure: str, key: str = "listen") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        endpoint.close()
        remedy = _REMEDIES.get(error.errno, "Check the address, the network and the firewall")
        raise InputError(
            f"{failure}: {error.strerror or error}. {remedy.format(key=key)}"
        ) from None
    endpoint.setblocking(False)
