"""A rigid craft near a target in low Earth orbit, with six degrees of freedom."""

import math
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Annotated, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from bench.emulator.faults import check_targets
from bench.emulator.rigid.body import FASTEST_RADPS
from bench.emulator.space.chaser import Chaser, ChaserSettings, gauge_names
from bench.emulator.space.chaser_sensors import ChaserSensor
from bench.emulator.space.low_orbit import EARTH_RADIUS_M, LowOrbit
from bench.files.custom import CustomEstimatorSettings, CustomGuidanceSettings
from bench.rigs.kinds import RigKind
from bench.rigs.orbit import OrbitRig
from bench.scoring.finding import Finding
from bench.scoring.units import show
from bench.worlds.orbit.scenario import refuse_real_time
from bench.worlds.scenario import Scenario
from controllers.allocation.least_air import LeastAirSettings
from controllers.allocation.rigid_drive import RigidDrive
from controllers.dynamics.hcw import mean_motion_radps
from controllers.dynamics.plant import Plant
from controllers.dynamics.rendezvous import rendezvous_drift
from controllers.dynamics.rigid_body import rigid_plant
from controllers.estimation.attitude import GAUGES
from controllers.estimation.kalman import KalmanSettings
from controllers.estimation.navigation import Navigator
from controllers.guidance.approach import ApproachSettings
from controllers.guidance.rigid_body import PoseHoldSettings
from controllers.laws.attitude import AttitudeLinearised
from rt_core.arrival import plan_warning
from rt_core.clock import nanoseconds
from rt_core.frames import RIGID_BODY_AXES
from rt_core.loop import Rig
from rt_core.messages import Estimate, Layout
from rt_core.rigid_craft import RigidCraft, inertia_matrix
from rt_core.rotations import from_quaternion
from rt_core.stages import Guidance, Law
from rt_core.supervisor import Supervisor
from rt_core.tick import Tick

_LONGEST_FLIGHT_S = 30 * 86_400
_FURTHEST_M = 100e3
# A gyro's reading is the turn since the last tick, which is ambiguous from half a turn.
_MOST_TURN_PER_TICK_RAD = 1.0
_NEARLY_CIRCULAR = 0.01


class RendezvousScenario(Scenario):
    """One rigid spacecraft near a target in low Earth orbit, with six degrees of freedom."""

    world: Literal["rendezvous"] = "rendezvous"
    orbit: LowOrbit
    """The target's orbit, and the forces that act in it."""
    craft: RigidCraft
    """The spacecraft, as the controller knows it."""
    guidance: Annotated[
        ApproachSettings | PoseHoldSettings | CustomGuidanceSettings, Field(discriminator="kind")
    ]
    """The reference trajectory to follow."""
    estimator: Annotated[KalmanSettings | CustomEstimatorSettings, Field(discriminator="kind")]
    """The state estimator."""
    allocation: LeastAirSettings = LeastAirSettings()
    """The control allocation, which turns a force and torque into pulses and wheel torques."""
    emulator: ChaserSettings = ChaserSettings()
    """How the emulated world differs from what the controller is told."""

    def layout(self) -> Layout:
        gauges = (*GAUGES, *gauge_names(self.craft))
        return Layout(RIGID_BODY_AXES, valves=len(self.craft.thrusters), gauges=gauges)

    def tick(self) -> Tick:
        craft, plant = self.craft, rigid_plant(self.craft)
        rate_radps = mean_motion_radps(self.orbit.semi_major_axis_m)
        frame_radps, inertia = np.array([0.0, 0.0, rate_radps]), inertia_matrix(craft.inertia_kg_m2)
        drift = rendezvous_drift(rate_radps, inertia, self.orbit.gravity_gradient)
        sensors, guidance = craft.timed_sensors(self.loop.period_s), self.guidance.build(plant)
        if self.controller.kind == "none":  # a free drift cancels nothing
            law = self._law(plant, guidance)
        else:
            law = AttitudeLinearised(partial(self._law, plant), guidance, plant, drift)
        return Tick(
            axes=plant.axes,
            loop_period_ns=nanoseconds(self.loop.period_s),
            control_period_ns=nanoseconds(plant.period_s),
            estimator=Navigator(self.estimator, plant, sensors, drift, frame_radps)
            if isinstance(self.estimator, KalmanSettings)
            else self.estimator.build(plant, sensors),
            supervisor=Supervisor(self.supervisor, self.flight, sensors),
            guidance=guidance,
            law=law,
            drive=RigidDrive(craft, self.allocation, frame_radps),
        )

    def findings(self) -> list[Finding]:
        plant = rigid_plant(self.craft)
        force_n, *torques_n_m = (plant.authority * plant.inertia)[2:].tolist()
        detail = (
            f"they control all six axes, with {show(force_n, 'N')} in any direction and "
            "{:.3g}, {:.3g} and {:.3g} N m about x, y and z".format(*torques_n_m)
        )
        thrusters = Finding("thrusters", "passed", detail, {"force_n": force_n})
        return [*super().findings(), thrusters, self._orbit_finding(), *self._plan_findings(plant)]

    def rig(self, kind: RigKind) -> AbstractContextManager[Rig]:
        refuse_real_time(kind, "fly its last metres on the table, as leo-docking-table does")
        luck = self.emulator, self.seed, self.faults
        sensors = [ChaserSensor(name, each, *luck) for name, each in self.craft.sensors.items()]
        return nullcontext(OrbitRig(Chaser(self.craft, self.orbit, *luck), sensors))

    def _law(self, plant: Plant, guidance: Guidance) -> Law:
        return cast(Law, self.controller.build(plant, guidance))  # duties are refused off a table

    def _orbit_finding(self) -> Finding:
        axis_m, eccentricity = self.orbit.semi_major_axis_m, self.orbit.eccentricity
        low_km, high_km = (
            (axis_m * (1 + side * eccentricity) - EARTH_RADIUS_M) / 1e3 for side in (-1, 1)
        )
        minutes = math.tau / mean_motion_radps(axis_m) / 60
        detail = f"{low_km:,.0f} by {high_km:,.0f} km high, once in {minutes:.1f} min"
        if eccentricity <= _NEARLY_CIRCULAR:
            return Finding("orbit", "passed", detail)
        return Finding("orbit", "warning", f"{detail}; the controller takes it to be circular")

    def _plan_findings(self, plant: Plant) -> list[Finding]:
        guidance, start = self.guidance.build(plant), self.emulator
        position = np.concatenate([start.start_m, from_quaternion(start.start_quaternion)])
        guidance.start(Estimate(0, position, np.array([*start.start_mps, 0, 0, 0]), np.zeros(6)))
        warning = plan_warning(guidance, 0, nanoseconds(self.flight.duration_s))
        return [Finding("plan", "warning", warning.detail)] if warning else []

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        craft, start = self.craft, self.emulator
        self._check_valve_period("craft.valves.period_s", craft.valves.period_s)
        if self.duration_s > _LONGEST_FLIGHT_S:
            raise ValueError(f"flight.duration_s may be at most {_LONGEST_FLIGHT_S:,}, or 30 days")
        if math.hypot(*start.start_m) > _FURTHEST_M:
            raise ValueError(
                f"emulator.start_m may be at most {_FURTHEST_M:,.0f} m from the target"
            )
        fastest_radps = min(FASTEST_RADPS / 2, _MOST_TURN_PER_TICK_RAD / self.loop.period_s)
        if math.hypot(*start.start_radps) > fastest_radps:
            raise ValueError(
                f"emulator.start_radps may be at most {fastest_radps:.3g} at this loop.period_s"
            )
        course = self.guidance
        if isinstance(course, ApproachSettings) and course.clearance_m(np.array(start.start_m)) < 0:
            raise ValueError(
                "emulator.start_m is outside the approach corridor, which opens from the port "
                "along guidance.port_direction, with the half-angle guidance.cone_rad"
            )
        numbered = [f"thruster.{n + 1}" for n in range(len(craft.thrusters))]
        numbered += [f"wheel.{n + 1}" for n in range(len(craft.wheels))]
        check_targets(self.faults, [*craft.sensors, *numbered, "thrusters", "vehicle"])
        if any(fault.kind == "shove" for fault in self.faults):
            raise ValueError("faults: only a vehicle on a table can be given a shove")
        return self
