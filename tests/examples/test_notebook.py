"""The example notebook, in a real kernel."""

from copy import deepcopy
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

from tests.support import ROOT


def test_every_cell_runs_twice_over(monkeypatch, tmp_path):
    book = nbformat.read(ROOT / "examples" / "tune_a_law.ipynb", as_version=4)
    cells = [cell for cell in book.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    book.cells = cells + [deepcopy(cell) | {"id": f"{cell.id}-again"} for cell in cells]
    book = nbformat.from_dict(book)

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    # The sockets are files in this test's folder. A whole path could be too long for one.
    kernel = AsyncKernelManager(transport="ipc", ip="kernel")
    NotebookClient(book, km=kernel, timeout=120).execute(cleanup_kc=True)

    *_, sweep, plot, best, _ = (cell.outputs for cell in book.cells)
    printed = "".join(each.text for each in sweep).splitlines()
    assert ["Passed" in line for line in printed[:2]] == [False, True]
    assert "image/png" in plot[0].data
    assert "Passed" in best[0].data["text/html"]
    assert ">thrust_share</span>" in Path("spring.html").read_text()
