"""A rigid craft and its target in low orbit. Each is integrated on its own, in inertial axes.

The target's frame has x radial, z normal to its orbit, and y along the track. The target holds
still in it, and nothing happens if the two touch.
"""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from bench.emulator.faults import Fault
from bench.emulator.injection import MassFaults, ServoFaults
from bench.emulator.rigid.body import RigidBody, Torque, times, turned
from bench.emulator.rigid.thrusters import ThrusterErrors, Thrusters
from bench.emulator.settings import Scale
from bench.emulator.space.low_orbit import (
    EARTH_GM_M3PS2,
    LONGEST_STEP_S,
    Cannonball,
    Forces,
    LowOrbit,
    sunlit,
)
from rt_core.clock import MILLISECOND, SECOND, nanoseconds
from rt_core.frames import SPACE_AXES, Matrix, Vector
from rt_core.messages import SAFE, Command, Truth
from rt_core.rigid_craft import Inertia, RigidCraft, inertia_matrix
from rt_core.rotations import (
    IDENTITY,
    Quaternion,
    Triple,
    between,
    compose,
    cross_matrix,
    from_matrix,
    from_quaternion,
    to_matrix,
    to_quaternion,
    unit,
)
from rt_core.settings import NonNegative, Positive, Settings

# While a valve may be open, the thrust is spread evenly over steps no longer than this.
_FIRING_STEP_NS, _COASTING_STEP_NS = 25 * MILLISECOND, SECOND
_INERTIAL = [
    *(f"true_inertial_{axis.position}" for axis in SPACE_AXES),
    *(f"true_inertial_{axis.velocity}" for axis in SPACE_AXES),
]


class Surface(Settings):
    """How a body meets the air and the sunlight. It is the same from every side."""

    area_m2: NonNegative = 1.0
    """The cross-section for drag and for solar radiation pressure."""
    drag_coefficient: Annotated[NonNegative, Field(le=10)] = 2.2
    """The drag coefficient, C_d."""
    reflectivity: Annotated[NonNegative, Field(le=2)] = 1.3
    """The coefficient of solar radiation pressure, C_r. It is 1 for a black body."""

    def cannonball(self, mass_kg: float) -> Cannonball:
        per_kg = self.area_m2 / mass_kg
        return Cannonball(self.drag_coefficient * per_kg, self.reflectivity * per_kg)


class OrbitingTarget(Surface):
    """The target, which never thrusts."""

    mass_kg: Positive = 500.0
    """The target's mass."""


class ChaserSettings(ThrusterErrors, Surface):
    """The emulated craft and its target, where they differ from what the controller is told."""

    start_m: Triple = (0.0, 0.0, 0.0)
    """Where the craft starts, in the target's frame."""
    start_mps: Triple = (0.0, 0.0, 0.0)
    """The velocity with which the craft starts, as seen in the target's frame."""
    start_quaternion: Quaternion = IDENTITY
    """The attitude in which the craft starts, as [w, x, y, z], in the target's frame."""
    start_radps: Triple = (0.0, 0.0, 0.0)
    """The angular velocity with which the craft starts, relative to the target's frame and in the
    body's axes."""
    mass_scale: Scale = 1.0
    """The true mass, as a multiple of the craft's."""
    inertia_kg_m2: Inertia | None = None
    """The true inertia tensor. Without it, the craft's is used."""
    noise_scale: NonNegative = 1.0
    """The true sensor noise, as a multiple of the stated noise."""
    gyro_bias_radps: Annotated[NonNegative, Field(le=1)] = 1e-4
    """The standard deviation of each gyro's seeded bias at the start, about each axis."""
    gyro_bias_drift_radps: Annotated[NonNegative, Field(le=1)] = 1e-6
    """The random walk of that bias: the standard deviation of its change in one second."""
    target: OrbitingTarget = OrbitingTarget()
    """The target's mass and surface, which set the difference in drag between the two."""


def gauge_names(craft: RigidCraft) -> list[str]:
    """The columns that the truth adds."""
    wheels = [f"true_wheel_{n + 1}_radps" for n in range(len(craft.wheels))]
    return ["true_delta_v_mps", "true_propellant_kg", "true_sunlit", *wheels, *_INERTIAL]


class Chaser:
    """`position` and `velocity` are relative to the target's frame, on the six axes of a tick.

    `inertial_attitude` is the attitude against the stars, as a rotation vector.
    """

    def __init__(
        self,
        craft: RigidCraft,
        orbit: LowOrbit,
        settings: ChaserSettings,
        seed: int,
        faults: Sequence[Fault] = (),
    ) -> None:
        self.now_ns = 0
        self._craft, self._orbit, self._settings = craft, orbit, settings
        self._forces = Forces(orbit)
        self._thrusters = Thrusters(craft, settings, seed, faults)
        self._mass_faults = MassFaults(faults)
        numbers = range(1, len(craft.wheels) + 1)
        self._wheel_faults = [ServoFaults(faults, seed, f"wheel.{n}") for n in numbers]
        self._command, self._expires_ns = SAFE, 0
        self._delta_v_mps = 0.0

        self._target = [*orbit.position_m, *orbit.velocity_mps]
        self._target_body = settings.target.cannonball(settings.target.mass_kg)
        axes, frame_radps = self._frame()
        velocity = settings.start_mps + cross_matrix(frame_radps) @ settings.start_m
        offset = np.concatenate([axes @ settings.start_m, axes @ velocity])
        self._state: list[float] = (self._target + offset).tolist()
        attitude = from_quaternion(settings.start_quaternion)
        self.body = RigidBody(
            inertia_matrix(settings.inertia_kg_m2 or craft.inertia_kg_m2),
            to_quaternion(compose(from_matrix(axes), attitude)),
            settings.start_radps + frame_radps @ to_matrix(attitude),
            craft.wheels,
        )
        self._relate()

    @property
    def wheel_shares(self) -> tuple[float, ...]:
        return tuple((self.body.wheel_n_m_s / self.body.most_n_m_s).tolist())

    def obey(self, command: Command) -> None:
        self._command, self._expires_ns = command, self.now_ns + command.hold_ns
        self._thrusters.obey(self.now_ns, command)

    def advance(self, to_ns: int) -> None:
        """Over one step of the orbit, the thrust's small effect is added to the free motion."""
        while self.now_ns < to_ns:
            end_ns = min(to_ns, self.now_ns + nanoseconds(LONGEST_STEP_S))
            full_kg = self._craft.mass_kg * self._settings.mass_scale
            mass_kg = self._mass_faults.mass_kg(self.now_ns, full_kg)
            mass_kg = max(mass_kg - self._thrusters.propellant_kg, mass_kg / 100)
            pushed = self._turn_and_thrust(end_ns, mass_kg)
            h = (end_ns - self.now_ns) / SECOND
            forces, sky = self._forces, self._forces.sky(self.now_ns / SECOND + h / 2)
            free = forces.stepped(self._state, self._settings.cannonball(mass_kg), sky, h)
            self._state = (free + pushed).tolist()
            self._target = forces.stepped(self._target, self._target_body, sky, h)
            self.now_ns = end_ns
        self._relate()

    def truth(self) -> Truth:
        wheels = zip(self._craft.wheels, self.wheel_shares, strict=True)
        values = [
            self._delta_v_mps,
            self._thrusters.propellant_kg,
            sunlit(self._state[:3], self._forces.sky(self.now_ns / SECOND).sun_m),
            *(wheel.speed_radps * share for wheel, share in wheels),
            *self._state,
        ]
        gauges = dict(zip(gauge_names(self._craft), values, strict=True))
        state = tuple(self.position.tolist()), tuple(self.velocity.tolist())
        return Truth(self.now_ns, *state, self._thrusters.impulse_n_s, gauges=gauges)

    def _turn_and_thrust(self, end_ns: int, mass_kg: float) -> Vector:
        """Advance the attitude, and give the change of position and velocity from the thrust."""
        t_ns, body, thrusters, pushed = self.now_ns, self.body, self._thrusters, np.zeros(6)
        while t_ns < end_ns:
            longest_ns = _FIRING_STEP_NS if thrusters.may_flow(t_ns) else _COASTING_STEP_NS
            is_commanded = self._command.armed and t_ns < self._expires_ns
            next_ns = min(end_ns, t_ns + longest_ns, self._expires_ns if is_commanded else end_ns)
            dt, middle_s = (next_ns - t_ns) / SECOND, ((t_ns + next_ns) / 2 - self.now_ns) / SECOND
            wheels_n_m = self._wheel_torques(t_ns) if is_commanded else 0.0
            field = self._gravity_gradient(middle_s) if self._orbit.gravity_gradient else None
            used_n_s, before = thrusters.impulse_n_s, body.quaternion
            if (impulse := thrusters.step(t_ns, next_ns)) is None:
                body.advance(dt, wheels_n_m=wheels_n_m, field=field)
            else:
                body.advance(dt, (impulse[3:] / dt).tolist(), wheels_n_m, field)
                kick = (impulse[:3] / mass_kg).tolist()
                gained = np.add(turned(before, kick), turned(body.quaternion, kick)) / 2
                pushed[:3] += gained * ((end_ns - self.now_ns) / SECOND - middle_s)
                pushed[3:] += gained
                self._delta_v_mps += (thrusters.impulse_n_s - used_n_s) / mass_kg
            t_ns = next_ns
        return pushed

    def _wheel_torques(self, t_ns: int) -> Vector | float:
        if not (asked := self._command.wheel_torques_n_m):
            return 0.0
        return np.multiply(asked, [each.gain(t_ns) if each else 1.0 for each in self._wheel_faults])

    def _gravity_gradient(self, after_s: float) -> Torque:
        """τ = 3μ/r⁵ r × I r, where the craft will be that long after the orbit's step began."""
        state, inertia = self._state, self.body.inertia
        place = [r + v * after_s for r, v in zip(state[:3], state[3:], strict=True)]
        size = 3 * EARTH_GM_M3PS2 / math.hypot(*place) ** 5

        def torque(quaternion: Sequence[float]) -> tuple[float, float, float]:
            x, y, z = turned(quaternion, place, back=True)
            a, b, c = times(inertia, x, y, z)
            return size * (y * c - z * b), size * (z * a - x * c), size * (x * b - y * a)

        return torque

    def _frame(self) -> tuple[Matrix, Vector]:
        """The target's axes as columns, and their angular velocity in those axes."""
        position, velocity = np.array(self._target[:3]), np.array(self._target[3:])
        momentum = cross_matrix(position) @ velocity
        up, normal = unit(position), unit(momentum)
        sky = self._forces.sky(self.now_ns / SECOND)
        sideways_mps2 = normal @ self._forces.acceleration(self._target, self._target_body, sky)
        radius_m, size = up @ position, normal @ momentum
        rate = np.array([radius_m * sideways_mps2 / size, 0.0, size / radius_m**2])
        return np.array([up, cross_matrix(normal) @ up, normal]).T, rate

    def _relate(self) -> None:
        axes, frame_radps = self._frame()
        position, velocity = np.subtract(self._state, self._target).reshape(2, 3) @ axes
        self.inertial_attitude = from_quaternion(self.body.quaternion)
        attitude = between(from_matrix(axes), self.inertial_attitude)
        rate = self.body.rate_radps - frame_radps @ to_matrix(attitude)
        self.position = np.concatenate([position, attitude])
        self.velocity = np.concatenate([velocity - cross_matrix(frame_radps) @ position, rate])
