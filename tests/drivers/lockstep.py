"""The real drivers and the emulated devices, on real ports, taking turns on a simulated clock."""

import threading
from contextlib import ExitStack, closing, contextmanager

from bench.emulator.server import ServedVehicle
from bench.files.wiring import WiredVehicle
from bench.rigs.ports import open_ports
from rt_core.clock import SimulatedClock
from tests.support import scenario

POSE_NOISE = {"position_noise_m": 0.0005, "heading_noise_rad": 0.002}
TRACKERS = {
    "natnet": {"kind": "natnet", "body": 3, "rate_hz": 120.0, **POSE_NOISE},
    "vrpn": {"kind": "vrpn", "body": "sled", "rate_hz": 120.0, **POSE_NOISE},
    "qualisys": {"kind": "qualisys", "body": "sled", "rate_hz": 100.0, **POSE_NOISE},
    "vicon": {"kind": "vicon", "body": "sled", "rate_hz": 100.0, **POSE_NOISE},
    "marvelmind": {"kind": "marvelmind", "body": 7, "rate_hz": 16.0, "position_noise_m": 0.002},
    "pose-line": {"kind": "pose-line", "listen": "127.0.0.1:5005", "rate_hz": 50.0, **POSE_NOISE},
}
ASKEW = {"axes": ["-y", "x"], "origin_m": [1.0, 3.0], "origin_rad": 0.4}
ASKEW |= {"mount_m": [0.1, -0.05], "mount_rad": -2.0}


def nps_with(settings=None, **trackers):
    """The NPS circle with these trackers instead of its own."""
    changes = {"vehicle.sensors.igps": "none", "emulator.sensors.igps": "none"}
    changes |= {f"vehicle.sensors.{name}": tracker for name, tracker in trackers.items()}
    return scenario(settings={"flight.settle_s": 1.0, **changes, **(settings or {})})


def served(loaded):
    return ServedVehicle(loaded.vehicle, loaded.emulator, loaded.seed, loaded.faults)


@contextmanager
def answering(serve):
    """Keep a device answering, with time stood still, for a driver that waits for replies."""
    done = threading.Event()

    def keep_serving():
        while not done.wait(0.001):
            serve(0)

    thread = threading.Thread(target=keep_serving)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class Lockstep:
    def __init__(self, vehicle, ports):
        self.served, self.ports, self.clock = vehicle, ports, ports.clock
        self.machine = vehicle.testbed.machine
        self.advice, self.doubts, self.drops = ports.advice, ports.doubts, ports.drops

    def read(self, now_ns):
        self.served.serve(now_ns)
        return self.ports.read(now_ns)

    def write(self, now_ns, command):
        self.ports.write(now_ns, command)
        self.served.serve(now_ns)

    def truth(self):
        return self.machine.truth()


@contextmanager
def lockstep(loaded, edit=lambda vehicle: None):
    """`edit` may change what the drivers are told, once the devices have been set up."""
    with closing(served(loaded)) as vehicle, ExitStack() as stack:
        told = vehicle.rewired()
        edit(told)
        with answering(vehicle.serve):
            opening = open_ports(WiredVehicle.model_validate(told), SimulatedClock())
            ports = stack.enter_context(opening)
        yield Lockstep(vehicle, ports)
        with answering(vehicle.serve):
            stack.close()
