"""The emulated VRPN server against the real client."""

import math
import subprocess
import sys
from contextlib import closing

import pytest

from bench.emulator.devices.vrpn import EmulatedVrpn
from tests.drivers.trackers.packets import MACHINE, pose, tracker
from tests.support import wait_until


def test_the_real_vrpn_client_accepts_the_emulated_server():
    pytest.importorskip("motioncapture")
    script = """if True:
        import sys, motioncapture
        client = motioncapture.connect("vrpn", {"hostname": "tcp://" + sys.argv[1]})
        while "sled" not in client.rigidBodies:
            client.waitForNextFrame()
        body = client.rigidBodies["sled"]
        print(*body.position, body.rotation.z, body.rotation.w)
    """
    with closing(EmulatedVrpn(tracker("vrpn"), MACHINE)) as server:
        command = [sys.executable, "-c", script, server.address["server"]]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
            try:
                wait_until(lambda: server.serve(0, pose(1.5, 2, 0.5)) or client.poll() is not None)
            finally:
                client.kill()
            printed = client.stdout.read().splitlines()[-1].split()
    expected = [1.5, 2, 0.35, math.sin(0.25), math.cos(0.25)]
    assert list(map(float, printed)) == pytest.approx(expected, abs=1e-6)
