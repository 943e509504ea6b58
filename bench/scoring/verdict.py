"""How a run ended, whether it passed, and the sentence that says so."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bench.scoring.failures import air_faults, escapes, missed_destination
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.metrics import METRICS, Metric
from bench.scoring.requirements import Requirement, judge
from bench.scoring.summary import Outcome, TimedEvent
from bench.scoring.units import show_duration

ENDINGS: dict[str, Outcome] = {"completed": "completed", "landed": "cut short"}
# The verdict gives the speed at the end if it is over this.
_MOVING_MPS = 0.01


class Verdict(NamedTuple):
    """`judged` is false if the run ended before any error was scored."""

    passed: bool
    outcome: Outcome
    text: str
    requirements: list[Requirement]
    judged: bool


def verdict_of(
    scenario: LoggedScenario | None,
    metrics: Mapping[Metric, float],
    vehicles: Mapping[str, Mapping[Metric, float]],
    events: Sequence[TimedEvent],
    end_s: float,
) -> Verdict:
    """`vehicles` has each vehicle's own metrics. An imported log has no scenario."""
    if scenario is None:
        return Verdict(True, "logged", "A logged run, with no limits to judge", [], False)
    trip = next((event for event in events if event.trip), None)
    ending = next((ENDINGS[event.name] for event in events if event.name in ENDINGS), None)
    whole_flight = not trip and ending == "completed"
    requirements = judge(scenario.require, metrics, whole_flight)
    judged = Metric.MAX_ERROR_M in metrics
    failures = [*escapes(scenario, vehicles, metrics.get(Metric.LEAST_SEPARATION_M))]

    outcome: Outcome
    passed = False
    if trip:
        outcome = "stopped"
        text = f"Stopped for safety at {show_duration(trip.t_s)} ({trip.name}): {trip.detail}"
    elif ending is None:
        outcome = "unfinished"
        text = f"Unfinished: the log ends at {end_s:.2f} s, before the flight did"
    else:
        failures += air_faults(scenario, end_s)
        failures += missed_destination(scenario, metrics, events) if whole_flight else ()
        failures += [METRICS[r.metric].label.lower() for r in requirements if r.status == "failed"]
        outcome, passed, failed = ending, not failures, f"Failed: {'; '.join(failures)}"
        text, failures = _unbroken(scenario, ending, events, judged) if passed else failed, []

    if (speed_mps := metrics.get(Metric.END_SPEED_MPS, 0.0)) > _MOVING_MPS:
        failures.append(f"it was still moving at {speed_mps:.2f} m/s at the end")
    sentences = [text, *(each[0].upper() + each[1:] for each in failures)]
    return Verdict(passed, outcome, ". ".join(sentences), requirements, judged)


def _unbroken(
    scenario: LoggedScenario, ending: Outcome, events: Sequence[TimedEvent], judged: bool
) -> str:
    if judged:
        return "Passed" if ending == "completed" else "Cut short, with no limit broken"
    start = "lift-off" if scenario.table else "control began"
    if not any(event.name == "lift_off" for event in events):
        return f"Too short: the run ended before {start}, so nothing was judged"
    after = show_duration(scenario.flight.score_after_s)
    return f"Too short: errors count from {after} after {start}, so nothing but safety was judged"
