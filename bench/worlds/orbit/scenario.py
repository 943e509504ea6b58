"""One craft in orbit. It is controlled, and its sensors read, once every `loop.period_s`."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any, Literal, Self

from pydantic import model_validator

from bench.emulator.faults import check_targets
from bench.emulator.space.errors import SpaceEmulatorSettings
from bench.emulator.space.navigation import Navigation
from bench.emulator.space.spacecraft import Spacecraft
from bench.files.custom import AnyLaw
from bench.rigs.kinds import RigKind
from bench.rigs.orbit import OrbitRig
from bench.scoring.finding import Finding
from bench.worlds.orbit.craft import Craft
from bench.worlds.orbit.models import Course, OrbitSettings, SlotOrbit
from bench.worlds.scenario import Scenario
from controllers.allocation.engines import ThrustersSettings
from controllers.dynamics.plant import Plant
from controllers.laws.tube_mpc import TubeMpc, TubeMpcSettings
from rt_core.clock import nanoseconds
from rt_core.errors import InputError
from rt_core.loop import Rig
from rt_core.messages import Layout
from rt_core.stages import Guidance
from rt_core.supervisor import Supervisor
from rt_core.tick import Tick

_LONGEST_FLIGHT_S = 1e9
_LONGEST_PERIOD_S = 86_400


def refuse_real_time(kind: RigKind, advice: str) -> None:
    if kind.real_time:
        raise InputError(
            f"--rig {kind.name}: an orbit flies only on the sim rig. "
            f"To fly one in real time, {advice}"
        )


class OrbitScenario(Scenario):
    """One spacecraft in orbit, as a point mass."""

    world: Literal["orbit"] = "orbit"
    orbit: OrbitSettings
    """The orbital dynamics, and the frame in which positions are given."""
    craft: Craft
    """The spacecraft, as the controller knows it."""
    guidance: Course
    """The reference trajectory to follow."""
    emulator: SpaceEmulatorSettings = SpaceEmulatorSettings()
    """How the emulated world differs from what the controller is told. The `hardware` rig ignores
    it."""

    def layout(self) -> Layout:
        observed = ["est_disturbance_mps2"] if self.controller.kind == "adrc" else []
        return self.craft.layout(self.orbit.axes, *observed)

    def plant(self) -> Plant:
        orbit, drift = self.orbit, self.orbit.drift(self.duration_s)
        return self.craft.plant(orbit.axes, self.loop.period_s, drift, orbit.thrust_gain)

    def course(self, plant: Plant) -> Guidance:
        return self.orbit.guidance(self.guidance, plant)

    def tick(self) -> Tick:
        plant, sensors = self.plant(), self.craft.timed_sensors(self.loop.period_s)
        guidance = self.course(plant)
        return Tick(
            axes=plant.axes,
            loop_period_ns=nanoseconds(plant.period_s),
            control_period_ns=nanoseconds(plant.period_s),
            estimator=self.estimator.build(plant, sensors),
            supervisor=Supervisor(self.supervisor, self.flight, sensors),
            guidance=guidance,
            law=self._law().build(plant, guidance),
            drive=self.craft.drive(plant, self.orbit.thrust_gain),
        )

    def findings(self) -> list[Finding]:
        found, law = super().findings(), self.tick().law
        engine = self.craft.engine
        if isinstance(engine, ThrustersSettings) and engine.name and engine.thrust_n:
            detail = (
                f"one table gives both; thrust_n = {engine.thrust_n:g} is used, not {engine.name}"
            )
            found.append(Finding("engine", "warning", detail))
        if isinstance(self.orbit, SlotOrbit):
            slot = self.orbit.slot
            detail = f"{slot.height_m:.4g} m tall and {slot.length_s:.4g} s long"
            figures = {"height_m": slot.height_m, "length_s": slot.length_s}
            found.append(Finding("slot", "passed", detail, figures))
        if isinstance(law, TubeMpc):
            position_m, velocity_mps, _ = law.axes[0].tube.size
            detail = f"it takes {position_m:.3g} m and {velocity_mps:.3g} m/s from each limit"
            figures = {"position_m": position_m, "velocity_mps": velocity_mps}
            found.append(Finding("tube", "passed", detail, figures))
        return found

    def rig(self, kind: RigKind) -> AbstractContextManager[Rig]:
        refuse_real_time(kind, "scale it onto the table, as table-hcw does")
        course = self.course(self.plant())
        first, luck = course.reference(0), (self.emulator, self.seed, self.faults)
        surroundings = self.orbit.surroundings(self.duration_s)
        craft = Spacecraft(self.craft.hull, surroundings, (first.position, first.velocity), *luck)
        sensors = self.craft.timed_sensors(self.loop.period_s).items()
        navigation = [Navigation(name, sensor.noise, course, *luck) for name, sensor in sensors]
        return nullcontext(OrbitRig(craft, navigation))

    def _law(self) -> AnyLaw:
        """By default, tube MPC takes error bounds from the sensors, and limits from a slot."""
        law, sensors = self.controller, self.craft.sensors.values()
        if not isinstance(law, TubeMpcSettings):
            return law
        implied: dict[str, Any] = {
            "position_error_m": max(each.position_noise_m for each in sensors),
            "velocity_error_mps": max(each.velocity_noise_mps or 0.0 for each in sensors) or None,
            "disturbance_mps2": 0.0,
        }
        if isinstance(self.orbit, SlotOrbit):
            slot = self.orbit.slot
            implied["position_min_m"] = (-slot.length_m / 2,)
            implied["position_max_m"] = (slot.length_m / 2,)
            implied["speed_limit_mps"] = slot.drift_mps(-slot.height_m / 2)
        return law.model_copy(update={k: v for k, v in implied.items() if getattr(law, k) is None})

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        axes = self.orbit.axes
        if self.duration_s > _LONGEST_FLIGHT_S or self.loop.period_s > _LONGEST_PERIOD_S:
            raise ValueError(
                f"flight.duration_s may be at most {_LONGEST_FLIGHT_S:g}, "
                f"and loop.period_s at most {_LONGEST_PERIOD_S}"
            )
        for key in ("start_error_m", "start_error_mps"):
            if len(getattr(self.emulator, key)) > len(axes):
                raise ValueError(f"emulator.{key} has more entries than this orbit has axes")
        if self.emulator.sunlight_mps2 and self.orbit.kind not in ("earth-moon", "l2"):
            raise ValueError("emulator.sunlight_mps2 needs an orbit of kind earth-moon or l2")
        if self.craft.engine.kind == "sail" and self.orbit.kind not in ("earth-moon", "l2"):
            raise ValueError("a sail needs an orbit of kind earth-moon or l2")
        check_targets(self.faults, self._fault_targets())
        if any(fault.kind == "shove" for fault in self.faults):
            raise ValueError("faults: only a vehicle on a table can be given a shove")
        return self

    def _fault_targets(self) -> list[str]:
        return self.craft.fault_targets(self.orbit.axes)
