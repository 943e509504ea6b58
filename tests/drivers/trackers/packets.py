"""Settings and emulated packets for each kind of tracker."""

import struct
from contextlib import closing
from itertools import count
from types import SimpleNamespace

from pydantic import TypeAdapter

from bench.emulator.devices.marvelmind import EmulatedMarvelmind
from bench.emulator.devices.natnet import EmulatedNatNet
from bench.emulator.devices.pose_line import EmulatedPoseLine
from bench.emulator.devices.qualisys import EmulatedQualisys
from bench.emulator.devices.vicon import EmulatedVicon
from bench.emulator.devices.viewpoint import View
from bench.emulator.devices.vrpn import EmulatedVrpn
from drivers import SensorSettings
from drivers.transport.crc import modbus
from firmware_interface.framing import crc16
from rt_core.clock import SECOND
from rt_core.messages import Measurement
from tests.drivers.lockstep import TRACKERS
from tests.support import wait_until

VIEW = View(SECOND, (1.5, 0.25, -2.0), 0.5, (0.0, 1.0, 0.0))
VERSIONS = [(2, 0), (2, 5), (2, 6), (2, 7), (2, 9), (2, 11), (3, 0), (3, 1), (4, 0), (4, 1), (4, 3)]
SENSOR = TypeAdapter(SensorSettings)
MACHINE = SimpleNamespace(position=0j, heading_rad=0.0, spin_radps=0.0)


def tracker(kind, **changes):
    return SENSOR.validate_python(TRACKERS[kind] | changes)


def pose(x, y, heading, taken_ns=SECOND):
    return [
        Measurement("it", "position_m", (x, y), taken_ns, taken_ns),
        Measurement("it", "heading_rad", (heading,), taken_ns, taken_ns),
    ]


def wire(kind, settings=None, version=(4, 1)):
    """A fresh decoder that has been greeted, and what makes the device's frame at a time."""
    settings = settings or tracker(kind)
    decoder = settings.decoder("it")
    if kind == "natnet":
        with closing(EmulatedNatNet(settings, MACHINE, version)) as motive:
            decoder.feed(motive.server_info(), 0)
        return decoder, lambda t_ns: motive.frame(t_ns, VIEW._replace(taken_ns=t_ns))
    if kind == "vrpn":
        with closing(EmulatedVrpn(settings, MACHINE)) as server:
            decoder.feed(b"vrpn: ver. 07.38  0\0\0\0\0\0" + server.names(), 0)
        return decoder, lambda t_ns: server.report(VIEW._replace(taken_ns=t_ns))
    if kind == "qualisys":
        with closing(EmulatedQualisys(settings, MACHINE)) as qtm:
            decoder.feed(qtm.parameters(), 0)
        return decoder, lambda t_ns: qtm.frame(VIEW._replace(taken_ns=t_ns))
    talkers = {"vicon": EmulatedVicon, "marvelmind": EmulatedMarvelmind}
    talker = talkers.get(kind, EmulatedPoseLine)(settings, MACHINE)
    return decoder, lambda t_ns: talker.exchange(t_ns, b"", pose(1.5, 2.0, 0.5, t_ns))


def next_readings(client, server, from_ns):
    """Let an open driver and its server take turns, 0.1 s apart, until a new pose is read."""
    times_ns = count(from_ns, SECOND // 10)

    def turn():
        now_ns = next(times_ns)
        server.serve(now_ns, pose(1.5, 2.0, 0.5, now_ns))
        return client.read(now_ns)

    client.read(from_ns)  # what was still on its way
    return wait_until(turn, give_up_s=20)


def marvelmind_packet(code, payload):
    packet = b"\xff\x47" + struct.pack("<HB", code, len(payload)) + payload
    return packet + struct.pack("<H", modbus(packet))


def pose_line(body):
    return b"$%s*%04X\r\n" % (body, crc16(body))
