"""Fans' motors, servos, rotors and the battery, as mechanisms."""

import math

from bench.emulator.settings import BatterySettings
from bench.emulator.valves import Valve


class Motor(Valve):
    """A proportional fan's thrust, which follows a level after a delay and a first-order lag."""

    def __init__(self, delay_ns: int, rise_s: float) -> None:
        super().__init__(delay_ns, rise_s, 0)
        self._level = 0.0

    def drive(self, now_ns: int, on: bool) -> None:
        """Its speed controller does not see the pulse's edges."""

    def set_level(self, now_ns: int, level: float) -> None:
        if level != self._level:
            self._level, self.is_shut = level, False
            self._edges.append((now_ns + self._delay_ns, level))


class Servo:
    """Slews towards its target at a fixed rate, between hard stops."""

    def __init__(self, limit_rad: float, rate_radps: float) -> None:
        self.angle_rad = 0.0
        self._target_rad = 0.0
        self._limit_rad = limit_rad
        self._rate_radps = rate_radps

    def aim(self, angle_rad: float) -> None:
        self._target_rad = max(-self._limit_rad, min(self._limit_rad, angle_rad))

    def turn(self, dt: float) -> float:
        """Advance, giving the mean angle over the step."""
        start_rad, gap = self.angle_rad, self._target_rad - self.angle_rad
        if not gap:
            return start_rad
        moving_s = abs(gap) / self._rate_radps
        if moving_s <= dt:
            self.angle_rad = self._target_rad
            return self._target_rad - gap * moving_s / dt / 2
        self.angle_rad += gap * dt / moving_s
        return (start_rad + self.angle_rad) / 2


class Gyroscope:
    """A control moment gyro, which stores h sin δ of the vehicle's angular momentum.

    At ±90° turning the gimbal changes nothing, which is the singularity, and there it stops.
    """

    _STOP_RAD = math.pi / 2

    def __init__(self, momentum_n_m_s: float, fastest_radps: float) -> None:
        self.gimbal_rad = 0.0
        self.rate_radps = 0.0
        self._momentum_n_m_s = momentum_n_m_s
        self._fastest_radps = fastest_radps

    def turn(self, dt: float) -> float:
        """Advance, giving the angular momentum that passes to the body."""
        if not self.rate_radps:
            return 0.0
        rate, fastest = self.rate_radps, self._fastest_radps
        angle_rad = (
            self.gimbal_rad + (rate if abs(rate) < fastest else math.copysign(fastest, rate)) * dt
        )
        if abs(angle_rad) > self._STOP_RAD:
            angle_rad = math.copysign(self._STOP_RAD, angle_rad)
        before, self.gimbal_rad = self.gimbal_rad, angle_rad
        return self._momentum_n_m_s * (self._share_held(before) - self._share_held(angle_rad))

    def _share_held(self, angle_rad: float) -> float:
        return math.sin(angle_rad)


class Flywheel(Gyroscope):
    """A reaction wheel on the gimbal's channel. The angle is its share of full speed."""

    _STOP_RAD = 1.0

    def _share_held(self, angle_rad: float) -> float:
        return angle_rad


class Battery:
    """A fan's speed follows the voltage, and its thrust the square of its speed."""

    def __init__(self, settings: BatterySettings) -> None:
        self._settings = settings
        self._charge = settings.charge

    def supply(self, fan_s: float, other_fans: float) -> float:
        """Run a fan for that long beside so many others, giving the share of thrust that it has."""
        if self._charge <= 0:
            return 0.0
        battery = self._settings
        voltage = battery.empty_voltage + (1 - battery.empty_voltage) * self._charge
        self._charge -= fan_s / battery.fan_s
        return max(0.0, voltage - battery.drop_per_fan * other_fans) ** 2
