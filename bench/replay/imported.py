"""Runs an estimator over a log imported from another lab."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from bench.scenarios.checking import checked
from bench.scenarios.layers import Layer
from controllers.dynamics.plant import Plant
from controllers.estimation import EstimatorSettings
from rt_core.errors import InputError
from rt_core.log import Header, LogReader
from rt_core.messages import Command, Frame, Measurement
from rt_core.settings import Name, Settings
from rt_core.stages import Actuation
from rt_core.vehicle import Sensor


class ImportedSettings(Settings):
    """What `--set` can change. The importer derives the starting values from the poses."""

    estimator: EstimatorSettings
    sensors: Mapping[Name, Sensor]


class ImportedReplay:
    """With no vehicle to say what the valves do, all acceleration counts as noise."""

    def __init__(self, log: LogReader, overrides: Sequence[Layer]) -> None:
        source = log.header.source or {}
        derived = Layer(str(log.path), log.path.parent, source.get("replay", {}))
        settings = checked(ImportedSettings, [derived, *overrides])
        axes = log.header.layout.axes
        unknown = np.full(len(axes), np.nan)
        try:
            plant = Plant(axes, period_s=np.nan, inertia=unknown, authority=unknown)
            self._estimator = settings.estimator.build(plant, settings.sensors)
        except ValueError as error:
            raise InputError(f"{log.path}: {error}") from None
        self._log = log
        self._poses = 0
        self.header = Header(
            name=log.header.name,
            rig="replay",
            layout=log.header.layout,
            source=source | {"replay": settings.model_dump(mode="json", exclude_none=True)},
        )

    def frames(self) -> Iterator[Frame]:
        self._estimator.expect(0, Actuation(Command(floating=True)))
        for frame in self._log.frames():
            measurements = [each for each in frame.inbox if isinstance(each, Measurement)]
            estimate = self._estimator.update(frame.decision.t_ns, measurements)
            self._poses += 1
            yield Frame(frame.inbox, replace(frame.decision, estimate=estimate))

    def verdict(self) -> str:
        return f"Estimated the state at {self._poses:,} logged poses"
