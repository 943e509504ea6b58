"""Device drivers.

Each device has one module, with its settings and a pure decoder from bytes to measurements.
A sensor's `kind` chooses its driver.
"""

from pkgutil import extend_path
from typing import Annotated

from pydantic import Field

from drivers.camera.driver import Camera
from drivers.inertial.dsp3000 import Dsp3000
from drivers.inertial.gx1 import Gx1
from drivers.trackers.custom import CustomSensor
from drivers.trackers.marvelmind import Marvelmind
from drivers.trackers.natnet import NatNet
from drivers.trackers.pose_line import PoseLine
from drivers.trackers.qualisys import Qualisys
from drivers.trackers.ros2 import Px4Odometry, Ros2Sensor
from drivers.trackers.udp_packet import UdpPacket
from drivers.trackers.vicon import Vicon
from drivers.trackers.vrpn import Vrpn

# A user's folder of this name, if it has no `__init__.py`, stays importable.
__path__ = extend_path(__path__, __name__)

SensorSettings = Annotated[
    Camera
    | CustomSensor
    | Dsp3000
    | Gx1
    | Marvelmind
    | NatNet
    | PoseLine
    | Px4Odometry
    | Qualisys
    | Ros2Sensor
    | UdpPacket
    | Vicon
    | Vrpn,
    Field(discriminator="kind"),
]
