"""A picture of what an import read, in which a wrong column, unit or axis shows at a glance."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from bench.files.importers.cleaning import gap_rows
from bench.files.importers.recording import Recording
from bench.files.outputs import new_file
from bench.views.report.figures import BLUE, ORANGE
from rt_core.errors import InputError, shortened

_FORMATS = ("png", "svg", "pdf")
_ARROWS, _MOST_DOTS = 24, 400
_STYLE: dict[Any, Any] = {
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
}


def check_picture_name(path: Path) -> None:
    if path.suffix.lower().removeprefix(".") not in _FORMATS:
        raise InputError(f"--picture {path}: the name should end in .png, .svg or .pdf")


def draw_import(path: Path, title: str, recording: Recording) -> None:
    """The path with arrows for the heading, and each axis against time. A gap breaks the line."""
    times_s, (x, y, heading) = recording.times_s - recording.times_s[0], recording.poses.T
    gaps = gap_rows(times_s) + 1
    lines = np.insert([times_s, x, y, np.degrees(np.unwrap(heading))], gaps, np.nan, axis=1)
    style: dict[str, Any] = {
        "color": BLUE,
        "linewidth": 1,
        "marker": "." * (len(x) <= _MOST_DOTS),
        "markersize": 3,
    }
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), new_file(path):
        # A user's text may be in any script.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(11, 5.5), layout="constrained")
        figure.suptitle(f"{title}: {len(x):,} poses over {times_s[-1]:.1f} s")
        axes = figure.subplot_mosaic([["path", role] for role in ("x", "y", "heading")])
        above = axes.pop("path")
        above.plot(lines[1], lines[2], **style)
        shown = np.unique(np.linspace(0, len(x) - 1, _ARROWS).astype(int))
        facing = np.cos(heading[shown]), np.sin(heading[shown])
        above.quiver(x[shown], y[shown], *facing, color=ORANGE, scale=16, width=0.004, zorder=3)
        above.plot(x[0], y[0], "o", color=BLUE, markerfacecolor="white", zorder=4)
        above.set(
            xlabel="x (m)",
            ylabel="y (m)",
            title="From above: the ring is the start, and arrows show the heading",
        )
        above.set_aspect("equal", adjustable="datalim")
        above.margins(0.1)
        for (role, panel), values in zip(axes.items(), lines[1:], strict=True):
            panel.plot(lines[0], values, **style)
            panel.set_ylabel("Heading (°)" if role == "heading" else f"{role} (m)")
            panel.set_title(
                shortened(recording.read_as.get(role, ""), 60), fontsize="medium", loc="left"
            )
        axes["heading"].set_xlabel("Time (s)")
        figure.savefig(path, dpi=120)
