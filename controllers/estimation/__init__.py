"""State estimators, chosen by `estimator.kind`."""

from typing import Annotated

from pydantic import Field

from controllers.estimation.direct import DirectSettings
from controllers.estimation.kalman import KalmanSettings
from controllers.estimation.lqe import LqeSettings
from controllers.estimation.steady_state import SteadyStateSettings

EstimatorSettings = Annotated[
    KalmanSettings | LqeSettings | DirectSettings | SteadyStateSettings, Field(discriminator="kind")
]
