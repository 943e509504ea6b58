"""The actuator logic of Hall and Romano (2010), for two opposed swivelling thrusters and a CMG.

The sharing is derived from the geometry, because the paper's equations 58 to 69 carry misprints.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from controllers.allocation.drive import Allocation, TableDrive
from controllers.allocation.geometry import clip
from controllers.allocation.modulation import Burn
from rt_core.frames import Vector, table_to_body, wrap
from rt_core.settings import Positive, Settings, Share, Switch
from rt_core.vehicle import Thruster, Vehicle

# Desaturation ends within this angle of zero.
_CENTRED_RAD = 0.05


class SchmittSettings(Settings):
    """The defaults are the paper's table 4.

    Past `desaturate_at_rad` the gimbal is driven home, with `desaturation_share` of the torque
    that one thruster can cancel.
    """

    kind: Literal["schmitt"] = "schmitt"
    use_cmg: Switch = True
    force_on_n: Positive = 0.161
    force_off_n: Positive = 0.156
    torque_on_n_m: Positive = 0.0247
    torque_off_n_m: Positive = 0.0237
    desaturate_at_rad: Annotated[Positive, Field(lt=math.pi / 2)] = math.radians(75)
    desaturation_share: Annotated[Share, Field(gt=0)] = 0.5

    @model_validator(mode="after")
    def _off_is_below_on(self) -> Self:
        if self.force_off_n > self.force_on_n or self.torque_off_n_m > self.torque_on_n_m:
            raise ValueError("a trigger's off level cannot exceed its on level")
        return self

    def build(self, vehicle: Vehicle) -> TableDrive:
        return TableDrive(vehicle, SchmittAllocator(self, vehicle), carry_remainders=False)


@dataclass
class SchmittTrigger:
    """Gives ±`output` from when its input passes `on` until it falls back below `off`."""

    on: float
    off: float
    output: float
    _sign: float = 0.0

    def __call__(self, signal: float) -> float:
        if abs(signal) >= self.on:
            self._sign = math.copysign(1.0, signal)
        elif signal * self._sign < self.off:
            self._sign = 0.0
        return self._sign * self.output


class SchmittAllocator:
    def __init__(self, settings: SchmittSettings, vehicle: Vehicle) -> None:
        if not _opposed_pair(vehicle.thrusters):
            raise ValueError(
                "schmitt allocation needs exactly two working thrusters on the body's x axis, "
                "each pushing towards the centre and swivelling ±90°"
            )
        self._settings = settings
        self._thrusters = vehicle.thrusters
        self._cmg = vehicle.cmg if settings.use_cmg else None
        self._desaturating = False
        thrust_n = min(thruster.thrust_n for thruster in vehicle.thrusters)
        self._torque_n_m = thrust_n * min(abs(each.position_m[0]) for each in vehicle.thrusters)
        force = settings.force_on_n, settings.force_off_n, thrust_n / math.sqrt(2)
        self._x, self._y = SchmittTrigger(*force), SchmittTrigger(*force)
        self._heading = SchmittTrigger(
            settings.torque_on_n_m, settings.torque_off_n_m, self._torque_n_m
        )

    def allocate(self, wrench_table: Vector, heading_rad: float, gimbal_rad: float) -> Allocation:
        x, y, torque = wrench_table.tolist()
        if abs(gimbal_rad) > self._settings.desaturate_at_rad:
            self._desaturating = True
        elif abs(gimbal_rad) < _CENTRED_RAD:
            self._desaturating = False

        if self._cmg and not self._desaturating:
            wrench = np.array([self._x(x), self._y(y), torque])
            force_x, force_y, _ = table_to_body(wrench, heading_rad).tolist()
            burns = [
                _burn(each, force_x, force_y) if _pushes(each, force_x) else Burn()
                for each in self._thrusters
            ]
            return Allocation(burns, wrench, (-self._cmg.torque_n_m, self._cmg.torque_n_m))

        homing = 0.0
        if self._cmg:
            homing = math.copysign(self._settings.desaturation_share * self._torque_n_m, gimbal_rad)
        wrench = np.array([self._x(x), self._y(y), self._heading(torque)])
        force_x, force_y, torque = table_to_body(wrench, heading_rad).tolist()
        return Allocation(self._share(force_x, force_y, torque - homing), wrench, (homing, homing))

    def _share(self, force_x: float, force_y: float, torque: float) -> list[Burn]:
        """Side forces s with Σ s = force_y and Σ x s = torque. One thruster adds force_x."""
        burns = []
        for each, other in (self._thrusters, self._thrusters[::-1]):
            arm, other_arm = each.position_m[0], other.position_m[0]
            side = (torque - other_arm * force_y) / (arm - other_arm)
            burns.append(_burn(each, force_x if _pushes(each, force_x) else 0.0, side))
        return burns


def _opposed_pair(thrusters: tuple[Thruster, ...]) -> bool:
    return (
        len(thrusters) == 2
        and thrusters[0].position_m[0] * thrusters[1].position_m[0] < 0
        and all(
            each.swivel is not None
            and not each.failed
            and each.swivel.limit_rad > 1.57
            and each.position_m[1] == 0
            and math.cos(each.direction_rad) * math.copysign(1, each.position_m[0]) < -0.9999
            for each in thrusters
        )
    )


def _pushes(thruster: Thruster, force_x: float) -> bool:
    return (force_x >= 0) == (thruster.position_m[0] < 0)


def _burn(thruster: Thruster, force_x: float, force_y: float) -> Burn:
    duty = clip(math.hypot(force_x, force_y) / thruster.thrust_n, 1.0)
    return Burn(duty, wrap(math.atan2(force_y, force_x) - thruster.direction_rad))
