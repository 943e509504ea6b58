"""A finished run, and the files that describe it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msgspec import to_builtins
from msgspec.structs import asdict

from bench.files.outputs import LOG, REPORT, SUMMARY, as_json, unused_name, write_report, write_text
from bench.scoring.evaluation import Evaluation
from bench.scoring.summary import Summary
from rt_core.errors import InputError
from rt_core.log import LogReader


@dataclass(frozen=True)
class Result:
    """`findings` is what a command adds to the summary, such as whether a replay was identical."""

    log: Path
    summary: Summary
    evaluation: Evaluation
    findings: dict[str, Any] = field(default_factory=dict)

    @property
    def folder(self) -> Path:
        return self.log.parent

    def as_dict(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return dict(to_builtins(asdict(self.summary) | self.findings, enc_hook=str))

    def save(self) -> Path:
        """Write the summary and the report beside the log, and give the report's path."""
        write_text(self.folder / SUMMARY, as_json(self.as_dict()) + "\n")
        return self.draw(self.folder / REPORT)

    def draw(self, path: Path) -> Path:
        from bench.views.report.page import report_page  # Jinja is slow to import

        write_report(path, report_page(self.summary, self.evaluation))
        return path


def result_of(log: LogReader) -> Result:
    evaluation = Evaluation(log.header)
    evaluation.write_all(log.frames())
    summary = evaluation.summary()
    if not summary.ticks:
        raise InputError(f"{log.path} ends before its first tick")
    return Result(log.path, summary, evaluation)


def report_log(path: Path, out: Path | None = None) -> tuple[Result, Path]:
    """Draw a log's report, by default beside it under a name not yet taken."""
    log = LogReader(path)
    result = result_of(log)
    beside = log.path.with_name(REPORT) if log.path.name == LOG else log.path.with_suffix(".html")
    return result, result.draw(out or unused_name(beside))
