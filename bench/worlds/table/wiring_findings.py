"""What `airbed check` can say of a lab's own electronics without opening them."""

from collections.abc import Iterator

from bench.files.wiring import WiredVehicle
from bench.scoring.finding import Finding
from drivers.ros2.extra import MissingExtraError, need_extra
from drivers.trackers.custom import CustomSensor
from drivers.trackers.ros2 import TopicSensor
from rt_core.errors import InputError


def wiring_findings(vehicle: WiredVehicle) -> Iterator[Finding]:
    for name, sensor in vehicle.sensors.items():
        if isinstance(sensor, CustomSensor) and not sensor.file.is_file():
            yield Finding(name, "failed", f"there is no file {sensor.file}")
    try:
        if any(isinstance(sensor, TopicSensor) for sensor in vehicle.sensors.values()):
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
