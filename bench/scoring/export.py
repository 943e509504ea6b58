"""Exports a log as a table, for a spreadsheet, MATLAB or numpy."""

import csv
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bench.files.outputs import new_file
from bench.scoring.column_names import distinct, for_matlab, for_spreadsheet
from bench.scoring.columns import MODES, Block, Tabulator
from bench.scoring.user_gauges import TOO_MANY_GAUGES
from rt_core.errors import InputError, choices
from rt_core.log import LogReader


class _Table:
    """One vehicle's columns. `rows` and `names` are complete once the blocks have been read."""

    def __init__(self, log: LogReader, body: str) -> None:
        self.rows = 0
        self.names: list[str] = []
        self._log, self._body = log, body
        self._ready: list[tuple[Block, Block]] = []
        self.tabulator = Tabulator(log.header.layout, lambda *both: self._ready.append(both))

    def blocks(self) -> Iterator[list[Any]]:
        """Columns in the order of `names`. A gauge is missing from the blocks before its first."""
        for own, gauges in self._tabulated():
            self.rows += len(own["t_s"])
            if len(self.names) < len(own) + len(gauges):
                self.names = [*own, *distinct(list(gauges), taken=own)]
            modes = np.array(MODES, dtype=object)[own["mode"].astype(int)]
            yield [*(own | {"mode": modes}).values(), *gauges.values()]
        if not self.rows:
            whose = f"vehicle {self._body}'s" if self._body else "its"
            raise InputError(f"{self._log.path} ends before {whose} first tick")

    def whole(self) -> dict[str, Any]:
        blocks = list(self.blocks())
        for block in blocks:
            block += [np.full(len(block[0]), np.nan)] * (len(self.names) - len(block))
        return dict(zip(self.names, map(np.concatenate, zip(*blocks, strict=True)), strict=True))

    def _tabulated(self) -> Iterator[tuple[Block, Block]]:
        for frame in self._log.frames(self._body):
            self.tabulator.write(frame)
            if self._ready:
                yield self._ready.pop()
        self.tabulator.close()
        yield from self._ready


def export_log(path: Path, out: Path, body: str | None = None) -> dict[str, Any]:
    """For a formation it writes one vehicle, by default the first."""
    write = {".csv": _write_csv, ".mat": _write_mat}.get(out.suffix.lower())
    if write is None:
        raise InputError(f"--out {out}: the name should end in .csv or .mat")
    log = LogReader(path)
    table = _Table(log, body := chosen_body(log, body))
    with new_file(out):
        columns = write(table, out)
    found: dict[str, Any] = {"file": out, "rows": table.rows}
    if body:
        found |= {"body": body, "bodies": _logged_bodies(log)}
    if table.tabulator.user_gauges.full_ns is not None:
        found["warning"] = TOO_MANY_GAUGES.detail
    return found | {"columns": columns, "complete": log.complete}


def whole_table(path: Path, body: str | None = None) -> dict[str, Any]:
    log = LogReader(path)
    return _Table(log, chosen_body(log, body)).whole()


def _logged_bodies(log: LogReader) -> list[str]:
    """A formation that spans computers leaves a log on each, of the vehicles flown there."""
    return list(log.header.clock_starts_ns or log.header.layout.bodies)


def chosen_body(log: LogReader, body: str | None) -> str:
    bodies = _logged_bodies(log)
    if body is None:
        return bodies[0] if bodies else ""
    if not bodies and body != "1":
        raise InputError(f"--body {body}: {log.path} holds only one vehicle; leave it out")
    if bodies and body.lower() not in bodies:
        raise InputError(f"--body: found {body!r}. {choices(body, bodies)}")
    return body.lower() if bodies else ""


def _write_csv(table: _Table, out: Path) -> list[str]:
    """The rows wait in a temporary file, because a gauge may first appear in the last of them."""
    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="", dir=out.parent) as waiting:
        for block in table.blocks():
            cells = ([_cell(value) for value in column.tolist()] for column in block)
            csv.writer(waiting).writerows(zip(*cells, strict=True))
        waiting.seek(0)
        names = distinct(table.names, for_spreadsheet)
        with out.open("x", newline="", encoding="utf-8") as file:
            csv.writer(file).writerow(names)
            for row in waiting:
                file.write(f"{row.rstrip()}{',' * (len(names) - 1 - row.count(','))}\r\n")
    return names


def _cell(value: float | str) -> float | str | None:
    return None if isinstance(value, float) and math.isnan(value) else value


def _write_mat(table: _Table, out: Path) -> list[str]:
    from scipy.io import savemat

    columns = table.whole().values()
    variables = dict(zip(distinct(table.names, for_matlab), columns, strict=True))
    with out.open("xb") as file:
        savemat(file, variables, oned_as="column", do_compression=True)
    return list(variables)
