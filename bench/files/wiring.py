"""A vehicle with its devices: the driver of each sensor, the link to the board, a gimbal servo."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from bench.files.calibration import with_calibration
from bench.files.ros_definitions import with_definition
from bench.files.target import TrackedTarget, with_inherited_tracker
from drivers import SensorSettings
from drivers.outputs import AnyOutput
from drivers.outputs.signals import swivel_signals, thruster_signals
from drivers.ros2.settings import Ros2Settings
from drivers.servos.dynamixel import Dynamixel
from firmware_interface.link import LinkSettings
from firmware_interface.pins import FirmwareSettings, Pinout
from firmware_interface.protocol import check_fits
from rt_core.input_health import BOARD
from rt_core.settings import Name
from rt_core.target import TARGET
from rt_core.vehicle import Vehicle


class WiredVehicle(Vehicle):
    sensors: Mapping[Name, Annotated[SensorSettings, BeforeValidator(with_calibration)]]
    """The vehicle's sensors, each under a name of your own. Together they must measure position and
    heading."""
    target: TrackedTarget | None = None
    """Another body that a tracker sees. Inspection and docking with no `target_m` follow it."""
    link: LinkSettings = LinkSettings()
    """The link to the actuator board."""
    gimbal: Dynamixel | None = None
    """A Dynamixel servo that turns the CMG's gimbal. Without it, the board drives the gimbal."""
    output: Annotated[AnyOutput, BeforeValidator(with_definition)] | None = None
    """The lab's own electronics, which `airbed board` drives. Without it, the valves are on the
    pins of a board that runs Airbed's firmware."""
    ros2: Ros2Settings | None = None
    """The ROS 2 network. Without it, topics are on loopback, in the domain `ROS_DOMAIN_ID`."""
    firmware: FirmwareSettings | None = None
    """The board and the pins that `airbed firmware` builds for."""

    @property
    def all_sensors(self) -> Mapping[str, SensorSettings]:
        """The vehicle's own sensors, and that of its target."""
        return {**self.sensors, TARGET: self.target.sensor} if self.target else self.sensors

    @property
    def network(self) -> Ros2Settings:
        return self.ros2 or Ros2Settings()

    @property
    def starts_board(self) -> bool:
        """Whether a flight starts `airbed board` itself, on the same computer."""
        return self.output is not None and self.link.kind != "udp"

    @property
    def pwm_wait_s(self) -> float:
        """The part of `valves.delay_s` for which a duty waits for the electronics' own period."""
        return self.valves.period_s / 2 if self.output and self.output.sends == "duties" else 0.0

    def pinout(self) -> Pinout:
        drives_gimbal = bool(self.rotor and not self.gimbal)
        return (self.firmware or FirmwareSettings()).pinout(self, drives_gimbal)

    @model_validator(mode="before")
    @classmethod
    def _target_shares_the_tracker(cls, table: Any) -> Any:
        return with_inherited_tracker(table)

    @model_validator(mode="after")
    def _can_be_wired(self) -> Self:
        if self.target:
            self.target.check_apart_from(self.sensors)
        check_fits(len(self.channels), len(self.swivels))
        if BOARD in self.sensors:
            raise ValueError(f"a sensor cannot be named {BOARD}, which is the actuator board")
        if self.gimbal and not self.cmg:
            raise ValueError("gimbal is the servo that turns a cmg, and this vehicle has none")
        if self.firmware:
            self.pinout()
        return self

    @model_validator(mode="after")
    def _output_suits(self) -> Self:
        if not (output := self.output):
            return self
        if self.link.port or self.link.kind in ("radio", "xbee"):
            raise ValueError(
                "`airbed board` drives the output, so link cannot be a serial port or a radio. "
                'Remove link (link = "none" removes an inherited one), or make its kind "udp"'
            )
        if output.sends != "duties" and any(t.is_proportional for t in self.thrusters):
            raise ValueError('a proportional fan needs output.sends = "duties"')
        try:
            carried = output.carried(self)
        except ValueError as error:
            raise ValueError(f"output: {error}") from None
        needed = thruster_signals(self) + swivel_signals(self)
        needed += ["wheel_torque"] if self.wheel else []
        needed += ["gimbal_rate"] if self.cmg and not self.gimbal else []
        if missing := [signal for signal in needed if signal not in carried]:
            raise ValueError(f"output does not send {', '.join(missing)}")
        if not (self.always_floats or "bearings" in carried):
            raise ValueError(
                "output does not send bearings, so Airbed cannot land this vehicle. "
                'Send that signal, or set bearings = "always-on"'
            )
        return self
