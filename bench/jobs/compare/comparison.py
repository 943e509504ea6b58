"""Several runs side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from bench.files.outputs import LOG, unused_name, write_report
from bench.jobs.compare.page import comparison_page
from bench.jobs.fly.results import Result, result_of
from bench.scoring.metrics import METRICS
from bench.scoring.summary import Summary
from bench.scoring.units import show_duration
from rt_core.errors import InputError
from rt_core.log import LogReader

MOST_RUNS = 8
Row = tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    """`runs` are named after their folders or files."""

    runs: Mapping[str, Result]

    @classmethod
    def of(cls, paths: Sequence[Path]) -> Self:
        if len(paths) > MOST_RUNS:
            raise InputError(f"{len(paths)} logs were given; at most {MOST_RUNS} can be compared")
        logs = [LogReader(path) for path in paths]
        return cls(dict(zip(_names([log.path for log in logs]), map(result_of, logs), strict=True)))

    def results(self) -> list[Row]:
        """A label, then a cell for each run. A value that broke its limit is marked."""
        summaries = [run.summary for run in self.runs.values()]
        scenarios = [run.evaluation.scenario for run in self.runs.values()]
        rows = [
            ("Scenario", *(each.scenario for each in summaries)),
            ("Vehicle", *(each.vehicle_name if each else "" for each in scenarios)),
            ("Law", *(each.law_name if each else "" for each in scenarios)),
            ("Rig", *(each.rig for each in summaries)),
            ("Duration", *(show_duration(each.duration_s, 1) for each in summaries)),
        ]
        shown = [
            {row.label: row.value + " ✗" * (row.status == "failed") for row in each.rows()}
            for each in summaries
        ]
        for label in (metric.label for metric in METRICS.values()):
            if any(label in values for values in shown):
                rows.append((label, *(values.get(label, "") for values in shown)))
        ticks_s = [each.timing.get("compute_p99_s") for each in summaries]
        if any(ticks_s):
            cells = (f"{1e3 * each:.3g} ms" if each else "" for each in ticks_s)
            rows.append(("Compute, 99 % of ticks", *cells))
        rows.append(("Result", *map(_result, summaries)))
        return rows

    def differences(self) -> list[Row]:
        """Each setting that two runs give different values. One that others lack is left out."""
        settings = [
            dict(_leaves(run.evaluation.header.scenario or {})) for run in self.runs.values()
        ]
        return [
            (key, *(each.get(key, "") for each in settings))
            for key in dict.fromkeys(key for each in settings for key in each)
            if len({each[key] for each in settings if key in each}) > 1
        ]

    def draw(self, out: Path | None = None) -> Path:
        """By default beside the first log, under a name not yet taken."""
        path = out or unused_name(next(iter(self.runs.values())).folder / "comparison.html")
        write_report(path, comparison_page(self.runs, self.results(), self.differences()))
        return path


def _result(summary: Summary) -> str:
    if not summary.passed:
        return "failed"
    return "passed" if summary.outcome == "completed" else summary.outcome


def _names(logs: Sequence[Path]) -> list[str]:
    names = [log.resolve().parent.name if log.name == LOG else log.stem for log in logs]
    unique = len(set(names)) == len(names)
    return names if unique else [f"{number}: {name}" for number, name in enumerate(names, start=1)]


def _leaves(node: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Values by the keys that `--set` takes."""
    if isinstance(node, list) and node and isinstance(node[0], dict):
        node = {str(number): entry for number, entry in enumerate(node, start=1)}
    if isinstance(node, dict):
        for name, child in node.items():
            yield from _leaves(child, f"{key}.{name}" if key else name)
    else:
        yield key, str(node).lower() if isinstance(node, bool) else str(node)
