"""References to follow, chosen by `guidance.kind`."""

from typing import Annotated

from pydantic import Field

from controllers.guidance.circle import CircleSettings

GuidanceSettings = Annotated[CircleSettings, Field(discriminator="kind")]
