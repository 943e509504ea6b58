"""One module a device: its settings, a pure decoder from bytes to measurements, and its port.

A sensor's `kind` chooses its driver.
"""

from typing import Annotated

from pydantic import Field

from drivers.camera import Camera
from drivers.dsp3000 import Dsp3000
from drivers.gx1 import Gx1
from drivers.marvelmind import Marvelmind
from drivers.natnet import NatNet
from drivers.pose_line import PoseLine
from drivers.vicon import Vicon
from drivers.vrpn import Vrpn

SensorSettings = Annotated[
    Camera | Dsp3000 | Gx1 | Marvelmind | NatNet | PoseLine | Vicon | Vrpn,
    Field(discriminator="kind"),
]
