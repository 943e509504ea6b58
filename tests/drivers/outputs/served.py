"""The board's service on a simulated clock and real loopback sockets, and vehicles for it."""

import socket
import weakref
from contextlib import suppress

from bench.emulator.devices.endpoints import bound_socket
from bench.files.settings.layers import value_layer
from bench.worlds.catalogue import load_vehicle
from drivers.outputs.output import Output
from drivers.outputs.service import BoardService
from firmware_interface.link import HostLink, LinkSettings
from rt_core.clock import MILLISECOND
from rt_core.messages import Command, Pulse
from rt_core.vehicle import Vehicle

FAN = {"spin_up_s": 0.0, "proportional": True, "reversible": True}


def small_vehicle(valves=2, swivels=0, fan=None, period_s=0.1, off_s=0.0, **others):
    swivel = {"limit_rad": 3.0, "rate_radps": 1.0}
    nozzle = {"position_m": (0, 0), "direction_rad": 0, "thrust_n": 1, "fan": fan}
    return Vehicle(
        mass_kg=1,
        inertia_kg_m2=1,
        width_m=1,
        valves={"period_s": period_s, "shortest_off_s": off_s},
        thrusters=[nozzle | {"swivel": swivel if n < swivels else None} for n in range(valves)],
        sensors={"it": {"rate_hz": 1, "position_noise_m": 1, "heading_noise_rad": 1}},
        **others,
    )


def wired(output, name="atmos", **others):
    keys = {"bearings": "always-on", "output": output, **others}
    return load_vehicle(name, [value_layer("the test", *each) for each in keys.items()])


def command(*widths_ms, hold_ms=100, **others):
    pulses = tuple(Pulse(0, width * MILLISECOND) for width in widths_ms)
    return Command(True, True, hold_ms * MILLISECOND, pulses, **others)


class Recorder(Output):
    """Keeps each order, with its time in ms."""

    def __init__(self):
        self.orders, self.complaint, self.stopped, self.error = [], None, False, None

    def send(self, now_ns, order):
        self.orders.append((now_ns // MILLISECOND, order))
        if self.error:
            raise self.error

    def trouble(self, now_ns):
        return self.complaint

    def is_stopped(self):
        return self.stopped

    def close(self):
        self.orders.clear()


class Caller:
    """A socket that talks to the board, with the host's link on it."""

    def __init__(self, board_address, local="127.0.0.1"):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        weakref.finalize(self, self.socket.close)
        self.socket.bind((local, 0))
        self.socket.setblocking(False)
        self.socket.connect(board_address)
        self.link = HostLink(self, LinkSettings(kind="udp"))
        self.is_cut, self.datagrams, self.heard = False, [], []

    def read(self):
        start = len(self.datagrams)
        with suppress(BlockingIOError):
            while True:
                self.datagrams.append(self.socket.recv(2048))
        return b"".join(each[each.index(0) :] for each in self.datagrams[start:])

    def write(self, data):
        if data and not self.is_cut:
            self.socket.send(data)


class Served:
    def __init__(self, vehicle, sends, pinned=False):
        self.endpoint, self.output, self.said = bound_socket(socket.SOCK_DGRAM), Recorder(), []
        weakref.finalize(self, self.endpoint.close)
        self.host, self.ms = self.caller(), 0
        allowed = self.host.socket.getsockname() if pinned else ("127.0.0.1", 0)
        self.service = BoardService(
            vehicle, sends, self.output, self.endpoint, allowed, self.said.append
        )

    def caller(self, local="127.0.0.1"):
        return Caller(self.endpoint.getsockname(), local)

    def step(self, now_ns, data):
        self.host.write(data)
        self.service.step(now_ns)
        return self.host.read()

    def wait(self, ms, command=None, caller=None):
        caller = caller or self.host
        for _ in range(ms):
            caller.heard += caller.link.read(self.ms * MILLISECOND)
            caller.link.write(self.ms * MILLISECOND, command)
            self.service.step(self.ms * MILLISECOND)
            self.ms, command = self.ms + 1, None
        return self

    def armed(self, valves=2):
        """At 100 ms, with nothing recorded yet."""
        self.wait(100, command(*[0] * valves, hold_ms=1000))
        assert self.host.heard[-1].armed
        self.output.orders.clear()
        return self

    def changes(self):
        """Each time that the thrusters' values changed, and to what."""
        rows = [(ms, order.thrusters) for ms, order in self.output.orders]
        return [row for n, row in enumerate(rows) if n == 0 or row[1] != rows[n - 1][1]]
