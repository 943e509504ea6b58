"""How the emulated world differs from what the controller is told."""

import random
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from bench.emulator.scene import Scene
from bench.files.wiring import WiredVehicle
from rt_core.errors import InputError, choices
from rt_core.settings import Count, Name, NonNegative, Number, Positive, Settings, Share, Switch
from rt_core.valves import DeadTime

Roughness = Literal["none", "lab", "harsh"]
Scale = Annotated[Positive, Field(ge=0.01, le=100)]
_Duration = Annotated[Positive, Field(ge=0.001)]


def _pose_or_state(numbers: tuple[float, ...]) -> tuple[float, ...]:
    if len(numbers) not in (3, 6):
        raise ValueError(
            f"found {len(numbers)} numbers; give x, y and heading, or those and then their rates"
        )
    return numbers


_Start = Annotated[tuple[Number, ...], AfterValidator(_pose_or_state)]


class SensorErrors(Settings):
    """How an emulated sensor differs from what the vehicle file states."""

    latency_s: Annotated[NonNegative, Field(le=10)] = 0.0
    """The true delay from taking a reading to its arrival."""
    latency_jitter_s: Annotated[NonNegative, Field(le=1)] = 0.0
    """The mean of a random delay that is added to each reading's latency. It is exponentially
    distributed, and readings still arrive in order."""
    stamped: Switch = False
    """Whether each reading carries the time at which it was taken. If not, it is stamped on
    arrival."""
    jitter: Annotated[Share, Field(le=0.9)] = 0.0
    """Each interval between readings varies by up to this share."""
    rate_error: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    """The share by which the sensor's rate is steadily off."""
    noise_scale: NonNegative = 1.0
    """The true noise, as a multiple of the stated noise."""
    correlated_share: Share = 0.0
    """The share of the noise's variance that is correlated in time. The rest is white."""
    correlation_time_s: _Duration = 1.0
    """The time constant of the correlated noise, which is a first-order Gauss-Markov process."""
    outlier_share: Share = 0.0
    """The share of readings that are wild."""
    outlier_sigmas: Positive = 10.0
    """The standard deviation of a wild reading, as a multiple of the true noise."""
    mount_error_m: tuple[Number, Number] = (0.0, 0.0)
    """Where the tracked point really is, from where the vehicle file says, in the body frame."""
    position_bias_m: tuple[Number, Number] = (0.0, 0.0)
    """A constant error in x and y."""
    heading_bias_rad: Number = 0.0
    """A constant error in heading."""
    yaw_rate_bias_radps: Number = 0.0
    """A constant error in yaw rate."""
    scene: Scene | None = None
    """For a camera, the imperfections of its pictures."""


class BatterySettings(Settings):
    """The battery that feeds the fans. A fan's thrust goes with the square of the voltage."""

    charge: Share = 1.0
    """The state of charge at the start, as a share of a full battery."""
    fan_s: Positive = 1200.0
    """How long a full charge runs one fan."""
    empty_voltage: Share = 0.8
    """The voltage when it is nearly empty, as a share of the full voltage."""
    drop_per_fan: Annotated[Share, Field(le=0.1)] = 0.01
    """The share of the voltage that is lost for each other fan that is running."""


class FrictionSettings(Settings):
    """Coulomb friction while afloat, in seeded patches."""

    coefficient: Share
    """The mean coefficient of friction."""
    variation: Share = 0.8
    """The share by which the coefficient differs from place to place, at most."""
    patch_m: Annotated[Positive, Field(ge=0.001)] = 0.3
    """The size of a patch."""


class TetherSettings(Settings):
    """A cable that hangs from above, and acts as a linear and a torsional spring."""

    anchor_m: tuple[Number, Number]
    """The point on the table that the cable hangs above."""
    attachment_m: tuple[Number, Number] = (0.0, 0.0)
    """Where the cable is fixed to the vehicle, in the body frame."""
    pull_n_per_m: NonNegative = 0.0
    """The stiffness with which it pulls towards its anchor."""
    twist_n_m_per_rad: NonNegative = 0.0
    """The stiffness with which it turns the vehicle."""
    untwisted_rad: Number = 0.0
    """The heading at which it gives no torque."""


class RadioSettings(Settings):
    """The emulated radio link to the board, which is the same in both directions."""

    baud: Annotated[int, Field(strict=True, ge=300, le=4_000_000)] | None = None
    """The data rate over the air. Without it, the link's own rate is used."""
    delay_s: Annotated[NonNegative, Field(le=10)] = 0.0
    """The fixed delay of each packet."""
    jitter_s: Annotated[NonNegative, Field(le=10)] = 0.0
    """The largest random delay that is added to that."""
    loss: Share = 0.0
    """The share of packets that are lost."""
    corruption: Share = 0.0
    """The share of bytes that are corrupted."""


class ElectronicsSettings(Settings):
    """The lab's own electronics, behind `vehicle.output`."""

    timeout_s: Positive | None = None
    """They close the valves after this long without an order. Without it, they never do."""
    takes: Literal["latest", "first"] = "latest"
    """Which duties their PWM uses: the `latest` to come before each of its periods, as a hardware
    timer does, or the `first` to come during each, from that moment on."""
    phase: Share | None = None
    """When their PWM's first period starts, as a share of the period. Without it, the seed chooses.
    """


class EmulatedTargetSettings(Settings):
    """The true motion of the target that `vehicle.target` senses."""

    start: _Start
    """The target's x (m), y (m) and heading (rad) at the start of the run. Three more numbers give
    its velocity in x and y (m/s) and its yaw rate (rad/s)."""
    steady: Switch = False
    """Whether the target keeps its velocity and yaw rate exactly, as on a turntable. Otherwise it
    floats, with random accelerations as large as the vehicle's."""
    sensor: SensorErrors | None = None
    """The errors of the target's tracker. Without it, the noise and timing are those of the
    vehicle's first position sensor."""

    @property
    def state(self) -> tuple[float, ...]:
        """All six numbers of `start`."""
        return (*self.start, 0.0, 0.0, 0.0)[:6]


class EmulatorSettings(Settings):
    """The emulated table and vehicle, where they differ from the vehicle file."""

    roughness: Roughness = "none"
    """A profile that gives many of the other keys their values. `lab` is as rough as real logs
    show, and `harsh` adds a badly described vehicle and a slow tracker. Any key that you set wins
    over it."""
    start: _Start = (0.0, 0.0, 0.0)
    """Where the vehicle starts: x (m), y (m) and heading (rad). Three more numbers give it a
    velocity in x and y (m/s) and a yaw rate (rad/s), from the moment that it first floats."""
    mass_kg: Positive | None = None
    """The true mass with a full tank. Without it, the vehicle's is used."""
    inertia_kg_m2: Positive | None = None
    """The true moment of inertia. Without it, the vehicle's is used."""
    mass_scale: Scale = 1.0
    """The true mass, as a multiple of the vehicle's. `mass_kg` takes its place."""
    inertia_scale: Scale = 1.0
    """The true moment of inertia, as a multiple of the vehicle's. `inertia_kg_m2` takes its
    place."""
    centre_of_mass_error_m: Annotated[NonNegative, Field(le=1)] = 0.0
    """How far the centre of mass is, in a seeded direction, from the point from which the
    thrusters' positions were measured. The sensors still see the centre of mass."""
    thrust_n: tuple[NonNegative, ...] | None = None
    """The true thrust of each thruster. It takes the place of `thrust_scale` and
    `thrust_error`."""
    thrust_scale: Scale = 1.0
    """The true thrust of every thruster, as a multiple of the vehicle's."""
    thrust_error: Share = 0.05
    """Each thruster's thrust is off by a seeded share of up to this."""
    nozzle_misalignment_rad: Annotated[NonNegative, Field(le=1)] = 0.0
    """Each thruster's direction is off by this angle, to a seeded side."""
    pulse_scatter: Share = 0.0
    """The standard deviation of the thrust from one pulse to the next, as a share of the thrust."""
    valve_droop: Share | None = None
    """The true `valves.droop`. Without it, the vehicle's is used."""
    valve_delay_s: Annotated[NonNegative, Field(le=1)] | None = None
    """The true `valves.delay_s`. Without it, the vehicle's is used, less half a period if its
    output sends duties, because the wait for that PWM is emulated too."""
    valve_dead_time_s: DeadTime | None = None
    """The true `valves.dead_time_s`. Without it, the vehicle's is used."""
    valve_rise_s: NonNegative = 0.002
    """The time constant with which a valve's flow rises and falls."""
    bearing_delay_s: NonNegative = 0.05
    """The delay from switching the air bearings until they lift or drop the vehicle."""
    floor_friction: Positive = 0.3
    """The coefficient of friction while the vehicle is not afloat."""
    slope_rad: Annotated[NonNegative, Field(le=0.1)] = 0.0
    """The slope of the table."""
    slope_direction_rad: Number | None = None
    """The direction in which the table falls. Without it, the seed chooses one."""
    slope_variation_rad: Annotated[NonNegative, Field(le=0.1)] = 0.0
    """The RMS, on each axis, of a further slope that varies from place to place."""
    slope_wavelength_m: Annotated[Positive, Field(ge=0.001)] = 1.0
    """The typical length of the waves in which that slope varies."""
    floor_seed: Count | None = None
    """The seed of the floor's slope, waves and patches, so that runs with different seeds can share
    one floor. Without it, the scenario's seed is used."""
    random_acceleration_mps2: Annotated[NonNegative, Field(le=1)] = 0.0
    """The RMS, on each axis, of a random acceleration, as from draughts and the air bearings."""
    random_acceleration_radps2: Annotated[NonNegative, Field(le=10)] = 0.0
    """The RMS of a random angular acceleration."""
    random_acceleration_time_s: _Duration = 1.5
    """The time constant of both random accelerations, which are first-order Gauss-Markov
    processes."""
    drag_n_s_m: NonNegative = 0.005
    """The viscous drag on translation."""
    spin_drag_n_m_s: NonNegative = 1e-4
    """The viscous drag on rotation."""
    torque_n_m: Number = 0.0
    """A constant disturbance torque."""
    battery: BatterySettings | None = None
    """The battery that feeds the fans. Without it, their thrust never fades."""
    friction: FrictionSettings | None = None
    """Coulomb friction while afloat. Without it, there is none."""
    tether: TetherSettings | None = None
    """A cable that pulls and twists the vehicle. Without it, there is none."""
    firmware: Literal["python", "avr"] = "python"
    """The emulated board: a model in Python, or the real firmware on a simulated AVR chip."""
    electronics: ElectronicsSettings | None = None
    """How the electronics behind `vehicle.output` behave."""
    radio: RadioSettings | None = None
    """The delays and losses of the link to the board. Without it, there are none."""
    sensors: Mapping[Name, SensorErrors] = {}
    """The errors of each sensor, under the name that the vehicle gives it."""
    target: EmulatedTargetSettings | None = None
    """The target that `vehicle.target` senses. The controller is told nothing of this."""

    @property
    def start_pose(self) -> tuple[float, float, float]:
        return self.start[0], self.start[1], self.start[2]

    def target_errors(self, vehicle: WiredVehicle) -> SensorErrors:
        if self.target and self.target.sensor:
            return self.target.sensor
        name = next(name for name, each in vehicle.sensors.items() if "position_m" in each.noise)
        # A bias that both bodies shared would cancel, and so flatter a docking.
        biases = {"mount_error_m", "position_bias_m", "heading_bias_rad"}
        return SensorErrors(**self.sensors.get(name, SensorErrors()).model_dump(exclude=biases))

    def check_has_target(self, vehicle: WiredVehicle) -> None:
        """Only a rig that is emulated needs this."""
        if vehicle.target and not self.target:
            raise InputError(
                "vehicle.target senses a target, and the emulator has none. Give "
                "emulator.target.start: its x, y and heading, and their rates if it moves"
            )

    def true_delay_s(self, vehicle: WiredVehicle) -> float:
        stated_s = max(0.0, vehicle.valves.delay_s - vehicle.pwm_wait_s)
        return stated_s if self.valve_delay_s is None else self.valve_delay_s

    def check_against(self, vehicle: WiredVehicle) -> None:
        if self.target and not vehicle.target:
            raise ValueError("emulator.target needs a [vehicle.target], which senses it")
        if self.thrust_n is not None and len(self.thrust_n) != len(vehicle.thrusters):
            raise ValueError(
                f"emulator.thrust_n lists {len(self.thrust_n)} thrusts, "
                f"and the vehicle has {len(vehicle.thrusters)} thrusters"
            )
        for name in self.sensors:
            if name not in vehicle.sensors:
                raise ValueError(
                    f"emulator.sensors.{name} is not one of the vehicle's sensors. "
                    + choices(name, vehicle.sensors)
                )


def stream(seed: int, purpose: str) -> random.Random:
    """Each purpose has its own random numbers, so adding one does not disturb the others."""
    return random.Random(f"{seed}/{purpose}")
