"""Runs an estimator, the smoother and perhaps a law over a log imported from another lab."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from msgspec.structs import replace
from pydantic import model_validator

from bench.emulator.settings import EmulatorSettings
from bench.files.custom import AnyEstimator, AnyLaw
from bench.files.settings.checking import checked
from bench.files.settings.layers import Layer
from bench.files.wiring import WiredVehicle
from bench.jobs.replay import innovations, shadow
from bench.jobs.replay.logged_path import LoggedPath, SmootherSettings
from bench.jobs.replay.migration import migrated_sensors
from bench.scoring.replay_columns import INNOVATIONS, LOGGED, SHADOW, SMOOTHED
from bench.worlds.catalogue import with_vehicle_files
from controllers.dynamics.plant import Plant
from controllers.dynamics.table import table_plant
from controllers.estimation.lqe import LqeSettings
from controllers.guidance import GuidanceSettings
from controllers.laws.gains import logged_gains
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.frames import TABLE_AXES, wrap
from rt_core.log import Header, LogReader
from rt_core.messages import SAFE, Command, Decision, Frame, Measurement
from rt_core.settings import Name, Settings
from rt_core.stages import Actuation, DutyLaw, Listener
from rt_core.user_code.tracebacks import describe
from rt_core.user_parts import UserParts
from rt_core.vehicle import Sensor

_OWN_GAUGES = SMOOTHED + INNOVATIONS + LOGGED + SHADOW
_DIFFERENCED = "differenced"


class ImportedSettings(Settings):
    """What `--set` can change. The importer derives the starting values from the poses.

    A vehicle's file may bring an `emulator`, which a replay has no use for.
    """

    estimator: AnyEstimator
    smoother: SmootherSettings
    """The tuning of the Rauch-Tung-Striebel smoother. The importer derives it from the poses."""
    sensors: Mapping[Name, Sensor]
    """The logged sensor, which is called `pose`. The importer derives its rate and noise."""
    vehicle: WiredVehicle | None = None
    controller: AnyLaw | None = None
    guidance: GuidanceSettings | None = None
    emulator: EmulatorSettings | None = None

    @model_validator(mode="after")
    def _a_shadow_is_complete(self) -> Self:
        if self.controller and not self.vehicle:
            raise ValueError("a law in shadow needs a vehicle; add --set vehicle=NAME")
        if self.guidance and not self.controller:
            raise ValueError("guidance is for a law in shadow; add --set controller.kind=lqr")
        if not any({"position_m", "heading_rad"} <= set(s.noise) for s in self.sensors.values()):
            raise ValueError("sensors.pose needs a position_noise_m and a heading_noise_rad")
        return self


class ImportedReplay:
    """With no vehicle to say what the valves do, all acceleration counts as noise."""

    def __init__(self, log: LogReader, overrides: Sequence[Layer]) -> None:
        source, layout = log.header.source or {}, log.header.layout
        derived = Layer(str(log.path), log.path.parent, migrated_sensors(source.get("replay", {})))
        settings = checked(ImportedSettings, with_vehicle_files([derived, *overrides]))
        vehicle, sensors = settings.vehicle, dict(settings.sensors)
        if vehicle and layout.valves not in (0, len(vehicle.channels)):
            raise InputError(
                f"{log.path} has {layout.valves} valves, and the vehicle {len(vehicle.channels)}"
            )
        # The published estimator is driven by a gyro, for which the heading's change stands in.
        self._needs_rate = isinstance(settings.estimator, LqeSettings)
        if self._needs_rate:
            sensors[_DIFFERENCED] = Sensor(rate_hz=1.0, yaw_rate_noise_radps=1.0)
        self._log, self._poses = log, 0
        self._thrust = self._shadow = None
        try:
            unknown = np.full(len(TABLE_AXES), np.nan)
            plant = table_plant(vehicle) if vehicle else Plant(TABLE_AXES, np.nan, unknown, unknown)
            self._estimator = settings.estimator.build(plant, sensors)
            self._path = LoggedPath(log, settings.smoother, sensors)
            if vehicle:
                self._thrust = shadow.LoggedThrust(vehicle, plant)
            if settings.controller:
                guidance = settings.guidance.build(plant) if settings.guidance else self._path
                law = settings.controller.build(plant, guidance)
                if isinstance(law, DutyLaw):
                    raise ValueError("a law in shadow must return an acceleration, and not duties")
                self._shadow = shadow.Shadow(law, guidance, plant)
        except (ValueError, ArithmeticError) as error:
            raise InputError(f"{log.path}: {error}") from None
        self._innovations = innovations.Innovations(self._estimator)
        self._users = UserParts([self._estimator, self._shadow and self._shadow.law])

        gauges = tuple(name for name in layout.gauges if name not in _OWN_GAUGES)
        self._logged_gauges = gauges
        gauges += _OWN_GAUGES if self._shadow else SMOOTHED + INNOVATIONS
        resolved = settings.model_dump(mode="json", exclude_none=True, exclude={"emulator"})
        self.header = Header(
            name=log.header.name,
            rig="replay",
            layout=replace(layout, gauges=gauges),
            source=source | {"replay": resolved},
            gains={"": logged_gains(self._shadow.law)} if self._shadow else {},
        )

    def frames(self) -> Iterator[Frame]:
        self._estimator.expect(0, Actuation(Command(floating=True)))
        before: Measurement | None = None
        for frame, smoothed in zip(self._log.frames(), self._path.states, strict=False):
            pose = [each for each in frame.inbox if type(each) is Measurement]
            if self._needs_rate and before:
                pose += _yaw_rate(before, pose[1])
            try:
                decision = self._decide(frame.decision, pose, smoothed.tolist())
            except Exception as error:  # a user's own estimator or law
                t_s = frame.decision.t_ns / SECOND
                raise InputError(f"the replay failed at {t_s:.2f} s: {describe(error)}") from None
            self._poses, before = self._poses + 1, pose[1]
            yield Frame(frame.inbox, decision)

    def _decide(self, logged: Decision, pose: list[Measurement], smoothed: list[float]) -> Decision:
        now_ns, reference, demand = logged.t_ns, None, None
        estimate = self._estimator.update(now_ns, pose)
        smoothed[2] = wrap(smoothed[2])
        gauges = dict(zip(SMOOTHED, smoothed, strict=True))
        gauges |= self._innovations.add(pose, estimate)
        if logged.gauges:
            gauges |= {name: logged.gauges[name] for name in self._logged_gauges}
        if self._thrust and estimate:
            pushes = self._thrust.pushes(logged, float(estimate.position[2]))
            actuation = Actuation(logged.command or SAFE, pushes)
            self._estimator.expect(now_ns, actuation)
            if self._shadow:
                reference, demand, compared = self._shadow.step(estimate, pushes)
                gauges |= compared
                if isinstance(self._shadow.law, Listener):
                    self._shadow.law.expect(now_ns, actuation)
        return Decision(
            now_ns,
            "logged",
            estimate,
            reference,
            demand,
            logged.command,
            gauges=gauges,
            user_gauges=self._users.read_gauges(),
        )

    def findings(self) -> dict[str, Any]:
        found = {"innovations": self._innovations.statistics()}
        return found | ({"shadow": self._shadow.statistics()} if self._shadow else {})

    def verdict(self) -> str:
        statistics = self._innovations.statistics()
        faults = [
            f"{' and '.join(each['faults'])} in {name.partition('_')[0]}"
            for name, each in statistics.items()
            if each["faults"]
        ]
        judged = f"; innovations are {', '.join(faults) or 'consistent'}" * bool(statistics)
        return f"Estimated and smoothed {self._poses:,} logged poses{judged}"


def _yaw_rate(before: Measurement, heading: Measurement) -> list[Measurement]:
    if (elapsed_ns := heading.arrived_ns - before.arrived_ns) <= 0:
        return []
    rate = wrap(heading.value[0] - before.value[0]) * SECOND / elapsed_ns
    return [replace(heading, source=_DIFFERENCED, quantity="yaw_rate_radps", value=(rate,))]
