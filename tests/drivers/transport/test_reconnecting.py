"""The trackers that use TCP, when their server restarts."""

import socket
import struct
from contextlib import closing

import pytest

from bench.emulator.devices import DEVICES
from rt_core.clock import SECOND
from tests.drivers.decoding import flat
from tests.drivers.trackers.packets import MACHINE, next_readings, tracker


@pytest.fixture(params=["vrpn", "qualisys"])
def connected(request):
    kind = request.param
    with (
        closing(DEVICES[kind](tracker(kind), MACHINE)) as server,
        closing(tracker(kind, **server.address).open("it")) as client,
    ):
        next_readings(client, server, 0)
        yield client, server


def test_a_server_that_is_stopped_and_started_again_is_found(connected):
    client, server = connected
    address = server._listener.getsockname()
    server._client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    server.close()
    assert not any(client.read(tenths * SECOND // 10) for tenths in range(1000, 1050))
    assert "streaming is switched on" in client.advice()
    server._listener, server._client = socket.create_server(address), None
    server._listener.setblocking(False)
    assert flat(next_readings(client, server, 200 * SECOND)[:2]) == pytest.approx([1.5, 2, 0.5])


def test_a_connection_that_only_falls_silent_is_replaced(connected):
    client, server = connected
    with server._client:  # still open, as when the server's computer has lost power
        server._client = None
        assert flat(next_readings(client, server, 100 * SECOND)[:2]) == pytest.approx([1.5, 2, 0.5])
