"""Charts, read back from their markup: where points land, and what the ticks say."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bench.views.report.charts import Plot, Series, Side, bars, chart
from bench.views.report.figures import BLUE, Line, Panel, draw
from bench.views.report.scales import Scale
from bench.views.report.svg_paths import GRID

UNIT = Side(limits=(0, 1))


def pieces(markup):
    """Each unbroken line, as rows of shares from the left and from the bottom."""
    found = []
    for start, steps in re.findall(r"M(-?\d+ -?\d+)l([-\d ]+)", markup):
        points = np.array(f"{start} {steps}".split(), int).reshape(-1, 2).cumsum(axis=0) / GRID
        found.append(np.column_stack([points[:, 0], 1 - points[:, 1]]))
    return found


def number(text):
    return float(text.replace("−", "-").replace(" ", ""))


def test_a_line_lies_where_the_labels_say():
    markup = draw(np.array([0.0, 5, 10]), [Panel("y", [Line("", np.array([-2.0, 6, 2]))])])
    labels = re.findall(r'<text y="([\d.]+)%"[^>]*>(.*?)<', markup)
    fit = np.polyfit([1 - float(y) / 100 for y, _ in labels], [number(t) for _, t in labels], 1)
    (line,) = pieces(markup)
    assert line[:, 0] == pytest.approx([0, 0.5, 1])
    assert np.polyval(fit, line[:, 1]) == pytest.approx([-2, 6, 2], abs=0.01)


def test_an_unknown_value_breaks_a_line_and_a_lone_point_is_a_dot():
    values = np.array([0, 1, np.nan, 2, np.inf, 3, 4, 5])
    markup = draw(np.arange(8.0), [Panel("y", [Line("", values)])])
    assert [len(each) for each in pieces(markup)] == [2, 3]
    assert markup.count("h.1") == 1


def test_nothing_known_draws_nothing():
    assert draw(np.arange(2.0), [Panel("y", [Line("", np.full(2, np.nan))]), Panel("z", [])]) == ""
    assert draw(np.empty(0), [Panel("y", [Line("", np.empty(0))])]) == ""


@given(st.lists(st.floats(), min_size=1, max_size=3), st.booleans(), st.integers(5, 6))
@example([0.0], True, 5)
@example([-1.7e308, 1.7e308], False, 5)
@example([5e-324, 1.7e308], True, 5)
@example([384_400.001, 384_400.004], False, 5)
@example([0.3, 0.1 + 0.2], False, 5)
def test_any_values_fit_a_scale_whose_short_labels_are_true(values, logarithmic, most):
    values = np.array(values)
    scale = Scale.around(values, logarithmic)
    shares = scale.shares(values[np.isfinite(values) & ((values > 0) | (not scale.logarithmic))])
    assert ((shares >= 0) & (shares <= 1)).all()
    ticks = scale.ticks(most)
    assert 1 <= len(set(ticks.labels)) == len(ticks.labels) <= most
    assert max(map(len, ticks.labels)) <= 7
    factor, offset = re.fullmatch(r"(?:× (\S+))? ?(.+)?", ticks.note).groups()
    said = [number(each) * number(factor or "1") + number(offset or "0") for each in ticks.labels]
    assert scale.shares(np.array(said)) == pytest.approx(
        scale.shares(np.array(ticks.values)), abs=0.01
    )


def test_equal_scales_keep_a_square_square():
    square = Series("", [0, 3, 3, 0], [0, 0, 3, 3], BLUE)
    markup = chart([Plot(Side(), Side(), [square], equal_scales=True)])
    width, height = np.ptp(pieces(markup)[0], axis=0)
    aspect = float(re.search(r"aspect-ratio: ([\d.]+)", markup)[1])
    assert width * aspect == pytest.approx(height, abs=1e-3)


def test_with_equal_scales_a_short_straight_path_fills_the_plot():
    path = Series("", [2.5, 2.5], [1.0, 1.001], BLUE)
    (line,) = pieces(chart([Plot(Side(), Side(), [path], equal_scales=True)]))
    assert np.ptp(line[:, 1]) > 0.9


def test_a_long_line_is_thinned_and_keeps_its_peaks():
    y = np.full(200_000, 0.5)
    y[[1234, 150_001]] = 0.9, 0.1
    (line,) = pieces(chart([Plot(UNIT, UNIT, [Series("", np.linspace(0, 1, len(y)), y, BLUE)])]))
    assert len(line) < 4100
    assert (line[:, 1].min(), line[:, 1].max()) == pytest.approx((0.1, 0.9))


def test_bars_stand_between_their_edges():
    first, second = pieces(chart([Plot(UNIT, UNIT, [bars("", [0, 0.5, 1], [0.2, 0.8], BLUE)])]))
    assert first.mean(axis=0) == pytest.approx([0.25, 0.1])
    assert second.mean(axis=0) == pytest.approx([0.75, 0.4])


def test_every_text_stays_text():
    text = '"><b>&'
    series = [Series(text, [0], [0], text, "badge", [text]), Series(text, [0, 1], [0, 0], text)]
    root = ElementTree.fromstring(chart([Plot(Side(text), Side(text, names=[text]), series)]))
    assert not list(root.iter("b"))
    assert "".join(root.itertext()).count(text) == 5
