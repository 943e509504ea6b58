"""State estimators, chosen by `estimator.kind`."""

from typing import Annotated

from pydantic import Field

from controllers.estimation.kalman import KalmanSettings
from controllers.estimation.lqe import LqeSettings

EstimatorSettings = Annotated[KalmanSettings | LqeSettings, Field(discriminator="kind")]
