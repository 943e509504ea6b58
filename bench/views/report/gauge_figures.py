"""What the report adds for the gauges of a user's own parts."""

from collections.abc import Mapping, Sequence

from bench.scoring.column_names import distinct, printable
from bench.scoring.columns import Block
from bench.scoring.trace import Trace
from bench.views.report.figures import Line, Panel, Section, draw
from rt_core.frames import Vector

_MOST_DRAWN = 24


def named_gauges(trace: Trace) -> Block:
    """Under the names that they have in an export."""
    names = distinct(list(trace.gauges), taken=trace.columns.keys() - {"row"})
    return dict(zip(names, trace.gauges.values(), strict=True))


def gauge_sections(times_s: Vector, gauges: Mapping[str, Sequence[Line]]) -> list[Section]:
    panels = [Panel(printable(name), lines) for name, lines in list(gauges.items())[:_MOST_DRAWN]]
    caption = "The variables that your own code logged."
    if len(gauges) > _MOST_DRAWN:
        caption += f" These are the first {_MOST_DRAWN} of {len(gauges)}; an export has the rest."
    svg = draw(times_s, panels)
    return [Section("Your gauges", caption, svg)] if svg else []
