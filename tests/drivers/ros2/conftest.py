from contextlib import closing

import pytest

from bench.emulator.devices.network import PrivateNetwork
from drivers.ros2.settings import Ros2Settings


@pytest.fixture
def network():
    """On loopback, with no multicast. Within one process Cyclone delivers as it writes."""
    pytest.importorskip("cyclonedds")
    with closing(PrivateNetwork(Ros2Settings())) as private:
        yield private
