"""What `airbed board` drives in place of pins: a lab's own electronics."""

from typing import Annotated

from pydantic import Field

from drivers.outputs.custom import CustomOutput
from drivers.outputs.px4 import Px4Output
from drivers.outputs.ros2 import Ros2Output
from drivers.outputs.udp import UdpOutput

AnyOutput = Annotated[
    CustomOutput | Px4Output | Ros2Output | UdpOutput, Field(discriminator="kind")
]
