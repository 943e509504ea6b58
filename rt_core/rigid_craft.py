"""What the controller is told about a craft with six degrees of freedom.

Positions and directions are in the body's axes, from the centre of mass.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from rt_core.frames import Matrix
from rt_core.messages import Quantity
from rt_core.rotations import Direction, Triple
from rt_core.settings import Name, NonNegative, Positive, Settings, Switch
from rt_core.valves import Valves
from rt_core.vehicle import Rotor, Sensor

# Files give a tensor to a few digits, and a flat plate lies on the edge of what is possible.
_INERTIA_TOLERANCE = 1e-3
_NOISE_KEYS: dict[Quantity, str] = {
    "position_m": "position_noise_m",
    "quaternion": "attitude_noise_rad",
    "body_rate_radps": "body_rate_noise_radps",
}


def _as_tensor(written: Any) -> Any:
    if not (isinstance(written, list | tuple) and len(written) == 3):
        raise ValueError("give the three principal moments, or the tensor as three rows of three")
    if any(isinstance(each, list | tuple) for each in written):
        return written
    x, y, z = written
    return [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]]


def _is_of_a_body(rows: tuple[Triple, Triple, Triple]) -> tuple[Triple, Triple, Triple]:
    tensor = np.array(rows)
    if np.abs(tensor - tensor.T).max() > _INERTIA_TOLERANCE * np.abs(tensor).max():
        raise ValueError("no body has this inertia: the tensor must be symmetric")
    least, middle, most = moments = np.linalg.eigvalsh((tensor + tensor.T) / 2)
    found = "its principal moments are {:.4g}, {:.4g} and {:.4g}".format(*moments)
    if least <= 1e-6 * abs(most):
        raise ValueError(f"no body has this inertia: {found}, and each must be above zero")
    if most > (least + middle) * (1 + _INERTIA_TOLERANCE):
        raise ValueError(
            f"no body has this inertia: {found}, and the largest cannot exceed the sum of the "
            "other two"
        )
    return rows


_Tensor = tuple[Triple, Triple, Triple]
Inertia = Annotated[
    _Tensor,
    BeforeValidator(_as_tensor, json_schema_input_type=Triple | _Tensor),
    AfterValidator(_is_of_a_body),
]


def inertia_matrix(rows: Inertia) -> Matrix:
    tensor = np.array(rows)
    return np.asarray((tensor + tensor.T) / 2)


class SpaceThruster(Settings):
    """One fixed nozzle with an on/off valve."""

    position_m: Triple
    """Where the thrust acts, as [x, y, z] from the centre of mass."""
    direction: Direction
    """The direction in which the thruster pushes the craft, as a vector of any length. It is
    opposite to the jet."""
    thrust_n: Positive
    """The steady force of this thruster when it is the only one that is on."""
    failed: Switch = False
    """Whether the thruster is known to have failed. A failed thruster keeps its number, and is
    never fired."""


class SpaceWheel(Rotor):
    """One reaction wheel."""

    axis: Direction
    """The wheel's spin axis, as a vector of any length."""
    speed_radps: Positive = 628.3
    """The speed at which the wheel saturates. The default is 6,000 rpm."""


class RigidCraftSensor(Settings):
    """A sensor that is read on every tick. It measures each quantity whose noise is given."""

    position_noise_m: Positive | None = None
    """For relative navigation, the noise of one reading of the craft's position in the target's
    frame, on each axis and at no range."""
    range_noise_share: Annotated[NonNegative, Field(le=0.1)] = 0.0
    """The share of the range to the target that is added to `position_noise_m`."""
    attitude_noise_rad: Positive | None = None
    """For a star tracker, the noise of one reading of attitude, about each axis."""
    body_rate_noise_radps: Positive | None = None
    """For a gyro, the noise of one reading about each axis. A reading is the mean rate over one
    `loop.period_s`, so this is the angle random walk in rad/√s, divided by the root of that."""

    @property
    def noise(self) -> dict[Quantity, float]:
        stated = {quantity: getattr(self, key) for quantity, key in _NOISE_KEYS.items()}
        return {quantity: sigma for quantity, sigma in stated.items() if sigma is not None}

    @model_validator(mode="after")
    def _measures_something(self) -> Self:
        if not self.noise:
            raise ValueError(f"state at least one of {', '.join(_NOISE_KEYS.values())}")
        return self


class TickedSensor(Sensor):
    """A sensor in orbit, as the supervisor and the estimators see it."""

    timing_jitter_s: float = 0.0
    measures: Mapping[Quantity, float]

    @property
    def noise(self) -> dict[Quantity, float]:
        return dict(self.measures)


class RigidCraft(Settings):
    """A rigid spacecraft: its mass properties, actuators and sensors."""

    mass_kg: Positive
    """The mass of the craft with a full tank."""
    inertia_kg_m2: Inertia
    """The inertia tensor about the centre of mass, as three rows, so that the angular momentum is
    this times the angular velocity. Three numbers are the diagonal alone."""
    length_scale_m: Annotated[Positive, Field(ge=1e-4, le=100)] = 0.02
    """The position error that justifies full thrust. It sets the default gains of every law."""
    specific_impulse_s: Positive = 60.0
    """The specific impulse of the thrusters, which converts the impulse used into a mass of
    propellant. The default is about that of cold nitrogen."""
    propellant_kg: Positive | None = None
    """The propellant in a full tank. Without it, half of the craft's mass may be burnt."""
    valves: Valves
    """The control period, and the timing and supply that all the valves share."""
    thrusters: Annotated[tuple[SpaceThruster, ...], Field(min_length=1, max_length=64)]
    """The nozzles, numbered from 1 in this order. Without the wheels, they must be able to push
    along and turn about each axis in both senses."""
    wheels: Annotated[tuple[SpaceWheel, ...], Field(max_length=8)] = ()
    """The reaction wheels, numbered from 1 in this order."""
    sensors: Mapping[Name, RigidCraftSensor]
    """The sensors, each under a name of your choice. Together they must measure position, attitude
    and angular rate."""

    def timed_sensors(self, period_s: float) -> dict[str, Sensor]:
        return {
            name: TickedSensor(rate_hz=1 / period_s, measures=sensor.noise)
            for name, sensor in self.sensors.items()
        }

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        for quantity, key in _NOISE_KEYS.items():
            if not any(quantity in sensor.noise for sensor in self.sensors.values()):
                raise ValueError(f"no entry in sensors gives {key}")
        if (self.propellant_kg or 0.0) >= self.mass_kg:
            raise ValueError("propellant_kg must be less than mass_kg, which includes it")
        return self
