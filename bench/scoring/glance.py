"""A run at a glance: the little that a notebook shows, so that a sweep can keep many runs."""

from typing import NamedTuple, Self

import numpy as np

from bench.scoring.columns import Block
from bench.scoring.evaluation import Evaluation
from bench.scoring.summary import Summary
from bench.scoring.tracking import tracking_error
from rt_core.frames import Matrix, Vector
from rt_core.messages import Layout


class Track(NamedTuple):
    """One vehicle's motion. `path_m` and `reference_m` have a row for each axis in the plane."""

    t_s: Vector
    path_m: Matrix
    reference_m: Matrix
    error_m: Vector


class Glance(NamedTuple):
    """`axes` names those of the tracks: the first two linear axes, or the only one."""

    summary: Summary
    axes: list[str]
    tracks: list[Track]
    score_after_s: float

    @classmethod
    def of(cls, summary: Summary, evaluation: Evaluation) -> Self:
        layout = evaluation.header.layout
        plane = [axis.position for axis in layout.axes if not axis.angular][:2]
        traces = [each.trace.columns for each in evaluation.vehicles.values()]
        tracks = [_track(trace, layout, plane) for trace in traces if trace and plane]
        score_after_s = evaluation.scenario.flight.score_after_s if evaluation.scenario else 0.0
        return cls(summary, [name.removesuffix("_m") for name in plane], tracks, score_after_s)


def _track(trace: Block, layout: Layout, plane: list[str]) -> Track:
    """The path is the truth, the estimate or the readings: the best that the log has."""
    reference, *paths = (
        np.array([trace[prefix + name] for name in plane])
        for prefix in ("ref_", "true_", "est_", "")
    )
    path = next((each for each in paths if np.isfinite(each).any()), paths[-1])
    errors = [tracking_error(trace, axis) for axis in layout.axes if not axis.angular]
    return Track(trace["t_s"], path, reference, np.linalg.norm(errors, axis=0))
