"""References to follow, chosen by `guidance.kind`."""

from typing import Annotated

from pydantic import Field

from controllers.guidance.circle import CircleSettings
from controllers.guidance.waypoints import HoldSettings, WaypointsSettings

GuidanceSettings = Annotated[
    HoldSettings | WaypointsSettings | CircleSettings, Field(discriminator="kind")
]
