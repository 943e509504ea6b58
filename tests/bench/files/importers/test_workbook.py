import sys
from pathlib import Path

import numpy as np
import pytest

from bench.files.importers import workbook
from bench.files.importers.source import Options
from rt_core.errors import InputError
from tests.bench.files.importers.text_writers import save_workbook
from tests.importing import YAW, T, X, Y, assert_is_the_motion, imported, refusal

HEADER = ["t", "x", "y", "yaw"]
ROWS = [HEADER, *np.column_stack([T, X, Y, YAW]).tolist()]


def test_one_of_several_sheets_with_data_must_be_chosen():
    save_workbook("a", {"Run 1": [HEADER, [0, 1, 2, 3]], "Notes": [["Tuesday"]], "Run 2": ROWS})
    assert "--sheet 'Run 1' or --sheet 'Run 2'" in refusal("a")
    assert "no such sheet" in refusal("a", "--sheet=Run 3")
    assert_is_the_motion(imported("a", "--sheet=run 2")[1])


@pytest.mark.parametrize(("style", "days"), [(1, 45000), (2, 0)])
def test_dates_and_times_of_day_pass_midnight(style, days):
    serials = days + (86398 + T) / 86400
    times = [f'<c s="{style}"><v>{s if days else s % 1}</v></c>' for s in serials]
    rows = [[time, *row[1:]] for time, row in zip(times, ROWS[1:], strict=True)]
    assert_is_the_motion(imported(save_workbook("a.xlsx", {"a": [HEADER, *rows]}))[1])


def test_a_formula_gives_only_its_saved_value():
    rows = [HEADER, [0, "<c><f>1+1</f><v>5</v></c>", 1, 1], [1, "<c><f>1+1</f></c>", 1, 1]]
    source = workbook.read_workbook(save_workbook(Path("a"), {"a": rows}), Options())
    np.testing.assert_equal(source.load(source.columns)[1].ravel(), [5, np.nan])


@pytest.mark.parametrize("corner", ["XFD1048576", "Z500000"])
def test_a_huge_and_sparse_sheet_is_refused(corner):
    save_workbook("a.xlsx", {"far": [*ROWS, [f'<c r="{corner}"><v>1</v></c>']]})
    assert "sheet far spans too many cells" in refusal("a.xlsx")


def test_a_workbook_that_cannot_be_read_is_refused_with_the_cause(monkeypatch):
    path = save_workbook(Path("a.xlsx"), {"a": ROWS})
    Path("cut").write_bytes(path.read_bytes()[:900])
    assert "damaged or cut short" in refusal("cut")
    Path("old.xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    assert "this workbook is damaged" in refusal("old.xls")
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 1000)
    assert "unpacks to more than" in refusal(path)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match="needs python_calamine"):
        workbook.read_workbook(path, Options())
