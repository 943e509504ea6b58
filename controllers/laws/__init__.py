"""Control laws, chosen by `controller.kind`."""

from typing import Annotated

from pydantic import Field

from controllers.laws.adaptive import AdaptiveSettings
from controllers.laws.adrc import AdrcSettings
from controllers.laws.consensus import (
    ConsensusNetworkSettings,
    ConsensusRobustSettings,
    ConsensusSlidingSettings,
)
from controllers.laws.lqr import LqrSettings
from controllers.laws.mpc import MpcSettings
from controllers.laws.pid import PidSettings
from controllers.laws.sdre import SdreSettings
from controllers.laws.sliding import SlidingSettings
from controllers.laws.tube_mpc import TubeMpcSettings

LawSettings = Annotated[
    PidSettings
    | LqrSettings
    | MpcSettings
    | AdaptiveSettings
    | AdrcSettings
    | SlidingSettings
    | SdreSettings
    | TubeMpcSettings
    | ConsensusSlidingSettings
    | ConsensusRobustSettings
    | ConsensusNetworkSettings,
    Field(discriminator="kind"),
]
