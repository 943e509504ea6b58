"""A user's own law or estimator: a class in a Python file that the scenario names."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, JsonValue, field_validator

from controllers.dynamics.plant import Plant
from controllers.estimation import EstimatorSettings
from controllers.laws import LawSettings
from rt_core.frames import Vector
from rt_core.messages import Estimate, Event, Measurement, Reference
from rt_core.settings import Settings
from rt_core.stages import Actuation, Guidance, Listener, Reporter
from rt_core.user_code import UserClass
from rt_core.vehicle import Sensor


class _Custom(UserClass):
    """The class is called as `name(plant, **parameters)`."""

    parameters: Mapping[str, JsonValue] = {}
    """The keyword arguments of the class, which is called as `name(plant, **parameters)`."""

    @field_validator("file", mode="before")
    @classmethod
    def _was_named_by_the_user(cls, file: Any) -> Any:
        # Scenario files and options give a Path. A log, which may be anyone's, gives text.
        if not isinstance(file, Path):
            raise ValueError(
                f"this names the code in {file}, and a log alone never makes Airbed run code. "
                "If you trust that file, give this key again with --set"
            )
        return file


class CustomLawSettings(_Custom):
    """A control law of your own: a class with a method `acceleration`."""

    def build(self, plant: Plant, guidance: Guidance) -> "CustomLaw":
        return CustomLaw(self.instance("acceleration", plant), plant)


class CustomEstimatorSettings(_Custom):
    """An estimator of your own: a class with a method `update`."""

    def build(self, plant: Plant, sensors: Mapping[str, Sensor]) -> "CustomEstimator":
        return CustomEstimator(self.instance("update", plant), plant)


class _Checked:
    """Stands between the tick and a user's object, and checks what comes back from it."""

    def __init__(self, theirs: Any, plant: Plant) -> None:
        self.events: list[Event] = theirs.events if isinstance(theirs, Reporter) else []
        self._theirs = theirs
        self._listens = isinstance(theirs, Listener)
        self._axes = len(plant.axes)

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        if self._listens:
            self._theirs.expect(now_ns, actuation)

    def _vector(self, value: Any, what: str) -> Vector:
        vector = np.array(value, dtype=np.float64)
        if vector.shape != (self._axes,):
            name = type(self._theirs).__name__
            raise ValueError(f"{name} gave {what} of shape {vector.shape}, not ({self._axes},)")
        return vector


class CustomLaw(_Checked):
    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        return self._vector(self._theirs.acceleration(estimate, reference), "an acceleration")


class CustomEstimator(_Checked):
    def update(self, now_ns: int, measurements: Sequence[Measurement]) -> Estimate | None:
        if (estimate := self._theirs.update(now_ns, measurements)) is None:
            return None
        return Estimate(
            now_ns,
            self._vector(estimate.position, "a position"),
            self._vector(estimate.velocity, "a velocity"),
            self._vector(estimate.disturbance, "a disturbance"),
            tuple(estimate.rejected),
        )


def python_files(settings: Settings) -> list[Path]:
    """The files that are run when the parts of this scenario are built."""
    return list(dict.fromkeys(part.file for _, part in settings if isinstance(part, _Custom)))


AnyLaw = Annotated[LawSettings | CustomLawSettings, Field(discriminator="kind")]
AnyEstimator = Annotated[EstimatorSettings | CustomEstimatorSettings, Field(discriminator="kind")]
