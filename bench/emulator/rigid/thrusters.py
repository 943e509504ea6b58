"""Nozzles placed in three dimensions, behind the same valves and faults as on a table."""

import math
import random
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from bench.emulator.faults import Fault
from bench.emulator.injection import ThrustFaults
from bench.emulator.settings import Scale, stream
from bench.emulator.valves import Scatter, solenoid
from rt_core.clock import SECOND
from rt_core.frames import Vector
from rt_core.messages import Command, Pulse
from rt_core.rigid_craft import RigidCraft
from rt_core.rotations import unit
from rt_core.settings import NonNegative, Settings, Share
from rt_core.vehicle import STANDARD_GRAVITY_MPS2


class ThrusterErrors(Settings):
    """How the thrusters differ from what the controller is told."""

    thrust_scale: Scale = 1.0
    """The true thrust of every thruster, as a multiple of the craft's."""
    thrust_error: Share = 0.05
    """Each thruster's thrust is off by a seeded share of up to this."""
    nozzle_misalignment_rad: Annotated[NonNegative, Field(le=1)] = 0.0
    """Each thruster's direction is off by this angle, to a seeded side."""
    centre_of_mass_error_m: Annotated[NonNegative, Field(le=1)] = 0.0
    """How far the centre of mass is, in a seeded direction, from the point from which the
    thrusters' positions were measured. The sensors still see the centre of mass."""
    pulse_scatter: Share = 0.0
    """The standard deviation of the thrust from one pulse to the next, as a share of the thrust."""
    valve_rise_s: NonNegative = 0.002
    """The time constant with which a valve's flow rises and falls."""


class Thrusters:
    """`impulse_n_s` is all that they have given. They give nothing once the tank is empty."""

    def __init__(
        self, craft: RigidCraft, errors: ThrusterErrors, seed: int, faults: Sequence[Fault]
    ) -> None:
        self.impulse_n_s = 0.0
        valves, numbers = craft.valves, range(1, len(craft.thrusters) + 1)
        self._exhaust_mps = craft.specific_impulse_s * STANDARD_GRAVITY_MPS2
        self._tank_kg = craft.propellant_kg or craft.mass_kg / 2
        self._droop = valves.droop
        times_s = valves.delay_s, errors.valve_rise_s, valves.dead_time_s
        self._valves = [solenoid(valves, *times_s) for _ in numbers]
        self._faults = [ThrustFaults(faults, seed, n) for n in numbers]
        self._scatters = [
            Scatter(errors.pulse_scatter, stream(seed, f"scatter/{n}")) for n in numbers
        ]
        # The time, the valve and the level of each switching that is still to come, the last first.
        self._edges: list[tuple[int, int, bool]] = []

        spread, askew = stream(seed, "thrust"), stream(seed, "geometry")
        centre_m = errors.centre_of_mass_error_m * any_direction(askew)
        self._thrusts_n, self._wrenches = [], []
        for each in craft.thrusters:
            share = errors.thrust_scale * (1 + errors.thrust_error * spread.uniform(-1, 1))
            stated, tilt_rad = unit(each.direction), errors.nozzle_misalignment_rad
            side = unit(np.cross(stated, any_direction(askew)))
            force = (
                share * each.thrust_n * (math.cos(tilt_rad) * stated + math.sin(tilt_rad) * side)
            )
            self._thrusts_n.append(share * each.thrust_n)
            self._wrenches.append(np.hstack([force, np.cross(each.position_m - centre_m, force)]))

    @property
    def propellant_kg(self) -> float:
        """What has been used."""
        return self.impulse_n_s / self._exhaust_mps

    def may_flow(self, t_ns: int) -> bool:
        if self._edges or not all(valve.is_shut for valve in self._valves):
            return True
        return any(faults.active(t_ns) for faults in self._faults if faults)

    def obey(self, now_ns: int, command: Command) -> None:
        """A command replaces the one before it, and no pulse outlasts its command."""
        pulses = command.pulses if command.armed else ()
        edges: list[tuple[int, int, bool]] = []
        for index, valve in enumerate(self._valves):
            pulse = pulses[index] if pulses else Pulse(0, 0)
            if pulse.delay_ns or not pulse.width_ns:
                valve.drive(now_ns, False)
            if (
                closes_ns := min(pulse.delay_ns + pulse.width_ns, command.hold_ns)
            ) > pulse.delay_ns:
                edges += (now_ns + pulse.delay_ns, index, True), (now_ns + closes_ns, index, False)
        self._edges = sorted(edges, reverse=True)

    def step(self, start_ns: int, end_ns: int) -> Vector | None:
        """The linear and the angular impulse in the body's axes, or None if nothing flows."""
        while self._edges and self._edges[-1][0] < end_ns:
            t_ns, index, is_on = self._edges.pop()
            self._valves[index].drive(t_ns, is_on)
        flows_s = {}
        for index, (valve, faults) in enumerate(zip(self._valves, self._faults, strict=True)):
            flow_s = 0.0 if valve.is_shut else valve.flow_s(start_ns, end_ns)
            if faults:
                flow_s = faults.inject(start_ns, flow_s, full=(end_ns - start_ns) / SECOND)
            if flow_s:
                flows_s[index] = flow_s
        if not flows_s or self.propellant_kg >= self._tank_kg:
            return None
        impulse = np.zeros(6)
        for index, flow_s in flows_s.items():
            if self._droop:
                others = sum(min(1.0, abs(each / flow_s)) for each in flows_s.values()) - 1
                flow_s /= 1 + self._droop * others
            flow_s *= self._scatters[index].factor(self._valves[index].openings)
            impulse += flow_s * self._wrenches[index]
            self.impulse_n_s += abs(flow_s) * self._thrusts_n[index]
        return impulse


def any_direction(chance: random.Random) -> Vector:
    return unit([chance.gauss(0, 1) for _ in range(3)])
