"""A finished campaign as CSV, JUnit XML and a summary."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from bench.jobs.campaign.worker import Outcome
from bench.worlds.campaign_plan import Case, as_toml

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Row(NamedTuple):
    case: Case
    outcome: Outcome
    command: str


def metric_names(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row.outcome.metrics))


def values_of(rows: Sequence[Row], metric: str) -> list[float]:
    return [row.outcome.metrics[metric] for row in rows if metric in row.outcome.metrics]


def summary(name: str, rows: Sequence[Row], seeds: int) -> dict[str, Any]:
    """Its own figures pool every case. Each of its `points` has the same for one point."""
    points = [
        {"point": rows[first].case.point} | _tally(rows[first : first + seeds])
        for first in range(0, len(rows), seeds)
    ]
    return _tally(rows) | {"scenario": name, "points": points}


def _tally(rows: Sequence[Row]) -> dict[str, Any]:
    counts = Counter(row.outcome.status for row in rows)
    spreads = {
        metric: np.quantile(values_of(rows, metric), [0, 0.5, 0.95, 1]).tolist()
        for metric in metric_names(rows)
    }
    crashed = f", and {counts['crashed']:,} crashed" if counts["crashed"] else ""
    return {
        "passed": counts["passed"] == len(rows),
        "verdict": f"{counts['passed']:,} of {len(rows):,} cases passed{crashed}",
        "cases": len(rows),
        "failed": counts["failed"],
        "crashed": counts["crashed"],
        "metrics": {
            metric: dict(zip(("min", "median", "p95", "max"), spread, strict=True))
            for metric, spread in spreads.items()
        },
    }


def as_csv(rows: Sequence[Row]) -> str:
    text, metrics, first = io.StringIO(), metric_names(rows), rows[0].case
    writer = csv.writer(text, lineterminator="\n")
    varied = map(_cell, first.point | first.draws)
    writer.writerow(["case", "seed", *varied, "status", *metrics, "verdict", "command"])
    for case, outcome, command in rows:
        settings = map(_cell, (case.point | case.draws).values())
        found = map(outcome.metrics.get, metrics)
        verdict = _cell(outcome.verdict)
        writer.writerow(
            [case.number, case.seed, *settings, outcome.status, *found, verdict, command]
        )
    return text.getvalue()


def as_junit(name: str, rows: Sequence[Row]) -> str:
    counts = Counter(row.outcome.status for row in rows)
    root = ElementTree.Element("testsuites")
    totals = {"tests": len(rows), "failures": counts["failed"], "errors": counts["crashed"]}
    suite = ElementTree.SubElement(root, "testsuite", {k: str(n) for k, n in totals.items()})
    suite.set("name", name)
    for case, outcome, command in rows:
        title = ", ".join(filter(None, [case.label(), f"seed {case.seed}"]))
        test = ElementTree.SubElement(suite, "testcase", classname=name, name=title)
        if outcome.status != "passed":
            tag = "failure" if outcome.status == "failed" else "error"
            ElementTree.SubElement(test, tag, message=outcome.verdict).text = command
    ElementTree.indent(root)
    text = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def _cell(value: Any) -> Any:
    """A spreadsheet would take text that opens with one of these signs for a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return as_toml(value)
