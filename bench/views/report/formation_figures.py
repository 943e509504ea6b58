"""The report's figures of a formation."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import itemgetter

import numpy as np

from bench.scoring.columns import DEMAND, DISTURBANCE, Block, acceleration_column
from bench.scoring.evaluation import Evaluation
from bench.scoring.tracking import tracking_error
from bench.views.report.charts import MarkerStyle, Plot, Series, Side, chart
from bench.views.report.figures import (
    GREY,
    INK,
    Line,
    Panel,
    Section,
    acceleration_panels,
    draw,
    in_units,
    vehicle_colour,
)
from bench.views.report.gauge_figures import gauge_sections, named_gauges
from bench.views.report.orbit_figures import views
from controllers.formation.graph import Graph
from rt_core.errors import shortened
from rt_core.frames import Axis, Vector

_MOST_NAMED, _LONGEST_NAME = 10, 14
# With more vehicles than are named, each line keeps one point in this many.
_CROWD_STRIDE = 4
_Picker = Callable[[Block], Vector]


def formation_sections(evaluation: Evaluation, whole: Block) -> list[Section]:
    """`whole` holds the columns of the formation as a whole."""
    scenario = evaluation.scenario
    bodies, found = evaluation.header.layout.bodies, []
    if not (whole and scenario and scenario.graph):
        return []
    stride = 1 if len(bodies) <= _MOST_NAMED else _CROWD_STRIDE
    traces = {
        body: {name: column[::stride] for name, column in member.trace.columns.items()}
        for body, member in evaluation.vehicles.items()
        if member.trace.columns
    }
    if scenario.orbit and (name := scenario.orbit.name):
        paths = views(list(traces.values()), {name.capitalize(): (0, 0, 0)})
        found.append(Section("Orbit", "In the frame that turns with the asteroid.", paths))
    caption = "Each link shows its weight. A ring marks a vehicle that steers by the reference too."
    found.append(Section("Graph", caption, _graph(scenario.graph, bodies)))
    caption = (
        "AEM is the root of the summed squares of every vehicle's error, REM of the differences "
        "between them, and OCEM of their commanded accelerations. Separation is between centres."
    )
    found.append(Section("Formation", caption, draw(whole["t_s"], list(_measures(whole)))))
    times_s = whole["t_s"][::stride]
    layout = evaluation.header.layout
    lines = partial(_lines, bodies, traces, times_s)
    each = draw(times_s, list(_each_vehicle(evaluation, lines)))
    found.append(Section("Each vehicle", "Errors are from each vehicle's own station.", each))

    def accelerations(prefix: str, axis: Axis) -> list[Line]:
        return lines(itemgetter(acceleration_column(prefix, axis)))

    for title, caption, prefix in (
        ("Demand", "The acceleration that each vehicle asks of its actuators.", DEMAND),
        ("Disturbance", "Each vehicle's estimate of what nothing explains.", DISTURBANCE),
    ):
        panels = acceleration_panels(layout, partial(accelerations, prefix))
        found.append(Section(title, caption, draw(times_s, list(panels))))
    found += gauge_sections(times_s, _gauge_lines(evaluation, times_s))
    return [section for section in found if section.svg]


def _lengths(label: str, lines: list[Line]) -> Panel:
    """On a logarithmic scale where they span two decades or more."""
    sizes = np.concatenate([[], *(line.values[line.values > 0] for line in lines)])
    if sizes.size and sizes.max() > 100 * sizes.min():
        return Panel(f"{label} (m)", lines, logarithmic=True)
    return in_units(label, "m", lines)


def _measures(whole: Block) -> Iterator[Panel]:
    yield _lengths("AEM", [Line("", whole["aem_m"])])
    yield _lengths("REM", [Line("", whole["rem_m"])])
    yield in_units("OCEM", "m/s²", [Line("", whole["ocem_mps2"])])
    yield _lengths("Separation", [Line("", whole["least_separation_m"])])


def _line(bodies: tuple[str, ...], body: str, values: Vector) -> Line:
    label = f"Vehicle {body}" if len(bodies) <= _MOST_NAMED else ""
    return Line(label, values, vehicle_colour(bodies.index(body)))


def _lines(
    bodies: tuple[str, ...], traces: Mapping[str, Block], times_s: Vector, of: _Picker
) -> list[Line]:
    found = []
    for body, trace in traces.items():
        if (known := np.isfinite(values := of(trace))).any():
            values = np.interp(times_s, trace["t_s"][known], values[known], np.nan, np.nan)
            found.append(_line(bodies, body, values))
    return found


def _gauge_lines(evaluation: Evaluation, times_s: Vector) -> dict[str, list[Line]]:
    """Each takes the value that stood at each time, so that a gap stays a gap."""
    found: dict[str, list[Line]] = {}
    for body, vehicle in evaluation.vehicles.items():
        for name, column in named_gauges(vehicle.trace).items():
            rows = np.searchsorted(vehicle.trace.columns["t_s"], times_s, side="right")
            line = _line(evaluation.header.layout.bodies, body, np.append(np.nan, column)[rows])
            found.setdefault(name, []).append(line)
    return found


def _each_vehicle(
    evaluation: Evaluation, lines: Callable[[_Picker], list[Line]]
) -> Iterator[Panel]:
    layout = evaluation.header.layout

    def distance_m(trace: Block) -> Vector:
        errors = [tracking_error(trace, axis) for axis in layout.axes if not axis.angular]
        return np.asarray(np.linalg.norm(errors, axis=0))

    yield _lengths("Error", lines(distance_m))
    if (heading := layout.axes[-1]).angular:
        yield Panel("Heading (°)", lines(lambda trace: np.degrees(tracking_error(trace, heading))))
    yield Panel("Impulse (N s)", lines(lambda trace: trace["true_impulse_n_s"]))
    yield Panel("Compute (ms)", lines(lambda trace: 1e3 * trace["compute_s"]))
    if evaluation.header.clock_starts_ns:
        yield Panel("Lateness (ms)", lines(lambda trace: 1e3 * trace["lateness_s"]))


def _graph(graph: Graph, bodies: tuple[str, ...]) -> str:
    angles = np.linspace(0, 2 * np.pi, graph.count, endpoint=False)
    x, y, series = np.cos(angles), np.sin(angles), []
    for (first, second), weight in graph.edges().items():
        ends = [first, second]
        series.append(Series("", x[ends], y[ends], GREY, "line" if weight else "dashed"))
        if graph.count <= _MOST_NAMED:  # off the middle, where links cross
            at_x, at_y = (0.58 * each[first] + 0.42 * each[second] for each in (x, y))
            series.append(Series("", [at_x], [at_y], INK, "text", [f"{weight:g}"]))
    for index, body in enumerate(bodies):
        style: MarkerStyle = "ringed badge" if graph.reference_weight(index) else "badge"
        name = shortened(body, _LONGEST_NAME)
        series.append(Series("", x[[index]], y[[index]], vehicle_colour(index), style, [name]))
    return chart([Plot(Side(), Side(), series, equal_scales=True, bare=True)])
