"""Airbed: hardware-in-the-loop control for air-bearing spacecraft testbeds."""

from importlib import import_module
from typing import TYPE_CHECKING

from airbed._shadowing import claim_packages

claim_packages()

if TYPE_CHECKING:
    from airbed.protocols import (
        Allocation,
        DutyLaw,
        Estimator,
        Guidance,
        Law,
        Output,
        Policy,
        Sensor,
    )
    from bench.jobs.env.environment import Env
    from bench.jobs.fly.api import Run, load, run
    from controllers.dynamics.plant import Plant
    from drivers.outputs.output import Order
    from rt_core.errors import InputError
    from rt_core.messages import Estimate, Event, Measurement, Reference
    from rt_core.stages import Actuation
    from rt_core.telemetry import Subscriber

__all__ = [
    "Actuation",
    "Allocation",
    "DutyLaw",
    "Env",
    "Estimate",
    "Estimator",
    "Event",
    "Guidance",
    "InputError",
    "Law",
    "Measurement",
    "Order",
    "Output",
    "Plant",
    "Policy",
    "Reference",
    "Run",
    "Sensor",
    "Subscriber",
    "load",
    "run",
]

# Imported on first use, since the command passes through here and `--help` needs none of it.
# Any name that is not listed is a protocol.
_HOMES = {
    "Actuation": "rt_core.stages",
    "Env": "bench.jobs.env.environment",
    "Estimate": "rt_core.messages",
    "Event": "rt_core.messages",
    "InputError": "rt_core.errors",
    "Measurement": "rt_core.messages",
    "Order": "drivers.outputs.output",
    "Plant": "controllers.dynamics.plant",
    "Reference": "rt_core.messages",
    "Run": "bench.jobs.fly.api",
    "Subscriber": "rt_core.telemetry",
    "load": "bench.jobs.fly.api",
    "run": "bench.jobs.fly.api",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'airbed' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "airbed.protocols")), name)


def __dir__() -> list[str]:
    return __all__
