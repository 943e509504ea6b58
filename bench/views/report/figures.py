"""The report's figures, as inline SVG. One with nothing to show is left out."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from bench.scoring.columns import DEMAND, DISTURBANCE, Block, acceleration_column
from bench.scoring.tracking import difference, tracking_error
from bench.scoring.units import display_unit
from rt_core.frames import Axis, Mask, Vector
from rt_core.messages import Layout

BLUE, ORANGE, GREY = "#1f6fb2", "#d9730d", "#aab2bc"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "airbed",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#eceff2",
    "legend.frameon": False,
}
_METADATA = ("Creator", "Date", "Format", "Type")
_WIDTH_IN, _PANEL_IN, _ABOVE_IN, _BELOW_IN = 10.0, 1.3, 0.3, 0.45


class Line(NamedTuple):
    label: str
    values: Vector
    colour: str = BLUE
    dots: bool = False


class Panel(NamedTuple):
    label: str
    lines: Sequence[Line]
    logarithmic: bool = False
    title: str = ""


class Section(NamedTuple):
    title: str
    caption: str
    svg: str


def sections(trace: Block, layout: Layout) -> list[Section]:
    has_truth = np.isfinite(trace["true_" + layout.axes[0].position]).any()
    against = "The emulator's truth" if has_truth else "The estimate"
    base = "true_" if has_truth else "est_"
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
            "Valves and swivels as commanded. Valve time is averaged over 1.2 s.",
            _actuators(trace, layout),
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
    drawn = (
        (title, caption, draw(trace["t_s"], list(panels))) for title, caption, panels in wanted
    )
    return [Section(title, caption, svg) for title, caption, svg in drawn if svg]


def vehicle_colour(index: int) -> str:
    return to_hex(matplotlib.colormaps["tab10"](index % 10))


def in_units(label: str, si_unit: str, lines: Sequence[Line]) -> Panel:
    unit = display_unit(si_unit, [line.values for line in lines])
    scaled = [line._replace(values=line.values / unit.size) for line in lines]
    return Panel(f"{label} ({unit.name})", scaled)


def draw(times_s: Vector, panels: Sequence[Panel]) -> str:
    """Panels stacked on one time axis."""
    panels = [
        panel._replace(lines=[line for line in panel.lines if np.isfinite(line.values).any()])
        for panel in panels
    ]
    panels = [panel for panel in panels if panel.lines]
    if not panels:
        return ""
    unit = display_unit("s", times_s)
    times = times_s / unit.size
    height_in = _ABOVE_IN + _PANEL_IN * len(panels) + _BELOW_IN
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(_WIDTH_IN, height_in))
        # Fixed margins keep the time axes of all figures in line, and are quicker than fitting.
        figure.subplots_adjust(
            0.08,
            _BELOW_IN / height_in,
            0.99,
            1 - _ABOVE_IN / height_in,
            0,
            0.35 if panels[0].title else 0.22,
        )
        grid = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        legend = {}
        for axes, panel in zip(grid, panels, strict=True):
            for line in panel.lines:
                known = np.isfinite(line.values)
                if line.dots:
                    points = times[known], line.values[known]
                    (drawn,) = axes.plot(
                        *points, ".", markersize=2.5, color=line.colour, rasterized=True
                    )
                else:
                    (drawn,) = axes.plot(times, line.values, linewidth=1, color=line.colour)
                    if panel.title and (alone := _isolated(known)).any():
                        axes.plot(times[alone], line.values[alone], ".", color=line.colour)
                legend[line.label] = drawn
            axes.set_ylabel(panel.label)
            if panel.title:  # to the right of the axis's power of ten
                axes.set_title(panel.title, fontsize="medium", loc="left", x=0.05, y=1, pad=3)
            axes.yaxis.set_label_coords(-0.058, 0.5)
            axes.locator_params(axis="y", nbins=4)
            if panel.logarithmic and any((line.values > 0).any() for line in panel.lines):
                axes.set_yscale("log", subs=[])
                axes.yaxis.set_major_formatter("{x:g}")
        if times[-1] > times[0]:
            grid[-1].set_xlim(times[0], times[-1])
        grid[-1].set_xlabel(f"Time ({unit.name})")
        legend.pop("", None)
        if legend:
            figure.legend(
                list(legend.values()), list(legend), loc="upper right", ncols=10, markerscale=3
            )
        return as_svg(figure)


def _isolated(known: Mask) -> Mask:
    """The points that a line would not show, because neither neighbour is known."""
    padded = np.pad(known, 1)
    return known & ~padded[:-2] & ~padded[2:]


@contextmanager
def without_font_warnings() -> Iterator[None]:
    """A user's text may be in any script. In a page, the browser draws it with fonts of its own."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def as_svg(figure: Figure) -> str:
    svg = io.StringIO()
    with without_font_warnings():
        figure.savefig(svg, format="svg", dpi=150, metadata=dict.fromkeys(_METADATA))
    return svg.getvalue()[svg.getvalue().index("<svg") :]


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


def _actuators(trace: Block, layout: Layout) -> Iterator[Panel]:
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
    if np.nan_to_num(trace["true_gimbal_rad"]).any():
        yield Panel("Gimbal or wheel (°)", [Line("", np.degrees(trace["true_gimbal_rad"]))])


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
