"""The words that tell a reader whose figure a result is, and from when it counts."""

import math

from bench.scoring.evaluation import Evaluation
from bench.scoring.metrics import Metric
from bench.scoring.summary import Summary
from bench.scoring.units import display_unit

_OF_EACH_VEHICLE = (Metric.MAX_ERROR_M, Metric.IMPULSE_N_S, Metric.DELTA_V_MPS, Metric.VALVE_OPEN_S)


def vehicles_table(summary: Summary) -> list[list[str]]:
    """A row of labels, and a row for each vehicle of a formation. Otherwise it is empty."""
    shown = [m for m in _OF_EACH_VEHICLE if any(m.key in own for own in summary.bodies.values())]
    rows = [
        [body, *(each.show(own[each.key]) if each.key in own else "" for each in shown)]
        for body, own in summary.bodies.items()
    ]
    return [["Vehicle", *(each.label for each in shown)], *rows] if shown else []


def flight_start_s(evaluation: Evaluation) -> float:
    """When the first vehicle came under control. It is infinite if none did."""
    return min(vehicle.scorer.lift_off_s for vehicle in evaluation.vehicles.values())


def times_note(summary: Summary, evaluation: Evaluation) -> str:
    """Settings and `formed_s` count from lift-off. This puts them on the clock of the charts."""
    scenario, start_s = evaluation.scenario, flight_start_s(evaluation)
    if scenario is None or math.isinf(start_s):
        return ""
    unit = display_unit("s", summary.duration_s)

    def after(flown_s: float) -> str:
        return f"{(start_s + flown_s) / unit.size:.4g} {unit.name}"

    sentences = ["Charts and events count time from the start of the run."]
    if start_s >= summary.duration_s / 1000:  # any sooner, it is at the edge of every chart
        sentences.append(f"{'Lift-off was' if scenario.table else 'Control began'} at {after(0)}.")
    if (formed_s := summary.metrics.get(Metric.FORMED_S.key)) is not None:
        sentences.append(f"The formation held from {after(formed_s)}.")
    if scenario.flight.score_after_s:
        sentences.append(f"Errors count from {after(scenario.flight.score_after_s)}.")
    return " ".join(sentences)
