"""The report of one run."""

import math
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bench.files.outputs import as_json
from bench.scoring.evaluation import Evaluation, VehicleRecord
from bench.scoring.learnt import file_lines
from bench.scoring.summary import Summary
from bench.scoring.units import display_unit
from bench.views.report.figures import Line, sections
from bench.views.report.formation_figures import formation_sections
from bench.views.report.gauge_figures import gauge_sections, named_gauges
from bench.views.report.learning_figures import learning_sections
from bench.views.report.notes import flight_start_s, times_note, vehicles_table
from bench.views.report.orbit_figures import orbit_sections
from bench.views.report.rendezvous_figures import rendezvous_sections
from bench.views.report.replay_figures import replay_sections
from bench.views.report.templates import render
from bench.views.zones import zone_shapes
from rt_core.frames import TABLE_AXES, Vector
from rt_core.log import Header

# An imported log does not say how wide its vehicle is.
_UNKNOWN_WIDTH_M = 0.1
# A log names these events as it would on a table.
_NAMES_IN_ORBIT = {"lift_off": "started", "landed": "ended"}
# A table of gains with more axes than this is too wide for a phone.
_AXES_ACROSS = 3
_Rows = tuple[tuple[str, ...], ...]


def report_page(summary: Summary, evaluation: Evaluation) -> str:
    header, scenario, trace = evaluation.header, evaluation.scenario, evaluation.trace
    if evaluation.formation:
        drawn = formation_sections(evaluation, evaluation.formation.trace.columns)
    else:
        drawn = orbit_sections(trace, scenario) if scenario else replay_sections(trace)
        drawn += rendezvous_sections(trace, scenario) if scenario else []
        drawn += sections(trace, header.layout, scenario, flight_start_s(evaluation))
        gauges = named_gauges(next(iter(evaluation.vehicles.values())).trace)
        drawn += gauge_sections(trace["t_s"], {k: [Line("", v)] for k, v in gauges.items()})
        drawn += learning_sections(trace)
    return render(
        Path(__file__).with_name("report.html"),
        summary=summary,
        sections=drawn,
        count=len(header.layout.bodies),
        worst=summary.worst_vehicles(),
        vehicles=vehicles_table(summary),
        times_note=times_note(summary, evaluation),
        event_names=_NAMES_IN_ORBIT if scenario and not scenario.table else {},
        learnt=file_lines(summary.learnt),
        time=display_unit("s", summary.duration_s),
        scene=_scenes(evaluation) if header.layout.axes == TABLE_AXES else None,
        scenario=scenario,
        gains=_gain_tables(header),
        settings=as_json(header.scenario or header.source),
    )


def _gain_tables(header: Header) -> dict[_Rows, list[str]]:
    """Each table of gains, with the vehicles that share it. Its first row names the axes."""
    axes = [axis.position.rpartition("_")[0] for axis in header.layout.axes]
    tables: dict[_Rows, list[str]] = {}
    for first, (body, gains) in product(range(0, len(axes), _AXES_ACROSS), header.gains.items()):
        shown = slice(first, first + _AXES_ACROSS)
        if rows := tuple(
            (name, *("" if each is None else f"{each:.4g}" for each in values[shown]))
            for name, values in gains.items()
            if any(each is not None for each in values[shown])
        ):
            tables.setdefault((tuple(axes[shown]), *rows), []).append(body)
    return tables


def _scenes(evaluation: Evaluation) -> dict[str, Any] | None:
    """The scene of the vehicle that was logged for longest, with any `others` in it."""
    scenes: list[dict[str, Any]] = [
        scene | {"name": name}
        for name, record in evaluation.vehicles.items()
        if record.trace.columns and (scene := _scene(evaluation, record))
    ]
    scenes.sort(key=lambda scene: -scene["t"][-1])
    return scenes[0] | {"others": scenes[1:]} if scenes else None


def _scene(evaluation: Evaluation, record: VehicleRecord) -> dict[str, Any] | None:
    """What the view from above animates: the best pose that the log has, and the thrusters."""
    trace, layout, scenario = record.trace.columns, evaluation.header.layout, evaluation.scenario
    prefix = next((p for p in ("true_", "est_", "") if np.isfinite(trace[p + "x_m"]).any()), None)
    if prefix is None:
        return None
    known = np.isfinite(trace[prefix + "x_m"])

    def numbers(column: Vector) -> list[float | None]:
        return [v if math.isfinite(v) else None for v in column[known].round(4).tolist()]

    vehicle, table = (scenario.vehicle, scenario.table) if scenario else (None, None)
    thrusters = vehicle.thrusters if vehicle else ()
    return {
        "t": numbers(trace["t_s"]),
        "pose": [numbers(trace[prefix + axis.position]) for axis in TABLE_AXES],
        "reference": [numbers(trace["ref_x_m"]), numbers(trace["ref_y_m"])],
        "valves": [numbers(trace[name]) for name in layout.valve_columns],
        "swivels": [numbers(trace[f"swivel_{n + 1}_rad"]) for n in range(layout.swivels)],
        "thrusters": [each.model_dump(exclude_none=True) for each in thrusters],
        "width": vehicle.width_m if vehicle else _UNKNOWN_WIDTH_M,
        "table": table and table.size_m,
        "zones": zone_shapes(
            scenario,
            trace["t_s"][known] - record.scorer.lift_off_s,
            {name: column[known] for name, column in trace.items()},
        ),
    }
