"""Samples for the metrics that every vehicle has: tracking, estimation, effort and timing."""

from collections.abc import Sequence

import numpy as np

from bench.scoring.columns import Block
from bench.scoring.metrics import METRICS, Metric
from bench.scoring.scorer import Rows, Samples
from rt_core.frames import ATTITUDE_AXES, TABLE_AXES, Axis, Matrix, Vector, wrap_all
from rt_core.messages import Layout
from rt_core.rotations import between


def difference(block: Block, axis: Axis, prefix: str, minus: str) -> Vector:
    """One kind of position minus another, such as `true_` minus `ref_`."""
    if axis in ATTITUDE_AXES:  # about one of the body's axes
        return turns(block, prefix, minus)[:, ATTITUDE_AXES.index(axis)]
    gap = block[prefix + axis.position] - block[minus + axis.position]
    return wrap_all(gap) if axis.angular else gap


def turns(block: Block, prefix: str, minus: str) -> Matrix:
    """The rotation vector from one kind of attitude to another, on each row."""
    return between(vectors(block, minus, ATTITUDE_AXES), vectors(block, prefix, ATTITUDE_AXES))


def vectors(block: Block, prefix: str, axes: Sequence[Axis]) -> Matrix:
    """One kind of position, with a column for each of these axes."""
    return np.column_stack([block[prefix + axis.position] for axis in axes])


def tracking_error(block: Block, axis: Axis) -> Vector:
    """The error of the truth where a rig knows it, and otherwise of the estimate."""
    true = difference(block, axis, "true_", "ref_")
    return true if np.isfinite(true).any() else difference(block, axis, "est_", "ref_")


def state_prefix(block: Block) -> str:
    """`true_` where a rig knows the truth, and otherwise `est_`."""
    return "true_" if np.isfinite(block["true_x_m"]).any() else "est_"


def tracking_samples(layout: Layout, rows: Rows) -> Samples:
    block, scored, squares, read_squares = rows.columns, rows.scored, [], []
    for axis in (each for each in layout.axes if each not in ATTITUDE_AXES):
        error, residual = tracking_error(block, axis)[scored], difference(block, axis, "", "est_")
        yield METRICS[f"mean_abs_error_{axis.position}"], np.abs(error)
        if axis.angular:
            yield Metric.RESIDUAL_RMS_RAD, residual
        else:
            squares.append(error**2)
            read_squares.append(difference(block, axis, "", "ref_")[scored] ** 2)
            yield Metric.RESIDUAL_RMS_M, residual
            yield Metric.ESTIMATE_ERROR_RMS_M, difference(block, axis, "est_", "true_")[scored]
    yield Metric.MAX_ERROR_M, np.sqrt(np.sum(squares, axis=0))
    if layout.axes == TABLE_AXES:
        yield Metric.READING_ERROR_M, np.sqrt(np.sum(read_squares, axis=0))
    yield Metric.REJECTED_READINGS, block["rejected"]


def effort_samples(layout: Layout, rows: Rows) -> Samples:
    block = rows.columns
    yield Metric.IMPULSE_N_S, block["true_impulse_n_s"]
    yield Metric.SHORTFALL_SHARE, block["shortfall_share"]
    yield Metric.OVERRUNS, block["skipped"]
    if duties := [block[name] for name in layout.valve_columns]:
        yield Metric.VALVE_OPEN_S, np.ravel(np.array(duties) * block["interval_s"])
