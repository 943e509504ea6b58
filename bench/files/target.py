"""The tracker that sees a target, and how it takes its keys from one that sees the vehicle."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from bench.files.calibration import with_calibration
from drivers import SensorSettings
from drivers.sensor import SensorDriver
from rt_core.target import TARGET, TargetSettings
from rt_core.vehicle import Sensor

# These describe the tracked body, so the target does not share them with the vehicle.
_OF_THE_BODY = ("mount_m", "mount_rad", "yaw_rate_noise_radps")


class TrackedTarget(TargetSettings):
    """Another body that a tracker sees, to inspect or to dock with."""

    sensor: Annotated[SensorSettings, BeforeValidator(with_calibration)]
    """The tracker that measures the target's position and heading, with the keys of any sensor.
    Without a `kind`, it takes the keys that you leave out from the vehicle's first sensor of both,
    so a second rigid body needs only its `body`."""

    def check_apart_from(self, sensors: Mapping[str, SensorDriver]) -> None:
        """Refuse a tracker that would give the vehicle's own pose as the target's."""
        if TARGET in sensors:
            raise ValueError(f"with a target, no sensor of the vehicle can be named {TARGET}")
        source = _source(self.sensor)
        is_unwired = "port" in source and not (source["port"] or source.get("listen"))
        for name, sensor in sensors.items():
            if _source(sensor) == source and not is_unwired:
                raise ValueError(
                    f"target.sensor reads the same body as sensors.{name}. Give it the target's "
                    "own body, port, topic or pattern"
                )

    @model_validator(mode="after")
    def _measures_a_pose(self) -> Self:
        if self.sensor.noise.keys() != {"position_m", "heading_rad"}:
            raise ValueError(
                "its sensor needs position_noise_m and heading_noise_rad, and no other noise"
            )
        return self


def with_inherited_tracker(vehicle: Any) -> Any:
    """Complete a `target.sensor` that has no `kind`. A malformed table is left to validation."""
    target = vehicle.get("target") if isinstance(vehicle, dict) else None
    own = target.get("sensor", {}) if isinstance(target, dict) else None
    if not isinstance(own, dict) or "kind" in own or not isinstance(vehicle.get("sensors"), dict):
        return vehicle
    for sensor in vehicle["sensors"].values():
        if isinstance(sensor, dict) and sensor.keys() >= {"position_noise_m", "heading_noise_rad"}:
            shared = {key: value for key, value in sensor.items() if key not in _OF_THE_BODY}
            merged = {key: value for key, value in (shared | own).items() if value != "none"}
            return vehicle | {"target": vehicle["target"] | {"sensor": merged}}
    raise ValueError(
        "target.sensor needs a kind and its keys, because no sensor of the vehicle measures both "
        "position and heading"
    )


def _source(sensor: SensorDriver) -> dict[str, Any]:
    """The settings that say where readings come from."""
    frame = ("axes", "origin_m", "origin_rad")
    return sensor.model_dump(exclude={*Sensor.model_fields, *_OF_THE_BODY, *frame})
