"""One vehicle floating on a table."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any, Literal, Self

from pydantic import model_validator

from bench.emulator.faults import check_targets
from bench.emulator.settings import EmulatorSettings
from bench.files.custom import AnyAllocation
from bench.files.missions import AnyGuidance, build_guidance
from bench.files.wiring import WiredVehicle
from bench.rigs.kinds import RigKind
from bench.rigs.sim import SimRig
from bench.scoring.finding import Finding
from bench.worlds.scenario import Scenario
from bench.worlds.table.findings import plan_findings, vehicle_findings
from bench.worlds.table.wiring_findings import wiring_findings
from controllers.allocation.drive import TableDrive
from controllers.diagnosis.monitor import MotionMonitor
from controllers.dynamics.plant import Plant
from controllers.dynamics.table import table_plant
from controllers.estimation.kalman import Kalman
from controllers.estimation.target import GAUGES, Target, TargetFilter
from controllers.guidance.diversion import steerable
from controllers.guidance.mission import PHASE
from controllers.laws.brake import RateDamping
from controllers.learning.knowledge import gauge_names
from controllers.learning.learner import Learner, LearningSettings
from controllers.safety_filter import SafetySettings
from drivers.ros2.settings import Ros2Settings
from rt_core.clock import nanoseconds
from rt_core.envelope import Envelope, Limits, Surroundings
from rt_core.loop import Rig
from rt_core.messages import Layout
from rt_core.settings import Positive, Settings
from rt_core.stages import DutyLaw, Estimator, Forbidding, Guidance, Law
from rt_core.supervisor import Supervisor
from rt_core.target import TARGET_COLUMNS
from rt_core.tick import Tick


class Floor(Settings):
    size_m: tuple[Positive, Positive]
    """The table runs from the origin to this corner."""


class TableScenario(Scenario):
    """One vehicle on an air-bearing table."""

    world: Literal["table"] = "table"
    vehicle: WiredVehicle
    """The vehicle, as the controller knows it: a built-in name, a path or a table."""
    table: Floor
    """The table that the vehicle floats on."""
    guidance: AnyGuidance
    """The reference trajectory to follow. In free drift it may be left out, and is then the pose at
    lift-off."""
    allocation: AnyAllocation
    """The control allocation, which turns a force and torque into valve pulses and servo
    commands."""
    learning: LearningSettings = LearningSettings()
    """Self-calibration: what the stack learns in flight about the vehicle and the floor."""
    limits: Limits = Limits()
    """The geofence and the limits on speed and air. The vehicle lands if it breaks one."""
    safety: SafetySettings = SafetySettings()
    """The safety filter, which changes the law's command to avoid the geofence and keep-out
    zones."""
    emulator: EmulatorSettings = EmulatorSettings()
    """How the emulated world differs from what the controller is told. The `hardware` rig ignores
    it."""

    def layout(self) -> Layout:
        vehicle = self.vehicle
        gauges = gauge_names(vehicle) if self._learns_actuators or self._learns_noise else ()
        if self.guidance.kind == "mission":
            gauges += (PHASE,)
        if vehicle.target:
            gauges += (*GAUGES, *(f"true_{name}" for name in TARGET_COLUMNS))
        return vehicle.layout(gauges)

    def tick(self) -> Tick:
        return self._tick_in(self._surroundings())

    def _surroundings(self) -> Surroundings:
        return Surroundings(self.table.size_m, self.limits.fence_margin_m, self.safety.zones())

    def _tick_in(self, surroundings: Surroundings) -> Tick:
        vehicle = self.vehicle
        plant = table_plant(vehicle)
        sensed = vehicle.target
        target = TargetFilter(sensed, sensed.sensor, plant, self.limits) if sensed else None
        guidance, law = self.steering(plant, target.target if target else None)
        forbidding = guidance if isinstance(guidance, Forbidding) else None
        braking_mps2 = float(plant.authority[0])
        envelope = Envelope(self.limits, vehicle, surroundings, braking_mps2, forbidding)
        estimator = self.estimator.build(plant, vehicle.sensors)
        drive = self.allocation.build(vehicle)
        # In free drift the filter would thrust, and the check would take the floor for a fault.
        drifts = self.controller.kind == "none"
        checks_motion = self.supervisor.check_motion and not drifts
        monitor = MotionMonitor(vehicle, drive) if checks_motion else None
        learner, allocation = self._learner(estimator, drive), self.allocation
        for stage in (estimator, learner) if self._starts_moving else ():
            if isinstance(stage, Kalman | Learner):
                stage.expect_moving_start()
        surroundings.thrust_share = (monitor or drive).thrust_share
        return Tick(
            axes=plant.axes,
            loop_period_ns=nanoseconds(self.loop.period_s),
            control_period_ns=nanoseconds(plant.period_s),
            estimator=estimator,
            supervisor=Supervisor(self.supervisor, self.flight, vehicle.sensors, envelope),
            guidance=guidance,
            law=law,
            drive=drive,
            learning=learner,
            protection=None if drifts else self.safety.build(plant, vehicle, surroundings),
            brake=RateDamping(plant),
            diagnosis=monitor,
            allocation=allocation.over(drive, plant) if allocation.kind == "custom" else None,
            target=target,
        )

    def steering(
        self, plant: Plant, target: Target | None = None
    ) -> tuple[Guidance, Law | DutyLaw]:
        guidance = steerable(build_guidance(self.guidance, plant, target), plant)
        return guidance, self.controller.build(plant, guidance)

    def law(self) -> Law | DutyLaw:
        return self.steering(table_plant(self.vehicle), self._unseen_target())[1]

    def _unseen_target(self) -> Target | None:
        return Target() if self.vehicle.target else None

    def findings(self) -> list[Finding]:
        target = self._unseen_target()
        guidance, _ = self.steering(table_plant(self.vehicle), target)
        afloat_s = self.duration_s if self.vehicle.always_floats else self.flight.duration_s
        return [
            *super().findings(),
            *vehicle_findings(self.vehicle, afloat_s),
            *wiring_findings(self.vehicle),
            *plan_findings(guidance, target, self.emulator, self.flight),
        ]

    def rig(self, kind: RigKind) -> AbstractContextManager[Rig]:
        if not kind.real_time:
            return nullcontext(SimRig(self.vehicle, self.emulator, self.seed, self.faults))
        from bench.rigs.hardware import hardware_rig  # `sim` opens no ports
        from bench.rigs.hil import hil_rig

        if kind.emulated:
            return hil_rig(self.vehicle, self.emulator, self.seed, self.faults)
        return hardware_rig(self.vehicle, self.faults, self.supervisor.ready_within_s)

    @property
    def pose_network(self) -> Ros2Settings | None:
        return self.vehicle.network if self.vehicle.network.publish else None

    @property
    def _starts_moving(self) -> bool:
        stated = self.flight.starts_moving
        return any(self.emulator.start[3:]) if stated is None else stated

    @property
    def _learns_actuators(self) -> bool:
        wanted = self.learning.enabled and self.learning.actuators
        return wanted and self.allocation.kind == "least-air"

    @property
    def _learns_noise(self) -> bool:
        return self.learning.enabled and self.learning.noise and self.estimator.kind == "kalman"

    def _learner(self, estimator: Estimator, drive: TableDrive) -> Learner | None:
        kalman = estimator if self._learns_noise and isinstance(estimator, Kalman) else None
        if not (kalman or self._learns_actuators):
            return None
        return Learner(self.vehicle, drive, self._learns_actuators, kalman)

    @model_validator(mode="before")
    @classmethod
    def _drift_needs_no_guidance(cls, table: Any) -> Any:
        law = table.get("controller") if isinstance(table, dict) else None
        drifts = isinstance(law, dict) and law.get("kind") == "none"
        is_plain = drifts and table.get("world", "table") == "table"
        return {"guidance": {"kind": "hold"}} | table if is_plain else table

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        vehicle, period_s = self.vehicle, self.loop.period_s
        self._check_valve_period("vehicle.valves.period_s", vehicle.valves.period_s)
        if 2 * period_s > vehicle.link.timeout_s:
            raise ValueError(
                f"loop.period_s is {period_s}; the board would time out unless it is at most "
                f"half of vehicle.link.timeout_s, {vehicle.link.timeout_s}"
            )
        if vehicle.output and self.emulator.firmware == "avr":
            raise ValueError("emulator.firmware is avr, but `airbed board` drives vehicle.output")
        if (world := str(self.world)) != "table" and (
            vehicle.target or self.guidance.kind == "mission"
        ):
            what = "vehicle.target" if vehicle.target else "a mission"
            raise ValueError(f'{what} works only in the world "table", and this is "{world}"')
        self.emulator.check_against(vehicle)
        check_targets(self.faults, self._fault_targets())
        return self

    def _fault_targets(self) -> list[str]:
        vehicle = self.vehicle
        thrusters = [f"thruster.{n + 1}" for n in range(len(vehicle.thrusters))]
        swivels = [f"swivel.{n + 1}" for n in range(len(vehicle.swivels))]
        gimbal = ["gimbal"] if vehicle.rotor else []
        return [*vehicle.all_sensors, *thrusters, "thrusters", *swivels, *gimbal, "link", "vehicle"]
