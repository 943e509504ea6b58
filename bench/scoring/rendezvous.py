"""Samples for a craft with six degrees of freedom: its attitude, its wheels and its docking.

The port and the corridor come from the scenario and not from the reference, so that a mistake in
guidance shows in the score.
"""

import numpy as np

from bench.scoring.columns import Block
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.metrics import Metric
from bench.scoring.scorer import Rows, Samples
from bench.scoring.tracking import state_prefix, turns, vectors
from rt_core.frames import ATTITUDE_AXES, SPACE_AXES, Matrix, Vector
from rt_core.rotations import between, from_quaternion


def attitude_error_rad(block: Block) -> Vector:
    """The angle from the reference attitude."""
    return _lengths(turns(block, state_prefix(block), "ref_"))


def wheel_speeds(block: Block) -> Block:
    return {name: column for name, column in block.items() if name.startswith("true_wheel_")}


def rendezvous_samples(scenario: LoggedScenario, rows: Rows) -> Samples:
    if ATTITUDE_AXES[0].position not in (block := rows.columns):
        return
    prefix, errors_rad = state_prefix(block), attitude_error_rad(block)
    yield Metric.MEAN_ATTITUDE_ERROR_RAD, errors_rad[rows.scored]
    yield Metric.MAX_ATTITUDE_ERROR_RAD, errors_rad[rows.scored]
    for speeds in wheel_speeds(block).values():
        yield Metric.MOST_WHEEL_SPEED_RADPS, np.abs(speeds)
    position = vectors(block, prefix, SPACE_AXES)
    if scenario.guidance.has_destination or scenario.approach:
        gaps = position - vectors(block, "ref_", SPACE_AXES)
        yield Metric.END_ERROR_M, _lengths(gaps)[rows.afloat]
        yield Metric.END_ERROR_RAD, errors_rad[rows.afloat]
    if dock := scenario.approach:
        velocity = np.column_stack([block[prefix + axis.velocity] for axis in SPACE_AXES])
        turn = between(from_quaternion(dock.quaternion), vectors(block, prefix, ATTITUDE_AXES))
        is_near = position @ dock.axis < dock.docked_m + dock.capture_m
        yield Metric.DOCKING_ERROR_M, _lengths(position - dock.docked_m * dock.axis)[rows.afloat]
        yield Metric.DOCKING_ERROR_RAD, _lengths(turn)[rows.afloat]
        yield Metric.DOCKING_SPEED_MPS, _lengths(velocity)[rows.afloat]
        yield Metric.CONTACT_SPEED_MPS, -(velocity @ dock.axis)[is_near]
        yield Metric.CORRIDOR_CLEARANCE_M, dock.clearance_m(position)


def _lengths(rows: Matrix) -> Vector:
    return np.asarray(np.linalg.norm(rows, axis=1))
