"""What the controller is told about a vehicle. Positions and directions are in the body frame."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rt_core.frames import TABLE_AXES
from rt_core.messages import Layout, Quantity
from rt_core.settings import Name, NonNegative, Number, Positive, Settings, Switch
from rt_core.valves import Valves

STANDARD_GRAVITY_MPS2 = 9.80665
# Measured in the public logs of the Stanford and Kentucky vehicles.
USUAL_JITTER_S = 0.006
# The key of a sensor that states the noise of each quantity.
NOISE_KEYS: dict[Quantity, str] = {
    "position_m": "position_noise_m",
    "heading_rad": "heading_noise_rad",
    "yaw_rate_radps": "yaw_rate_noise_radps",
}


def corner_radius_m(width_m: float) -> float:
    """For every clearance, a vehicle counts as the circle through its corners."""
    return width_m / math.sqrt(2)


class Swivel(Settings):
    """A servo that turns a nozzle, for thrust vectoring."""

    limit_rad: Annotated[Positive, Field(le=math.pi)]
    """How far the servo can turn the nozzle to either side of the thruster's `direction_rad`."""
    rate_radps: Positive
    """How fast the servo turns the nozzle."""
    tolerance_rad: Positive = 0.1
    """A pulse waits until the nozzle is within this angle of its commanded direction."""


class Fan(Settings):
    """A fan, which uses no air. Unless it is proportional, it is switched like a valve."""

    spin_up_s: Annotated[NonNegative, Field(le=10)]
    """The time constant of the first-order lag between switching the fan and its thrust."""
    proportional: Switch = False
    """Whether the fan's thrust can be set anywhere from zero to `thrust_n`. It then gives a steady
    thrust through each period, and has no shortest pulse or dead time.
    """
    reversible: Switch = False
    """Whether the fan can also push the opposite way, with the same thrust. It cannot swivel."""


class Thruster(Settings):
    """One thruster: a nozzle with an on/off valve, or a fan."""

    position_m: tuple[Number, Number]
    """Where the thrust acts, as [x, y] from the centre of mass, with x forward and y to the left.
    """
    direction_rad: Number
    """The direction in which the thruster pushes the vehicle, anticlockwise from body +x. It is
    opposite to the jet.
    """
    thrust_n: Positive
    """The steady force of this thruster when it is the only one that is on."""
    swivel: Swivel | None = None
    """The servo that turns this nozzle. If it is left out, the direction is fixed."""
    fan: Fan | None = None
    """Makes this thruster a fan, which uses no air. If it is left out, the thruster is a nozzle
    with a valve.
    """
    failed: Switch = False
    """Whether the thruster is known to have failed. A failed thruster keeps its number and its
    valve, and is never fired.
    """

    @property
    def is_proportional(self) -> bool:
        return bool(self.fan and self.fan.proportional)

    @property
    def is_reversible(self) -> bool:
        return bool(self.fan and self.fan.reversible)

    @model_validator(mode="after")
    def _reverses_or_swivels(self) -> Self:
        if self.is_reversible and self.swivel:
            raise ValueError("a reversible fan cannot swivel; leave out swivel or fan.reversible")
        return self


class Rotor(Settings):
    """A momentum exchange device, driven through the board's gimbal channel."""

    momentum_n_m_s: Positive
    """The angular momentum of the rotor. For a reaction wheel, give it at full speed."""
    torque_n_m: Positive
    """The largest torque that the device can apply to the vehicle. For a control moment gyro, give
    it with the gimbal centred.
    """

    @property
    def gimbal_rate_radps(self) -> float:
        return self.torque_n_m / self.momentum_n_m_s


class Cmg(Rotor):
    """A single-gimbal control moment gyro. Its torque on the body is −h cos(δ) dδ/dt."""


class Wheel(Rotor):
    """A reaction wheel. The gimbal's angle δ stands for its momentum, with 1 rad at full speed.

    Its torque on the body is −h dδ/dt.
    """


class Tank(Settings):
    """The air that a full tank holds for the thrusters and for the air bearings."""

    impulse_n_s: Positive
    """The total impulse that the thrusters can deliver from a full tank."""
    specific_impulse_s: Positive
    """The specific impulse of the thrusters, which converts the impulse used into a mass of
    propellant.
    """
    bearing_air_s: Positive
    """How long the air bearings can float the vehicle on a full tank."""

    def propellant_kg(self, impulse_n_s: float) -> float:
        return impulse_n_s / (self.specific_impulse_s * STANDARD_GRAVITY_MPS2)


class Sensor(Settings):
    """A sensor measures each quantity for which the noise of one reading is given."""

    rate_hz: Annotated[Positive, Field(le=2000)]
    """How many readings the sensor gives each second. Vicon, and NatNet before version 2.7, are
    timed by counting frames, so for them it must be within 1 % of the true frame rate.
    """
    position_noise_m: Positive | None = None
    """The standard deviation of one position reading, along each axis. If it is left out, this
    sensor is not used for position.
    """
    heading_noise_rad: Positive | None = None
    """The standard deviation of one heading reading. If it is left out, this sensor is not used for
    heading.
    """
    yaw_rate_noise_radps: Positive | None = None
    """The standard deviation of one yaw rate reading. If it is left out, this sensor is not used
    for yaw rate.
    """
    latency_s: Annotated[NonNegative, Field(le=1)] = 0.0
    """The delay from taking a reading to receiving it, apart from any delay that the device reports
    itself.
    """
    timing_jitter_s: Annotated[NonNegative, Field(le=1)] = USUAL_JITTER_S
    """The standard deviation of the error in a reading's time. The Kalman filter adds the speed
    times this to the noise of a position or a heading. The default is that of two labs' logs.
    """
    repeats: Switch = False
    """Whether a working sensor can give exactly the same position or camera image twice, as a
    coarse one can. If not, a repeat in flight or a position of exactly zero counts as a lost
    reading.
    """

    @property
    def noise(self) -> dict[Quantity, float]:
        stated = {quantity: getattr(self, key) for quantity, key in NOISE_KEYS.items()}
        return {quantity: sigma for quantity, sigma in stated.items() if sigma is not None}

    @model_validator(mode="after")
    def _measures_something(self) -> Self:
        if not self.noise:
            raise ValueError(
                "state at least one of position_noise_m, heading_noise_rad and yaw_rate_noise_radps"
            )
        return self


class Vehicle(Settings):
    """A planar air-bearing vehicle: its mass properties, actuators and sensors."""

    description: str = ""
    """One line about the vehicle, for reports."""
    mass_kg: Positive
    """The mass of the vehicle with full tanks."""
    inertia_kg_m2: Positive
    """The moment of inertia about the vertical axis through the centre of mass."""
    width_m: Positive
    """The side of a square that contains the vehicle. It sets the clearance from the table's edge
    and from keep-out zones.
    """
    length_scale_m: Annotated[Positive, Field(ge=1e-4, le=100)] = 0.02
    """The position error that justifies full thrust. It sets the default gains of every law, and a
    smaller value gives stiffer control that uses more air. `adrc` takes at least 0.04 m.
    """
    bearings: Literal["switched", "always-on"] = "switched"
    """Whether the board can shut the air bearings, and so land the vehicle. With `always-on` the
    vehicle is afloat from the start, and brakes to rest with its thrusters when the flight ends.
    """
    valves: Valves
    """The control period, and the timing and air supply that all the valves share."""
    thrusters: Annotated[tuple[Thruster, ...], Field(min_length=1)]
    """The nozzles and fans. They are numbered from 1, in this order."""
    cmg: Cmg | None = None
    """A single-gimbal control moment gyro, which cannot be combined with a `wheel`. If it is left
    out, the vehicle has none.
    """
    wheel: Wheel | None = None
    """A reaction wheel, which cannot be combined with a `cmg`. If it is left out, the vehicle has
    none.
    """
    tank: Tank | None = None
    """The capacity of the air supply. If it is left out, the air is taken to be unlimited."""
    sensors: Mapping[Name, Sensor]
    """The sensors, each under a name of your choice. Together they must measure position and
    heading.
    """

    @property
    def swivels(self) -> tuple[Swivel, ...]:
        """In the order of their thrusters, as `Command.swivels_rad` lists them."""
        return tuple(thruster.swivel for thruster in self.thrusters if thruster.swivel)

    @property
    def channels(self) -> tuple[Thruster, ...]:
        """What each pulse of a command fires: every thruster, then each reversible fan reversed."""
        backwards = [
            each.model_copy(update={"direction_rad": each.direction_rad + math.pi})
            for each in self.thrusters
            if each.is_reversible
        ]
        return (*self.thrusters, *backwards)

    @property
    def fans(self) -> tuple[int, ...]:
        """The index of each thruster that is a fan."""
        return tuple(n for n, each in enumerate(self.thrusters) if each.fan)

    @property
    def reversible_fans(self) -> tuple[int, ...]:
        """The index of each thruster that has a second, reversed channel."""
        return tuple(n for n, each in enumerate(self.thrusters) if each.is_reversible)

    @property
    def channel_owners(self) -> tuple[int, ...]:
        """The index of the thruster that each channel belongs to."""
        return (*range(len(self.thrusters)), *self.reversible_fans)

    def layout(self, gauges: tuple[str, ...] = ()) -> Layout:
        """The shape of this vehicle's frames in a log."""
        numbered = list(enumerate(self.thrusters, start=1))
        return Layout(
            TABLE_AXES,
            len(self.channels),
            len(self.swivels),
            gauges,
            reversible=tuple(index + 1 for index in self.reversible_fans),
            proportional=tuple(number for number, each in numbered if each.is_proportional),
        )

    @property
    def always_floats(self) -> bool:
        return self.bearings == "always-on"

    @property
    def radius_m(self) -> float:
        return corner_radius_m(self.width_m)

    @property
    def rotor(self) -> Rotor | None:
        return self.cmg or self.wheel

    @model_validator(mode="after")
    def _has_one_rotor(self) -> Self:
        if self.cmg and self.wheel:
            raise ValueError(
                'give a cmg or a wheel, not both; cmg = "none" removes an inherited one'
            )
        return self

    @model_validator(mode="after")
    def _only_valves_rest(self) -> Self:
        if self.valves.shortest_off_s and all(each.fan for each in self.thrusters):
            raise ValueError(
                "valves.shortest_off_s and valves.longest_pulse_s apply to the valves of nozzles, "
                "and this vehicle has only fans"
            )
        return self

    @model_validator(mode="after")
    def _pose_is_observable(self) -> Self:
        measured = {quantity for sensor in self.sensors.values() for quantity in sensor.noise}
        for quantity in ("position_m", "heading_rad"):
            if quantity not in measured:
                raise ValueError(f"no entry in sensors measures {quantity}")
        return self
