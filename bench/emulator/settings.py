"""How the emulated world differs from what the controller is told."""

import random
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from rt_core.settings import Name, NonNegative, Number, Positive, Settings, Share, Switch


class SensorErrors(Settings):
    """A `stamped` sensor says how old each reading is; any other seems current when it arrives.

    `jitter` varies each interval by up to that share. `rate_error` is a steady share of the rate.
    """

    latency_s: Annotated[NonNegative, Field(le=10)] = 0.0
    stamped: Switch = False
    jitter: Annotated[Share, Field(le=0.9)] = 0.0
    rate_error: Annotated[Number, Field(ge=-0.5, le=0.5)] = 0.0
    noise_scale: NonNegative = 1.0
    position_bias_m: tuple[Number, Number] = (0.0, 0.0)
    heading_bias_rad: Number = 0.0
    yaw_rate_bias_radps: Number = 0.0


class EmulatorSettings(Settings):
    """Each nozzle's thrust is off by a seeded share of up to `thrust_error`.

    The floor falls towards `slope_direction_rad`, which is seeded when it is left out.
    The vehicle starts at rest at `start`: x (m), y (m) and heading (rad).
    """

    start: tuple[Number, Number, Number] = (0.0, 0.0, 0.0)
    mass_kg: Positive | None = None
    inertia_kg_m2: Positive | None = None
    thrust_error: Share = 0.05
    valve_delay_s: Annotated[NonNegative, Field(le=1)] | None = None
    valve_rise_s: NonNegative = 0.002
    bearing_delay_s: NonNegative = 0.05
    floor_friction: Positive = 0.3
    slope_rad: Annotated[NonNegative, Field(le=0.1)] = 0.0
    slope_direction_rad: Number | None = None
    drag_n_s_m: NonNegative = 0.005
    spin_drag_n_m_s: NonNegative = 1e-4
    sensors: Mapping[Name, SensorErrors] = {}


def stream(seed: int, purpose: str) -> random.Random:
    """Each purpose has its own random numbers, so adding one does not disturb the others."""
    return random.Random(f"{seed}/{purpose}")
