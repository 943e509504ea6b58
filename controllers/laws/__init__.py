"""Control laws, chosen by `controller.kind`."""

from typing import Annotated

from pydantic import Field

from controllers.laws.lqr import LqrSettings

LawSettings = Annotated[LqrSettings, Field(discriminator="kind")]
