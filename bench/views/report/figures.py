"""The report's figures against time. One with nothing to show is left out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bench.scoring.columns import DEMAND, DISTURBANCE, Block, acceleration_column
from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.tracking import difference, tracking_error
from bench.scoring.units import display_unit
from bench.views.report.charts import Plot, Series, Side, chart
from rt_core.frames import Axis, Vector
from rt_core.messages import Layout

BLUE, ORANGE, GREY, INK = "#1f6fb2", "#d9730d", "#aab2bc", "#1d2530"
_MORE_COLOURS = ("#2a9d6f", "#b0408f", "#56b4e9", "#b59b00", "#8c564b", "#7a5cc6", "#d23b3b", INK)
_PANEL_PX = 96
# An error this many times as large as another leaves too little of a panel to read the other.
_HIDDEN_FROM = 3


class Line(NamedTuple):
    label: str
    values: Vector
    colour: str = BLUE
    dots: bool = False


class Panel(NamedTuple):
    label: str
    lines: Sequence[Line]
    logarithmic: bool = False


class Section(NamedTuple):
    """`svg` is what `draw` or `chart` gave: HTML with inline SVG."""

    title: str
    caption: str
    svg: str


def sections(
    trace: Block, layout: Layout, scenario: LoggedScenario | None, flight_start_s: float
) -> list[Section]:
    has_truth = np.isfinite(trace["true_" + layout.axes[0].position]).any()
    against = "The emulator's truth" if has_truth else "The estimate"
    base = "true_" if has_truth else "est_"
    has_wheel = bool(scenario and scenario.vehicle and scenario.vehicle.wheel)
    wanted = [
        ("Motion", "Where the vehicle was on each axis.", _motion(trace, layout, base)),
        ("Tracking", f"{against} minus the reference.", _tracking(trace, layout)),
        (
            "Estimation",
            "Readings and the estimate, minus the truth."
            if has_truth
            else "Readings minus the estimate.",
            _estimation(trace, layout, base),
        ),
        (
            "Demand and disturbance",
            "The acceleration asked of the actuators, and the estimate of what nothing explains.",
            acceleration_panels(layout, partial(_accelerations, trace)),
        ),
        (
            "Actuators",
            "The thrusters as commanded. The share of time that each is on is a mean over 1.2 s.",
            _actuators(trace, layout, has_wheel),
        ),
        ("Air used", "From the start of the run.", _air(trace, layout)),
        (
            "Timing",
            "The worst tick behind each point. Simulated time is never late.",
            _timing(trace),
        ),
    ]
    if "true_delta_v_mps" in trace:  # a craft in orbit has a figure of its own for its engine
        wanted = [each for each in wanted if each[0] not in ("Actuators", "Air used")]
    found = [Section(title, text, draw(trace["t_s"], [*panels])) for title, text, panels in wanted]
    if scenario:
        found.insert(2, _scored(trace, layout, flight_start_s + scenario.flight.score_after_s))
    return [section for section in found if section.svg]


def vehicle_colour(index: int) -> str:
    colours = (BLUE, ORANGE, *_MORE_COLOURS)
    return colours[index % len(colours)]


def in_units(label: str, si_unit: str, lines: Sequence[Line]) -> Panel:
    unit = display_unit(si_unit, [line.values for line in lines])
    scaled = [line._replace(values=line.values / unit.size) for line in lines]
    return Panel(f"{label} ({unit.name})", scaled)


def draw(times_s: Vector, panels: Sequence[Panel]) -> str:
    """Panels stacked on one time axis."""
    if not len(times_s):
        return ""
    unit = display_unit("s", times_s)
    times = times_s / unit.size
    across = Side(f"Time ({unit.name})", limits=(np.nanmin(times), np.nanmax(times)))

    def plot(panel: Panel) -> Plot:
        series = [
            Series(line.label, times, line.values, line.colour, "specks" if line.dots else "line")
            for line in panel.lines
        ]
        return Plot(across, Side(panel.label, panel.logarithmic), series, height_px=_PANEL_PX)

    return chart([plot(panel) for panel in panels])


def axis_label(axis: Axis) -> str:
    name = axis.position.rpartition("_")[0]
    return "Heading" if axis.wraps else f"About {name[1:]}" if axis.angular else name


def axis_panel(axis: Axis, lines: Sequence[Line]) -> Panel:
    return in_units(axis_label(axis), "rad" if axis.angular else "m", lines)


def acceleration_panels(layout: Layout, lines_of: Callable[[Axis], list[Line]]) -> Iterator[Panel]:
    for axis in layout.axes:
        if axis.angular:
            lines = [line._replace(values=np.degrees(line.values)) for line in lines_of(axis)]
            yield Panel(f"{axis_label(axis)} (°/s²)", lines)
        else:
            yield in_units(axis_label(axis), "m/s²", lines_of(axis))


def continuous(axis: Axis, values: Vector) -> Vector:
    if not axis.wraps:
        return values
    unwrapped, known = values.copy(), np.isfinite(values)
    unwrapped[known] = np.unwrap(values[known])
    return unwrapped


def _motion(trace: Block, layout: Layout, base: str) -> Iterator[Panel]:
    if not np.isfinite(trace[base + layout.axes[0].position]).any():
        base = ""
    names: Mapping[str, str] = {"true_": "Truth", "est_": "Estimate", "": "Readings"}
    for axis in layout.axes:
        reference, actual = (
            continuous(axis, trace[each + axis.position]) for each in ("ref_", base)
        )
        yield axis_panel(axis, [Line("Reference", reference, ORANGE), Line(names[base], actual)])


def _tracking(trace: Block, layout: Layout) -> Iterator[Panel]:
    for axis in layout.axes:
        yield axis_panel(axis, [Line("", tracking_error(trace, axis))])


def _scored(trace: Block, layout: Layout, from_s: float) -> Section:
    """The tracking error again, if that of the start hides the part that is scored."""
    scored = trace["t_s"] >= from_s
    sizes = np.abs([tracking_error(trace, axis) for axis in layout.axes])
    whole, late = (np.fmax.reduce(each, axis=1, initial=0.0) for each in (sizes, sizes[:, scored]))
    part = {name: column[scored] for name, column in trace.items()}
    hidden = scored.any() and (whole > _HIDDEN_FROM * late).any()
    svg = draw(part["t_s"], list(_tracking(part, layout))) if hidden else ""
    return Section("Tracking while scored", "The same, from the time at which errors count.", svg)


def _estimation(trace: Block, layout: Layout, base: str) -> Iterator[Panel]:
    for axis in layout.axes:
        lines = [Line("Readings", difference(trace, axis, "", base), GREY, dots=True)]
        if base == "true_":
            lines.append(Line("Estimate", difference(trace, axis, "est_", base)))
        yield axis_panel(axis, lines)


def _accelerations(trace: Block, axis: Axis) -> list[Line]:
    return [
        Line("Demand", trace[acceleration_column(DEMAND, axis)]),
        Line("Disturbance", trace[acceleration_column(DISTURBANCE, axis)], ORANGE),
    ]


def _actuators(trace: Block, layout: Layout, has_wheel: bool) -> Iterator[Panel]:
    duties: dict[int, Vector] = {}
    for name, number in layout.valve_columns.items():
        duty = 100 * _duty(trace, name)
        # A fan's second column is its backward thrust, which is drawn below zero.
        duties[number] = duties[number] - duty if number in duties else duty
    for number, duty in duties.items():
        kind = "Fan" if number in (*layout.reversible, *layout.proportional) else "Valve"
        yield Panel(f"{kind} {number} (%)", [Line("", duty)])
    for number in range(1, layout.swivels + 1):
        yield Panel(f"Swivel {number} (°)", [Line("", np.degrees(trace[f"swivel_{number}_rad"]))])
    if not np.nan_to_num(gimbal_rad := trace["true_gimbal_rad"]).any():
        return
    if has_wheel:  # a log gives its speed in the gimbal's column, with 1 rad at full speed
        yield Panel("Wheel speed (% of full speed)", [Line("", 100 * gimbal_rad)])
    else:
        yield Panel("CMG gimbal (°)", [Line("", np.degrees(gimbal_rad))])


def _duty(trace: Block, column: str, window_s: float = 1.2) -> Vector:
    """The share of time open around each row, since single pulses are too narrow to draw."""
    times_s, open_s = trace["t_s"], np.nancumsum(trace[column] * trace["interval_s"])
    later, earlier = (np.interp(times_s + side * window_s / 2, times_s, open_s) for side in (1, -1))
    return np.asarray((later - earlier) / window_s)


def _air(trace: Block, layout: Layout) -> Iterator[Panel]:
    yield Panel("Impulse (N s)", [Line("", trace["true_impulse_n_s"])])
    if layout.valves:
        shares = sum(trace[name] for name in layout.valve_columns)
        yield Panel("Valve time (s)", [Line("", np.nancumsum(shares * trace["interval_s"]))])


def _timing(trace: Block) -> Iterator[Panel]:
    yield Panel("Compute (ms)", [Line("", 1e3 * trace["compute_s"])])
    yield Panel("Lateness (ms)", [Line("", 1e3 * trace["lateness_s"])])
