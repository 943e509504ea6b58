"""Fits a vehicle to logs, and scores its predictions on flight that was not fitted."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.files.outputs import new_file, unused_name, write_text
from bench.jobs.identify import findings, sameness, spans, twin
from bench.jobs.identify.fitting import Fitter
from bench.jobs.identify.flight_data import SHORTEST_S, FlightData, gather, stated_mount_m
from bench.jobs.identify.holdout import HORIZON_S, Holdout
from bench.jobs.identify.joining import join
from bench.jobs.identify.page import identification_page
from bench.jobs.identify.result import Identification, Scores
from bench.jobs.identify.stretches import Survey
from bench.jobs.identify.unknowns import stated_model, unknowns
from bench.jobs.identify.vehicle_file import VehicleFile
from rt_core.errors import InputError
from rt_core.log import LogReader
from rt_core.vehicle import Vehicle

MOST_LOGS = 20
MOST_S = 3600.0


def identify(
    logs: Path | Sequence[Path],
    vehicle_name: str,
    out: Path,
    body: str | None = None,
    *,
    from_s: float | None = None,
    to_s: float | None = None,
    score_on: Path | None = None,
) -> Identification:
    """Fit the first half of each log and score the second, or fit all and score `score_on`."""
    paths = [logs] if isinstance(logs, Path) else list(logs)
    if out.suffix.lower() != ".toml":
        raise InputError(f"--out {out}: the name should end in .toml")
    if len(paths) > MOST_LOGS:
        raise InputError(f"{len(paths)} logs were given, and the limit is {MOST_LOGS}")
    span_s = _checked_span(from_s, to_s)
    with new_file(out):
        readers, file = [LogReader(path) for path in paths], VehicleFile(vehicle_name)
        vehicle, emulator, count = file.stated.vehicle, file.stated.emulator, len(paths)
        judge = [LogReader(score_on)] if score_on else []
        gathered = _gathered(readers, vehicle, body, span_s)
        gathered += [gather(log, vehicle, body) for log in judge]
        surveys = [_surveyed(data, vehicle) for data in gathered]
        sameness.check([*readers, *judge], gathered, surveys)

        free = [survey.free for survey in surveys]
        flights = judged = join(gathered[:count], free[:count], vehicle)
        fitted, scored = flights.halves()
        if score_on:
            judged = join(gathered[count:], free[count:], vehicle)
            fitted, scored = flights.whole, judged.whole
        holdout = Holdout(judged.data, judged.inputs, scored)
        mount_m = stated_mount_m(vehicle, flights.data.position.source)
        nominal = stated_model(vehicle, flights.inputs.thrusters, mount_m)
        named = unknowns(nominal, emulator)
        fit = Fitter(flights.data, flights.inputs, fitted, vehicle, named).fit()

        outcomes = {
            "coast": holdout.score(nominal._replace(gains=0 * nominal.gains), rotor=False),
            "nominal": holdout.score(nominal),
            "fitted": holdout.score(fit.model),
        }
        scores = Scores(
            HORIZON_S,
            len(holdout.windows.starts_s),
            {name: each.position_rms_m for name, each in outcomes.items()},
            {name: each.heading_rms_rad for name, each in outcomes.items()},
        )
        sensing = twin.sensing(flights, vehicle, emulator)
        found = findings.parameters(fit, vehicle, emulator, flights.data, sensing.latency_s)
        # Where thrust is unknown, its error would be taken for roughness.
        known = flights._replace(free=[fitted]) if fit.thrust_spread is None else flights
        found += [*sensing.parameters, *twin.disturbances(known, fit.model, emulator)]
        found.append(twin.thrust_error(fit.thrust_spread, emulator))
        notes = findings.warnings(fit, found, vehicle, flights.data, scores)
        notes += [f"{score_on}: {note}" for data in gathered[count:] for note in data.notes]
        notes += file.notes()

        result = Identification(
            out,
            unused_name(out.with_suffix(".html")),
            **findings.motions(fit),
            parameters=found,
            holdout=scores,
            notes=notes,
            logs=[survey.log for survey in surveys[:count]],
            scored_on=surveys[-1].log if score_on else None,
            left_out=[stretch for survey in surveys for stretch in survey.left_out],
        )
        out.write_text(file.fitted(result, sensing.replaced), encoding="utf-8")
        drawn = judged.data.parts[0]
        write_text(
            result.report, identification_page(file, result, holdout, outcomes, drawn, surveys)
        )
    return result


def _checked_span(from_s: float | None, to_s: float | None) -> tuple[float, float]:
    for flag, value in (("--from", from_s), ("--to", to_s)):
        if value is not None and not 0 <= value < math.inf:
            raise InputError(f"{flag} {value:g}: give the seconds from the start of the log")
    if from_s is not None and to_s is not None and from_s >= to_s:
        raise InputError(f"--from {from_s:g} is not before --to {to_s:g}")
    return -math.inf if from_s is None else from_s, math.inf if to_s is None else to_s


def _gathered(
    logs: Sequence[LogReader], vehicle: Vehicle, body: str | None, span_s: tuple[float, float]
) -> list[FlightData]:
    gathered = []
    for log in logs:
        gathered.append(gather(log, vehicle, body, *span_s))
        if np.sum([data.end_s - data.start_s for data in gathered]) > MOST_S:
            raise InputError(
                f"the logs have over {MOST_S:,.0f} s afloat in all, which is the limit; "
                "give fewer, or shorten them with --to"
            )
    return gathered


def _surveyed(data: FlightData, vehicle: Vehicle) -> Survey:
    survey = Survey(data, vehicle)
    if survey.left_out and (free_s := spans.total_s(survey.free)) < SHORTEST_S:
        reasons = " or ".join(dict.fromkeys(each.reason for each in survey.left_out))
        raise InputError(
            f"{survey.log} has {free_s:.1f} s of free flight, and a fit needs {SHORTEST_S:g} s; "
            f"for the rest of the time the vehicle is {reasons}"
        )
    return survey
