"""What `airbed check` can say of a lab's own electronics without opening them."""

from collections.abc import Iterator

from bench.files.wiring import WiredVehicle
from bench.scoring.finding import Finding
from drivers.ros2.extra import MissingExtraError, need_extra
from drivers.trackers.custom import CustomSensor
from drivers.trackers.ros2 import TopicSensor
from rt_core.errors import InputError


def wiring_findings(vehicle: WiredVehicle) -> Iterator[Finding]:
    for name, sensor in vehicle.all_sensors.items():
        if isinstance(sensor, CustomSensor) and not sensor.file.is_file():
            yield Finding(name, "failed", f"there is no file {sensor.file}")
    yield from _pwm_findings(vehicle)
    try:
        if any(isinstance(sensor, TopicSensor) for sensor in vehicle.all_sensors.values()):
            need_extra()
        if output := vehicle.output:
            output.check(vehicle)
            where = "on this computer" if vehicle.starts_board else "which you start yourself,"
            detail = f"`airbed board` {where} sends {output.sends} to {output.destination}"
            yield Finding("output", "passed", detail)
    except MissingExtraError as error:
        yield Finding("ros2", "warning", f"only `sim` can fly this. {error}")
    except InputError as error:
        yield Finding("output", "failed", str(error))


def _pwm_findings(vehicle: WiredVehicle) -> Iterator[Finding]:
    valves, wait_s = vehicle.valves, vehicle.pwm_wait_s
    if valves.delay_s < wait_s and not all(each.is_proportional for each in vehicle.thrusters):
        detail = f"a duty waits {wait_s:g} s on average for the electronics' PWM"
        yield Finding("delay", "warning", f"{detail}. Add that to valves.delay_s")
    if valves.shortest_off_s and wait_s:
        detail = "electronics that take duties place each pulse, and may shorten a valve's rest"
        yield Finding("rests", "warning", f'{detail}. Use output.sends = "levels" if they can')
