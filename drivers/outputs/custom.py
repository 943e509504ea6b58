"""A user's own output: a class in a Python file, such as one that sets a Raspberry Pi's pins."""

from typing import Any, Self

from pydantic import model_validator

from drivers.outputs.output import Order, Output, OutputDriver
from drivers.outputs.signals import swivel_signals, thruster_signals
from drivers.ros2.settings import Ros2Settings
from rt_core.errors import InputError
from rt_core.user_code.classes import UserClass
from rt_core.vehicle import Vehicle


class CustomOutput(OutputDriver, UserClass):
    """An output of your own: a class with a method `send`."""

    @property
    def destination(self) -> str:
        return f"{self.name} in {self.file}"

    def open(self, vehicle: Vehicle, network: Ros2Settings) -> Output:
        try:
            return CustomSender(self, self.instance(["send"]))
        except ValueError as error:
            raise InputError(error) from None

    def carried(self, vehicle: Vehicle) -> set[str]:
        rotor = "wheel_torque" if vehicle.wheel else "gimbal_rate"
        return {*thruster_signals(vehicle), *swivel_signals(vehicle), "bearings", rotor}

    def check(self, vehicle: Vehicle) -> None:
        if not self.file.is_file():
            raise InputError(f"there is no file {self.file}")

    @model_validator(mode="after")
    def _reaches_the_board(self) -> Self:
        self.check_loads_elsewhere("an output runs in the board's process, which outlives a flight")
        return self


class CustomSender(Output):
    def __init__(self, settings: CustomOutput, theirs: Any) -> None:
        self._settings = settings
        self._theirs = theirs

    def send(self, now_ns: int, order: Order) -> None:
        self._theirs.send(order)

    def trouble(self, now_ns: int) -> None:
        """The class reports trouble by raising an exception from `send`."""

    def close(self) -> None:
        self._settings.close(self._theirs)
