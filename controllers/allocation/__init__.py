"""From acceleration to nozzle angles, pulses and gimbal rate, chosen by `allocation.kind`."""

from typing import Annotated

from pydantic import Field

from controllers.allocation.least_air import LeastAirSettings
from controllers.allocation.schmitt import SchmittSettings

AllocationSettings = Annotated[LeastAirSettings | SchmittSettings, Field(discriminator="kind")]
