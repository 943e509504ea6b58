"""The vehicle as a physical thing: a rigid body on air bearings, driven through its pins.

Vectors in the plane are complex numbers, x + iy, so a rotation is a product.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from bench.emulator.actuators import Gyroscope, Servo, Valve
from bench.emulator.faults import Fault
from bench.emulator.injection import MassFaults, ServoFaults, ThrustFaults
from bench.emulator.settings import EmulatorSettings, stream
from rt_core.clock import SECOND, nanoseconds
from rt_core.messages import Truth
from rt_core.vehicle import STANDARD_GRAVITY_MPS2, Vehicle


class _Nozzle(NamedTuple):
    valve: Valve
    servo: Servo | None
    place: complex
    force: complex
    faults: ThrustFaults | None


class Machine:
    def __init__(
        self, vehicle: Vehicle, settings: EmulatorSettings, seed: int, faults: Sequence[Fault] = ()
    ) -> None:
        self.now_ns = 0
        self.position = complex(*settings.start[:2])
        self.heading_rad = settings.start[2]
        self.velocity = 0j
        self.spin_radps = 0.0
        self.impulse_n_s = 0.0

        self._settings = settings
        self._tank = vehicle.tank
        self._full_mass_kg = settings.mass_kg or vehicle.mass_kg
        self._inertia_kg_m2 = settings.inertia_kg_m2 or vehicle.inertia_kg_m2
        self._radius_m = vehicle.width_m / 2
        downhill_rad = settings.slope_direction_rad
        if downhill_rad is None:
            downhill_rad = stream(seed, "slope").uniform(-math.pi, math.pi)
        self._gravity = cmath.rect(
            STANDARD_GRAVITY_MPS2 * math.sin(settings.slope_rad), downhill_rad
        )

        valves, spread = vehicle.valves, stream(seed, "thrust")
        delay_s = valves.delay_s if settings.valve_delay_s is None else settings.valve_delay_s
        self._nozzles = [
            _Nozzle(
                Valve(
                    nanoseconds(delay_s),
                    settings.valve_rise_s,
                    nanoseconds(valves.shortest_pulse_s),
                ),
                Servo(each.swivel.limit_rad, each.swivel.rate_radps) if each.swivel else None,
                complex(*each.position_m),
                cmath.rect(each.thrust_n, each.direction_rad)
                * (1 + settings.thrust_error * spread.uniform(-1, 1)),
                ThrustFaults(faults, seed, number) or None,
            )
            for number, each in enumerate(vehicle.thrusters, start=1)
        ]
        self._servos = [nozzle.servo for nozzle in self._nozzles if nozzle.servo]
        self._swivel_faults = [
            ServoFaults(faults, seed, f"swivel.{n + 1}") for n in range(len(self._servos))
        ]
        self._gimbal_faults = ServoFaults(faults, seed, "gimbal")
        self._mass_faults = MassFaults(faults) or None
        cmg = vehicle.cmg
        self._cmg = Gyroscope(cmg.momentum_n_m_s, cmg.gimbal_rate_radps) if cmg else None
        self._bearings = Valve(nanoseconds(settings.bearing_delay_s), 0.0, 0)
        self._floated_s = 0.0

    def set_valve(self, index: int, on: bool) -> None:
        self._nozzles[index].valve.drive(self.now_ns, on)

    def set_swivel(self, index: int, angle_rad: float) -> None:
        servo, gain = self._servos[index], self._swivel_faults[index].gain(self.now_ns)
        servo.aim(gain * angle_rad if gain else servo.angle_rad)

    def set_gimbal_rate(self, rate_radps: float) -> None:
        if self._cmg:
            self._cmg.rate_radps = rate_radps * self._gimbal_faults.gain(self.now_ns)

    def set_bearings(self, on: bool) -> None:
        self._bearings.drive(self.now_ns, on)

    @property
    def gimbal_rad(self) -> float:
        return self._cmg.gimbal_rad if self._cmg else 0.0

    def truth(self) -> Truth:
        position = self.position.real, self.position.imag, self.heading_rad
        velocity = self.velocity.real, self.velocity.imag, self.spin_radps
        return Truth(self.now_ns, position, velocity, self.impulse_n_s, self.gimbal_rad)

    def step(self, end_ns: int) -> None:
        """Apply the step's exact impulses, and move at the mean of the two velocities."""
        dt = (end_ns - self.now_ns) / SECOND
        kick_body, twist = self._thrust(end_ns, dt)
        if self._cmg:
            twist += self._cmg.turn(dt)
        mass_kg = self._full_mass_kg
        if self._mass_faults:
            mass_kg = self._mass_faults.mass_kg(self.now_ns, mass_kg)
        if self._tank:
            mass_kg -= self._tank.propellant_kg(self.impulse_n_s)

        settings, velocity, spin = self._settings, self.velocity, self.spin_radps
        velocity *= math.exp(-settings.drag_n_s_m / mass_kg * dt)
        velocity += self._gravity * dt
        if kick_body:
            velocity += kick_body * cmath.rect(1 / mass_kg, self.heading_rad + spin * dt / 2)
        spin *= math.exp(-settings.spin_drag_n_m_s / self._inertia_kg_m2 * dt)
        spin += twist / self._inertia_kg_m2

        if (grounded_s := dt - self._float(end_ns)) > 1e-12:
            grip = settings.floor_friction * STANDARD_GRAVITY_MPS2 * grounded_s
            spin_grip = grip * mass_kg * self._radius_m / self._inertia_kg_m2
            velocity *= max(0.0, 1 - grip / abs(velocity)) if velocity else 0.0
            spin *= max(0.0, 1 - spin_grip / abs(spin)) if spin else 0.0

        self.position += (self.velocity + velocity) * (dt / 2)
        self.heading_rad += (self.spin_radps + spin) * (dt / 2)
        self.velocity, self.spin_radps, self.now_ns = velocity, spin, end_ns

    def _thrust(self, end_ns: int, dt: float) -> tuple[complex, float]:
        """The linear impulse in the body frame, and the angular impulse."""
        kick_body, twist = 0j, 0.0
        for valve, servo, place, force, faults in self._nozzles:
            swivel_rad = servo.turn(dt) if servo else 0.0
            flow_s = valve.flow_s(self.now_ns, end_ns)
            if faults:
                flow_s = faults.spoil(self.now_ns, flow_s, full=dt)
            if flow_s and not (self._tank and self.impulse_n_s >= self._tank.impulse_n_s):
                kick = force * cmath.rect(flow_s, swivel_rad)
                kick_body += kick
                twist += (place.conjugate() * kick).imag
                self.impulse_n_s += abs(kick)
        return kick_body, twist

    def _float(self, end_ns: int) -> float:
        """How long in this step the bearings carry the vehicle."""
        floating_s = self._bearings.flow_s(self.now_ns, end_ns)
        self._floated_s += floating_s
        return 0.0 if self._tank and self._floated_s > self._tank.bearing_air_s else floating_s
