"""What the controller is told about a craft in orbit."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from bench.emulator.space.spacecraft import Hull
from controllers.allocation.engines import EngineSettings, OrbitDrive
from controllers.dynamics.plant import Drift, Plant
from rt_core.clock import nanoseconds
from rt_core.frames import Axis
from rt_core.messages import Layout, Quantity
from rt_core.rigid_craft import TickedSensor
from rt_core.settings import Name, Positive, Settings
from rt_core.vehicle import Sensor


class SpaceSensor(Settings):
    """A navigation sensor that is read on every tick."""

    position_noise_m: Positive
    """The noise of one position reading, on each axis."""
    velocity_noise_mps: Positive | None = None
    """The noise of one velocity reading, on each axis. Without it, velocity is not measured."""

    @property
    def noise(self) -> dict[Quantity, float]:
        noise: dict[Quantity, float] = {"position_m": self.position_noise_m}
        return noise | ({"velocity_mps": sigma} if (sigma := self.velocity_noise_mps) else {})


class Craft(Settings):
    mass_kg: Positive
    """The mass of the craft."""
    engine: EngineSettings
    """The craft's engine."""
    sensors: Mapping[Name, SpaceSensor]
    """The craft's navigation sensors, each under a name of your own."""

    @property
    def hull(self) -> Hull:
        return Hull(self.mass_kg, self.engine.kind, self.engine.most_n)

    def plant(
        self, axes: tuple[Axis, ...], period_s: float, drift: Drift, gain: float = 1.0
    ) -> Plant:
        if len(axes) < 3 and self.engine.kind != "thrusters":
            raise ValueError(
                f"craft.engine.kind: a {self.engine.kind} needs three axes to point in"
            )
        inertia = np.full(len(axes), self.mass_kg / abs(gain))
        return Plant(axes, period_s, inertia, self.engine.most_n / inertia, drift)

    def drive(self, plant: Plant, gain: float = 1.0) -> OrbitDrive:
        names, period_ns = self._commanded(plant.axes), nanoseconds(plant.period_s)
        return OrbitDrive(self.engine.build(), names, self.mass_kg, period_ns, gain)

    def timed_sensors(self, period_s: float) -> dict[str, Sensor]:
        """Repeated readings are accepted, so that a frozen sensor tests the law itself."""
        return {
            name: TickedSensor(rate_hz=1 / period_s, repeats=True, measures=sensor.noise)
            for name, sensor in self.sensors.items()
        }

    def layout(self, axes: Sequence[Axis], *gauges: str) -> Layout:
        swivels = 0 if self.engine.kind == "thrusters" else 2
        gauges = (*self._commanded(axes), "true_delta_v_mps", *gauges)
        return Layout(tuple(axes), swivels=swivels, gauges=gauges)

    def fault_targets(self, axes: Sequence[Axis]) -> list[str]:
        thrusters = [f"thruster.{n + 1}" for n in range(len(self._commanded(axes)))]
        return [*self.sensors, *thrusters, "thrusters", "vehicle"]

    def _commanded(self, axes: Sequence[Axis]) -> list[str]:
        if self.engine.kind == "thrusters":
            return [f"thrust_{axis.position.removesuffix('_m')}_n" for axis in axes]
        return ["sail_m2" if self.engine.kind == "sail" else "thrust_n"]

    @model_validator(mode="after")
    def _can_see(self) -> Self:
        if not self.sensors:
            raise ValueError("sensors should hold at least one")
        return self
