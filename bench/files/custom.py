"""The settings that name a user's own law, estimator, guidance or allocation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, JsonValue, field_validator

from controllers.allocation import AllocationSettings
from controllers.allocation.drive import TableDrive
from controllers.allocation.least_air import LeastAirSettings
from controllers.dynamics.plant import Plant
from controllers.estimation import EstimatorSettings
from controllers.laws import LawSettings
from controllers.user_stages import (
    LAW_METHODS,
    UserAllocation,
    UserEstimator,
    UserGuidance,
    user_law,
)
from rt_core.settings import Settings, Switch
from rt_core.stages import DutyLaw, Guidance, Law
from rt_core.user_code.classes import NO_FILE, UserClass, user_classes
from rt_core.vehicle import Sensor, Vehicle


class _Custom(UserClass):
    """A stage of the tick. A replay would run it, so a log's word for its file is not taken."""

    parameters: Mapping[str, JsonValue] = {}
    """The keyword arguments of the class, which is called as `name(plant, **parameters)`."""

    @field_validator("file", mode="before")
    @classmethod
    def _was_named_by_the_user(cls, file: Any) -> Any:
        # Scenario files and options give a Path. A log, which may be anyone's, gives text.
        if file == NO_FILE:
            raise ValueError(
                "this part was passed from Python, and a log holds no code. "
                "Save its class in a file, and name that file with --set"
            )
        if not isinstance(file, Path):
            raise ValueError(
                f"this names the code in {file}, and a log alone never makes Airbed run code. "
                "If you trust that file, give this key again with --set"
            )
        return file


class CustomLawSettings(_Custom):
    """A control law of your own: a class with a method `acceleration`, `duties` or `act`."""

    def build(self, plant: Plant, guidance: Guidance) -> Law | DutyLaw:
        return user_law(self.instance(LAW_METHODS, plant, guidance=guidance), plant)


class CustomEstimatorSettings(_Custom):
    """An estimator of your own: a class with a method `update`."""

    def build(self, plant: Plant, sensors: Mapping[str, Sensor]) -> UserEstimator:
        return UserEstimator(self.instance(["update"], plant), "update", plant)


class CustomGuidanceSettings(_Custom):
    """A guidance of your own: a class with a method `reference`."""

    def build(self, plant: Plant) -> UserGuidance:
        return UserGuidance(self.instance(["reference"], plant), "reference", plant)


class CustomAllocationSettings(_Custom):
    """A control allocation of your own: a class with a method `allocate`."""

    carry_remainders: Switch = True
    """Whether to use sigma-delta modulation: impulse that a pulse could not give, because it was
    too short or too late, is added to the demand of the next period."""

    def build(self, vehicle: Vehicle) -> TableDrive:
        """The drive that modulates the user's duties, and serves the safety filter and brake."""
        own = LeastAirSettings(carry_remainders=self.carry_remainders, detect_failures=False)
        return own.build(vehicle)

    def over(self, drive: TableDrive, plant: Plant) -> UserAllocation:
        return UserAllocation(self.instance(["allocate"], plant), plant, drive)


def python_files(settings: Settings) -> list[Path]:
    """The files that are run when the parts of this scenario are built."""
    parts = [part for _, part in user_classes(settings) if isinstance(part, _Custom)]
    return list(dict.fromkeys(part.file for part in parts if not part.given))


AnyLaw = Annotated[LawSettings | CustomLawSettings, Field(discriminator="kind")]
AnyEstimator = Annotated[EstimatorSettings | CustomEstimatorSettings, Field(discriminator="kind")]
AnyAllocation = Annotated[
    AllocationSettings | CustomAllocationSettings, Field(discriminator="kind")
]
