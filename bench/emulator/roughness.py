"""The profiles of `emulator.roughness`, as values for the emulator's other keys.

`lab` follows the public logs of the Stanford and Kentucky vehicles. The manual's page on the
emulator says which values were measured and which are guessed.
"""

import math
from typing import Any

from bench.emulator.settings import EmulatorSettings, SensorErrors
from bench.files.wiring import WiredVehicle
from rt_core.vehicle import STANDARD_GRAVITY_MPS2

_LAB = {
    "random_acceleration_mps2": 2e-4,
    "random_acceleration_radps2": 1e-3,
    "slope_variation_rad": 1.5e-4 / STANDARD_GRAVITY_MPS2,
    "thrust_error": 0.15,
    "valve_droop": 0.06,
    "valve_delay_s": 0.02,
    "nozzle_misalignment_rad": math.radians(3),
    "pulse_scatter": 0.1,
    "centre_of_mass_error_m": 0.01,
}
_HARSH = _LAB | {
    "thrust_scale": 0.6,
    "valve_delay_s": 0.04,
    "centre_of_mass_error_m": 0.02,
    "mass_scale": 1.1,
    "inertia_scale": 1.3,
}
_LAB_TRACKER = {"stamped": False, "latency_jitter_s": 0.006}
_HARSH_TRACKER = _LAB_TRACKER | {"latency_s": 0.1, "correlated_share": 0.5}
_PROFILES = {"lab": (_LAB, _LAB_TRACKER), "harsh": (_HARSH, _HARSH_TRACKER)}


def profile(vehicle: WiredVehicle, emulator: EmulatorSettings) -> dict[str, Any]:
    """The `[emulator]` table of the profile. It never shortens a delay or lessens a droop."""
    keys, tracker = _PROFILES[emulator.roughness]
    delay_s = emulator.true_delay_s(vehicle)
    droop = vehicle.valves.droop if emulator.valve_droop is None else emulator.valve_droop
    trackers = {
        name: _at_least(tracker, latency_s=emulator.sensors.get(name, SensorErrors()).latency_s)
        for name, sensor in vehicle.sensors.items()
        if "position_m" in sensor.noise
    }
    table = _at_least(keys, valve_delay_s=delay_s, valve_droop=droop) | {"sensors": trackers}
    if emulator.target and emulator.target.sensor:
        table["target"] = {"sensor": tracker}
    return table


def _at_least(table: dict[str, Any], **least: float) -> dict[str, Any]:
    return table | {key: max(table[key], value) for key, value in least.items() if key in table}
