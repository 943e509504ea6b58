"""The thrusters together, with the air and the battery that they share."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from bench.emulator.faults import Fault
from bench.emulator.injection import ThrustFaults
from bench.emulator.settings import EmulatorSettings, stream
from bench.emulator.table.actuators import Battery, Motor, Servo
from bench.emulator.valves import Scatter, Valve, solenoid
from rt_core.clock import SECOND, nanoseconds
from rt_core.vehicle import Thruster, Vehicle


class Nozzle(NamedTuple):
    """A fan is a valve with a slow rise, fed by the battery instead of the tank.

    The flow of a reversible fan is that of its `valve` less that of its `backwards` one.
    """

    valve: Valve
    backwards: Valve | None
    servo: Servo | None
    place: complex
    force: complex
    is_fan: bool
    faults: ThrustFaults | None
    scatter: Scatter | None


class Propulsion:
    """`impulse_n_s` is all that has been given, and `air_n_s` the part that came from the tank."""

    def __init__(
        self, vehicle: Vehicle, settings: EmulatorSettings, seed: int, faults: Sequence[Fault]
    ) -> None:
        self.impulse_n_s = 0.0
        self.air_n_s = 0.0
        valves, spread = vehicle.valves, stream(seed, "thrust")
        self._tank = vehicle.tank
        self._battery = Battery(settings.battery) if settings.battery else None
        self._droop = valves.droop if settings.valve_droop is None else settings.valve_droop
        delay_s = valves.delay_s if settings.valve_delay_s is None else settings.valve_delay_s
        dead_s = settings.valve_dead_time_s
        dead_s = valves.dead_time_s if dead_s is None else dead_s
        thrusts_n = settings.thrust_n or [
            each.thrust_n
            * settings.thrust_scale
            * (1 + settings.thrust_error * spread.uniform(-1, 1))
            for each in vehicle.thrusters
        ]
        askew, scatter = stream(seed, "geometry"), settings.pulse_scatter
        centre = cmath.rect(settings.centre_of_mass_error_m, askew.uniform(-math.pi, math.pi))
        directions_rad = [
            each.direction_rad + askew.choice((-1, 1)) * settings.nozzle_misalignment_rad
            for each in vehicle.thrusters
        ]

        def valve(thruster: Thruster) -> Valve:
            rise_s = thruster.fan.spin_up_s if thruster.fan else settings.valve_rise_s
            if thruster.is_proportional:
                return Motor(nanoseconds(delay_s), rise_s)
            return solenoid(valves, delay_s, rise_s, dead_s, must_rest=not thruster.fan)

        self.nozzles = [
            Nozzle(
                valve(each),
                valve(each) if each.is_reversible else None,
                Servo(each.swivel.limit_rad, each.swivel.rate_radps) if each.swivel else None,
                complex(*each.position_m) - centre,
                cmath.rect(thrusts_n[index], directions_rad[index]),
                each.fan is not None,
                ThrustFaults(faults, seed, index + 1) or None,
                Scatter(scatter, stream(seed, f"scatter/{index + 1}")) if scatter else None,
            )
            for index, each in enumerate(vehicle.thrusters)
        ]
        self.channels = [each.valve for each in self.nozzles]
        self.channels += [each.backwards for each in self.nozzles if each.backwards]

    def step(self, start_ns: int, end_ns: int) -> tuple[complex, float]:
        """The linear impulse in the body frame, and the angular impulse."""
        dt = (end_ns - start_ns) / SECOND
        flowing = []
        for nozzle in self.nozzles:
            valve, backwards, servo, _, _, _, faults, _ = nozzle
            swivel_rad = servo.turn(dt) if servo else 0.0
            flow_s = 0.0 if valve.is_shut else valve.flow_s(start_ns, end_ns)
            if backwards:
                flow_s -= backwards.flow_s(start_ns, end_ns)
            if faults:
                flow_s = faults.inject(start_ns, flow_s, full=dt)
            if flow_s:
                flowing.append((nozzle, flow_s, abs(flow_s), swivel_rad))

        if not flowing:
            return 0j, 0.0
        kick_body, twist, shares_supply = 0j, 0.0, self._droop or self._battery
        for nozzle, flow_s, open_s, swivel_rad in flowing:
            valve, backwards, _, place, force, is_fan, _, scatter = nozzle
            others = 0.0
            if shares_supply:
                for other, _, other_s, _ in flowing:
                    if other.is_fan == is_fan:
                        others += other_s / open_s if other_s < open_s else 1.0
                others -= 1
            share = self._supply(is_fan, open_s, others)
            if scatter:
                share *= scatter.factor(valve.openings + (backwards.openings if backwards else 0))
            kick = force * (
                cmath.rect(share * flow_s, swivel_rad) if swivel_rad else share * flow_s
            )
            kick_body += kick
            twist += place.real * kick.imag - place.imag * kick.real
            self.impulse_n_s += (size_n_s := abs(kick))
            if not is_fan:
                self.air_n_s += size_n_s
        return kick_body, twist

    def _supply(self, is_fan: bool, flow_s: float, others: float) -> float:
        """The share of its thrust that a nozzle has, with that many others on the same supply."""
        if is_fan:
            return self._battery.supply(flow_s, others) if self._battery else 1.0
        if self._tank and self.air_n_s >= self._tank.impulse_n_s:
            return 0.0
        return 1 / (1 + self._droop * others)
