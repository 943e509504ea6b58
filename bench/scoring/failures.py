"""What fails a run, whatever limits its file sets."""

from collections.abc import Iterator, Mapping, Sequence

from bench.scoring.logged_scenario import LoggedFault, LoggedScenario
from bench.scoring.metrics import Metric
from bench.scoring.summary import TimedEvent
from bench.scoring.units import show

_ARRIVES_WITHIN_RAD = 0.1


def escapes(
    scenario: LoggedScenario, vehicles: Mapping[str, Mapping[Metric, float]], apart_m: float | None
) -> Iterator[str]:
    """Where a vehicle went that it must not. `apart_m` is the least distance between two."""
    for body, metrics in vehicles.items():
        who = f"vehicle {body}" if body else "the vehicle"
        if (clearance_m := metrics.get(Metric.TABLE_CLEARANCE_M, 0.0)) < 0:
            yield f"{who} left the table, by {show(-clearance_m, 'm')}"
        if (clearance_m := metrics.get(Metric.KEEP_OUT_CLEARANCE_M, 0.0)) < 0:
            yield f"{who} entered a keep-out zone, by {show(-clearance_m, 'm')}"
        if (clearance_m := metrics.get(Metric.CORRIDOR_CLEARANCE_M, 0.0)) < 0:
            yield f"{who} left the approach corridor, by {show(-clearance_m, 'm')}"
    # The two smallest radii give a distance within which any two vehicles touch.
    touch_m = sum(sorted(map(scenario.radius_m, vehicles))[:2])
    if apart_m is not None and apart_m < touch_m:
        yield f"two vehicles touched, with their centres {show(apart_m, 'm')} apart"


def air_faults(scenario: LoggedScenario, end_s: float) -> Iterator[str]:
    """The emulator's own faults are part of its truth, even if the flight did not notice."""
    for fault in scenario.faults if scenario.has_valves else ():
        if fault.start_s < end_s and (what := _air_fault(fault)):
            yield what


def missed_destination(
    scenario: LoggedScenario, metrics: Mapping[Metric, float], events: Sequence[TimedEvent]
) -> Iterator[str]:
    """Why a flight that ran to its end has not arrived, if it has not."""
    error_m, within_m = metrics.get(Metric.END_ERROR_M, 0.0), scenario.flight.arrive_within_m
    course, undocked_m = scenario.along_track, metrics.get(Metric.DOCKING_ERROR_M, 0.0)
    if scenario.only_drifts:
        return
    if short := next((event for event in events if event.name == "not_arrived"), None):
        yield f"it did not arrive ({short.detail})"
    elif error_m > within_m:
        yield f"it did not arrive (it ended {show(error_m, 'm')} from its goal)"
    elif undocked_m > within_m:
        yield f"it did not arrive (it ended {show(undocked_m, 'm')} from the port)"
    elif (error_rad := metrics.get(Metric.END_ERROR_RAD, 0.0)) > _ARRIVES_WITHIN_RAD:
        yield f"it did not arrive (it ended {show(error_rad, 'rad')} from its attitude)"
    elif course and course.along_track_m and Metric.ARRIVAL_S not in metrics:
        yield "it did not arrive"


def _air_fault(fault: LoggedFault) -> str | None:
    if not fault.target.startswith("thruster"):
        return None
    if fault.kind == "stuck" and fault.share != 0:
        return f"a valve was stuck open ({fault.target})"
    gives_nothing = fault.kind == "dead" or (fault.kind in ("stuck", "weak") and fault.share == 0)
    return "the thrusters lost their air" if gives_nothing and fault.target == "thrusters" else None
