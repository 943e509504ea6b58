"""Samples for docking and for clearances. Vectors in the plane are complex, x + iy.

The target's motion comes from the scenario or the emulator, and not from the reference, so that a
mistake in guidance shows in the score.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.scoring.columns import Block
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.metrics import Metric
from bench.scoring.scorer import Rows, Samples
from bench.scoring.tracking import state_prefix
from controllers.estimation.target import ESTIMATED_AT
from controllers.guidance.around import AroundSettings
from controllers.guidance.docking import DockingSettings
from controllers.guidance.mission import PHASE
from rt_core.frames import Vector, wrap_all
from rt_core.target import TARGET_COLUMNS


class Track(NamedTuple):
    """A target's motion, with an entry for each row."""

    centre: NDArray[np.complex128]
    heading_rad: Vector
    velocity: NDArray[np.complex128]
    spin_radps: Vector


def target_track(settings: AroundSettings, block: Block, flown_s: Vector) -> Track:
    """The scripted target, or else the sensed one."""
    if not settings.target_m:
        return sensed_track(block, len(flown_s))
    rate = settings.target_rate_radps if isinstance(settings, DockingSettings) else 0.0
    ones = np.ones(len(flown_s), dtype=complex)
    centre = complex(*settings.target_m) * ones
    return Track(centre, rate * np.maximum(flown_s, 0.0), 0 * ones, rate * ones.real)


def sensed_track(block: Block, rows: int) -> Track:
    """The emulator's true target if there is one, and otherwise the estimate of it."""
    unknown = np.full(rows, np.nan)
    x, y, heading, vx, vy, spin = (block.get(f"true_{name}", unknown) for name in TARGET_COLUMNS)
    age_s = np.zeros(rows)
    if ESTIMATED_AT in block and not np.isfinite(x).any():
        x, y, heading, vx, vy, spin = (block.get(f"est_{name}", unknown) for name in TARGET_COLUMNS)
        age_s = block["t_s"] - block[ESTIMATED_AT]
    velocity = vx + 1j * vy
    centre = np.asarray(x + 1j * y + velocity * age_s, dtype=complex)
    return Track(centre, heading + spin * age_s, velocity, spin)


def clearance_samples(scenario: LoggedScenario, body: str, rows: Rows) -> Samples:
    """The landing counts too, since a vehicle slides or drifts on after the flight has ended."""
    if not (scenario.table and scenario.safety):
        return
    prefix, radius_m = state_prefix(rows.columns), scenario.radius_m(body)
    x, y = (rows.columns[prefix + name][rows.flown_s >= 0] for name in ("x_m", "y_m"))
    length_m, width_m = scenario.table.size_m
    yield Metric.TABLE_CLEARANCE_M, np.min([x, length_m - x, y, width_m - y], axis=0) - radius_m
    for disc in scenario.safety.keep_out:
        distance_m = np.abs(x + 1j * y - complex(*disc.centre_m))
        yield Metric.KEEP_OUT_CLEARANCE_M, distance_m - disc.radius_m - radius_m


def docking_samples(scenario: LoggedScenario, rows: Rows) -> Samples:
    """A zone counts through the whole flight, and a docking to the end of the last such phase."""
    for number, dock in scenario.docks.items():
        block, prefix, afloat = rows.columns, state_prefix(rows.columns), rows.afloat
        target = target_track(dock, block, rows.flown_s)
        place = block[prefix + "x_m"] + 1j * block[prefix + "y_m"]
        port_rad = target.heading_rad + dock.port_rad
        yield Metric.KEEP_OUT_CLEARANCE_M, dock.clearance_m(place, port_rad, target.centre)[afloat]
        if number != max(scenario.docks):
            continue
        docking = afloat & (block[PHASE] == number) if number and PHASE in block else afloat
        arm = dock.docked_m * np.exp(1j * port_rad)
        velocity = block[prefix + "vx_mps"] + 1j * block[prefix + "vy_mps"]
        turn_rad = block[prefix + "psi_rad"] + dock.facing_rad - port_rad - math.pi
        port_mps = target.velocity + 1j * target.spin_radps * arm
        yield Metric.DOCKING_ERROR_M, np.abs(place - target.centre - arm)[docking]
        yield Metric.DOCKING_ERROR_RAD, np.abs(wrap_all(turn_rad))[docking]
        yield Metric.DOCKING_SPEED_MPS, np.abs(velocity - port_mps)[docking]
