"""What the controller is told about a vehicle. Positions and directions are in the body frame."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from rt_core.messages import Quantity
from rt_core.settings import Name, NonNegative, Number, Positive, Settings, Share, Switch

STANDARD_GRAVITY_MPS2 = 9.80665


class Swivel(Settings):
    """A servo that turns a nozzle up to `limit_rad` either side of its direction."""

    limit_rad: Annotated[Positive, Field(le=math.pi)]
    rate_radps: Positive
    tolerance_rad: Positive = 0.1


class Fan(Settings):
    """A fan is switched like a valve, and uses no air. Its thrust lags with this time constant."""

    spin_up_s: Annotated[NonNegative, Field(le=10)]


class Thruster(Settings):
    """`direction_rad` is the way it pushes the vehicle, anticlockwise from body +x.

    One that is declared `failed` keeps its number and its valve, and is never fired.
    """

    position_m: tuple[Number, Number]
    direction_rad: Number
    thrust_n: Positive
    swivel: Swivel | None = None
    fan: Fan | None = None
    failed: Switch = False


class Valves(Settings):
    """The control law runs, and each valve may pulse, once every `period_s`.

    With n valves open, each gives 1 / (1 + `droop` · (n − 1)) of its thrust. Fans do not count.
    """

    period_s: Annotated[Positive, Field(ge=0.001, le=10)]
    shortest_pulse_s: NonNegative = 0.0
    delay_s: Annotated[NonNegative, Field(le=1)] = 0.0
    droop: Share = 0.0

    @model_validator(mode="after")
    def _a_pulse_fits(self) -> Self:
        if self.shortest_pulse_s > self.period_s:
            raise ValueError(
                f"shortest_pulse_s is {self.shortest_pulse_s}; "
                f"it cannot exceed period_s, {self.period_s}"
            )
        return self


class Rotor(Settings):
    """A store of angular momentum, driven through the board's gimbal channel."""

    momentum_n_m_s: Positive
    torque_n_m: Positive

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
    impulse_n_s: Positive
    specific_impulse_s: Positive
    bearing_air_s: Positive

    def propellant_kg(self, impulse_n_s: float) -> float:
        return impulse_n_s / (self.specific_impulse_s * STANDARD_GRAVITY_MPS2)


class Sensor(Settings):
    """A sensor measures each quantity for which it states the noise of one reading.

    `latency_s` is delay that the device does not itself report. In flight a position that
    repeats exactly counts as lost, unless the sensor `repeats` because its readings are coarse.
    """

    rate_hz: Annotated[Positive, Field(le=2000)]
    position_noise_m: Positive | None = None
    heading_noise_rad: Positive | None = None
    yaw_rate_noise_radps: Positive | None = None
    latency_s: Annotated[NonNegative, Field(le=1)] = 0.0
    repeats: Switch = False

    @property
    def noise(self) -> dict[Quantity, float]:
        stated: dict[Quantity, float | None] = {
            "position_m": self.position_noise_m,
            "heading_rad": self.heading_noise_rad,
            "yaw_rate_radps": self.yaw_rate_noise_radps,
        }
        return {quantity: sigma for quantity, sigma in stated.items() if sigma is not None}

    @model_validator(mode="after")
    def _measures_something(self) -> Self:
        if not self.noise:
            raise ValueError(
                "state at least one of position_noise_m, heading_noise_rad and yaw_rate_noise_radps"
            )
        return self


class Vehicle(Settings):
    description: str = ""
    mass_kg: Positive
    inertia_kg_m2: Positive
    width_m: Positive
    valves: Valves
    thrusters: Annotated[tuple[Thruster, ...], Field(min_length=1)]
    cmg: Cmg | None = None
    wheel: Wheel | None = None
    tank: Tank | None = None
    sensors: Mapping[Name, Sensor]

    @property
    def swivels(self) -> tuple[Swivel, ...]:
        """In the order of their thrusters, as `Command.swivels_rad` lists them."""
        return tuple(thruster.swivel for thruster in self.thrusters if thruster.swivel)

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
    def _pose_is_observable(self) -> Self:
        measured = {quantity for sensor in self.sensors.values() for quantity in sensor.noise}
        for quantity in ("position_m", "heading_rad"):
            if quantity not in measured:
                raise ValueError(f"no entry in sensors measures {quantity}")
        return self
