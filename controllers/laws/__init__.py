"""Control laws, chosen by `controller.kind`.

Every law is written for the plant q̈ = f(t, q, q̇) + u, and returns the acceleration u. In their
equations q_ref is the reference, e = q̂ − q_ref is the tracking error, f is the plant's drift, and
d̂ is the estimated disturbance.
"""

from typing import Annotated

from pydantic import Field

from controllers.laws.adaptive import AdaptiveSettings
from controllers.laws.adrc import AdrcSettings
from controllers.laws.consensus import (
    ConsensusNetworkSettings,
    ConsensusRobustSettings,
    ConsensusSlidingSettings,
)
from controllers.laws.free_drift import FreeDriftSettings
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
    | ConsensusNetworkSettings
    | FreeDriftSettings,
    Field(discriminator="kind"),
]
