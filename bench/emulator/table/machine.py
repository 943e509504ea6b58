"""The vehicle's dynamics: a planar rigid body on air bearings, driven through the board's pins.

Vectors in the plane are complex numbers, x + iy, so a rotation is a product.
"""

import cmath
import math
from collections.abc import Sequence

from bench.emulator.faults import Fault
from bench.emulator.injection import MassFaults, ServoFaults, Shoves
from bench.emulator.settings import EmulatorSettings
from bench.emulator.table.actuators import Flywheel, Gyroscope, Motor
from bench.emulator.table.disturbances import Patches, RandomAcceleration, Slope, tether_load
from bench.emulator.table.propulsion import Propulsion
from bench.emulator.valves import Valve
from rt_core.clock import SECOND, nanoseconds
from rt_core.messages import Truth
from rt_core.vehicle import STANDARD_GRAVITY_MPS2, Vehicle


class Machine:
    def __init__(
        self, vehicle: Vehicle, settings: EmulatorSettings, seed: int, faults: Sequence[Fault] = ()
    ) -> None:
        self.now_ns = 0
        self.position = complex(*settings.start[:2])
        self.heading_rad = settings.start[2]
        self.velocity = 0j
        self.spin_radps = 0.0
        self._launch = settings.start[3:]

        self._settings = settings
        self._tank = vehicle.tank
        self._full_mass_kg = settings.mass_kg or vehicle.mass_kg * settings.mass_scale
        self._inertia_kg_m2 = (
            settings.inertia_kg_m2 or vehicle.inertia_kg_m2 * settings.inertia_scale
        )
        self._radius_m = vehicle.width_m / 2
        floor_seed = seed if settings.floor_seed is None else settings.floor_seed
        self._slope = Slope(settings, floor_seed)
        self._patches = Patches(settings.friction, floor_seed) if settings.friction else None
        is_random = settings.random_acceleration_mps2 or settings.random_acceleration_radps2
        self._random = RandomAcceleration(settings, seed) if is_random else None

        self._propulsion = Propulsion(vehicle, settings, seed, faults)
        self._channels = channels = self._propulsion.channels
        self._motors = [(n, each) for n, each in enumerate(channels) if isinstance(each, Motor)]
        self._servos = [nozzle.servo for nozzle in self._propulsion.nozzles if nozzle.servo]
        self._swivel_faults = [
            ServoFaults(faults, seed, f"swivel.{n + 1}") for n in range(len(self._servos))
        ]
        self._gimbal_faults = ServoFaults(faults, seed, "gimbal")
        self._mass_faults = MassFaults(faults) or None
        self._shoves = Shoves(faults) or None
        self._rotor: Gyroscope | None = None
        if rotor := vehicle.rotor:
            mechanism = Flywheel if vehicle.wheel else Gyroscope
            self._rotor = mechanism(rotor.momentum_n_m_s, rotor.gimbal_rate_radps)
        self._bearings = Valve(nanoseconds(settings.bearing_delay_s), 0.0, 0)
        self._always_floats = vehicle.always_floats
        self._floated_s = 0.0
        if self._launch and self._always_floats:
            self._set_off()

    def set_valve(self, index: int, on: bool) -> None:
        self._channels[index].drive(self.now_ns, on)

    def set_duties(self, duties: Sequence[float]) -> None:
        """Proportional fans follow this alone, and on/off thrusters follow `set_valve` alone."""
        for index, motor in self._motors:
            motor.set_level(self.now_ns, duties[index])

    def set_swivel(self, index: int, angle_rad: float) -> None:
        servo, gain = self._servos[index], self._swivel_faults[index].gain(self.now_ns)
        servo.aim(gain * angle_rad if gain else servo.angle_rad)

    def set_gimbal_rate(self, rate_radps: float) -> None:
        if self._rotor:
            self._rotor.rate_radps = rate_radps * self._gimbal_faults.gain(self.now_ns)

    def set_bearings(self, on: bool) -> None:
        self._bearings.drive(self.now_ns, on)

    @property
    def gimbal_rad(self) -> float:
        return self._rotor.gimbal_rad if self._rotor else 0.0

    @property
    def impulse_n_s(self) -> float:
        return self._propulsion.impulse_n_s

    def truth(self) -> Truth:
        position = self.position.real, self.position.imag, self.heading_rad
        velocity = self.velocity.real, self.velocity.imag, self.spin_radps
        return Truth(self.now_ns, position, velocity, self.impulse_n_s, self.gimbal_rad)

    def step(self, end_ns: int) -> None:
        """Apply the step's exact impulses, and move at the mean of the two velocities."""
        dt = (end_ns - self.now_ns) / SECOND
        kick_body, twist = self._propulsion.step(self.now_ns, end_ns)
        if self._rotor:
            twist += self._rotor.turn(dt)
        mass_kg = self._full_mass_kg
        if self._mass_faults:
            mass_kg = self._mass_faults.mass_kg(self.now_ns, mass_kg)
        if self._tank:
            mass_kg -= self._tank.propellant_kg(self._propulsion.air_n_s)

        settings, velocity, spin = self._settings, self.velocity, self.spin_radps
        velocity *= math.exp(-settings.drag_n_s_m / mass_kg * dt)
        velocity += self._slope.acceleration(self.position + self.velocity * dt / 2) * dt
        if self._random:
            linear, angular = self._random.at(self.now_ns)
            velocity += linear * dt
            twist += angular * self._inertia_kg_m2 * dt
        if kick_body:
            velocity += kick_body * cmath.rect(1 / mass_kg, self.heading_rad + spin * dt / 2)
        if settings.tether:
            midway = self.position + self.velocity * dt / 2, self.heading_rad + spin * dt / 2
            force, torque = tether_load(settings.tether, *midway)
            velocity += force * (dt / mass_kg)
            twist += torque * dt
        if self._shoves:
            linear, angular = self._shoves.gained(self.now_ns, end_ns)
            velocity += linear
            twist += angular * self._inertia_kg_m2
        spin *= math.exp(-settings.spin_drag_n_m_s / self._inertia_kg_m2 * dt)
        spin += (twist + settings.torque_n_m * dt) / self._inertia_kg_m2

        if grip := self._grip_mps(end_ns, dt):
            spin_grip = grip * mass_kg * self._radius_m / self._inertia_kg_m2
            velocity *= max(0.0, 1 - grip / abs(velocity)) if velocity else 0.0
            spin *= max(0.0, 1 - spin_grip / abs(spin)) if spin else 0.0

        self.position += (self.velocity + velocity) * (dt / 2)
        self.heading_rad += (self.spin_radps + spin) * (dt / 2)
        self.velocity, self.spin_radps, self.now_ns = velocity, spin, end_ns
        if self._launch and self._floated_s:
            self._set_off()

    def _set_off(self) -> None:
        """The floor would stop a landed vehicle, so its first motion comes when it first floats."""
        (vx, vy, spin_radps), self._launch = self._launch, ()
        self.velocity += complex(vx, vy)
        self.spin_radps += spin_radps

    def _grip_mps(self, end_ns: int, dt: float) -> float:
        """The largest change of speed that Coulomb friction can make in this step."""
        floating_s = self._float(end_ns)
        rubbing_s = self._patches.coefficient(self.position) * floating_s if self._patches else 0.0
        if (grounded_s := dt - floating_s) > 1e-12:
            rubbing_s += self._settings.floor_friction * grounded_s
        return STANDARD_GRAVITY_MPS2 * rubbing_s

    def _float(self, end_ns: int) -> float:
        """How long in this step the bearings carry the vehicle."""
        floating_s = self._bearings.flow_s(self.now_ns, end_ns)
        if self._always_floats:
            floating_s = (end_ns - self.now_ns) / SECOND
        self._floated_s += floating_s
        return 0.0 if self._tank and self._floated_s > self._tank.bearing_air_s else floating_s
