"""Flies cases in a process of its own, so that one which crashes costs only itself.

Standard input gives a `Job` a line, and standard output answers each with an `Outcome`.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Literal

import msgspec

from bench.rigs.processes import child_process
from rt_core.secrets import redacted


class Job(msgspec.Struct, frozen=True):
    """It holds the resolved scenario, so a worker needs none of the files but a user's code."""

    number: int
    scenario: dict[str, Any]
    duration_s: float | None


class Outcome(msgspec.Struct, frozen=True):
    number: int
    status: Literal["passed", "failed", "crashed"]
    verdict: str
    metrics: dict[str, float] = {}


class Worker:
    """Starts its process when it is needed, and again after a crash."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._process: subprocess.Popen[bytes] | None = None

    def fly(self, job: Job) -> Outcome:
        if self._process is None:
            self._process = self._stack.enter_context(child_process(__name__))
        process, answer = self._process, b""
        assert process.stdin
        assert process.stdout
        with suppress(BrokenPipeError):
            process.stdin.write(msgspec.json.encode(job) + b"\n")
            answer = process.stdout.readline()
        if answer.endswith(b"\n"):
            return msgspec.json.decode(answer, type=Outcome)
        self.close()
        return Outcome(job.number, "crashed", f"Its process ended with status {process.returncode}")

    def abandon(self) -> None:
        if process := self._process:
            process.kill()

    def close(self) -> None:
        self._process = None
        self._stack.close()


def fly_alone(job: Job) -> Outcome:
    worker = Worker()
    try:
        return worker.fly(job)
    finally:
        worker.close()


def _fly(job: Job) -> Outcome:
    from bench.files.settings.layers import written_layer
    from bench.jobs.fly.flight import fly_scenario
    from bench.worlds.loading import scenario_from
    from rt_core.user_code.tracebacks import describe

    try:
        scenario = scenario_from([written_layer("the case", Path(), job.scenario)])
        with tempfile.TemporaryDirectory(prefix="airbed-") as folder:
            summary = fly_scenario(
                scenario, "case", duration_s=job.duration_s, out=Path(folder)
            ).summary
    except Exception as error:
        return Outcome(job.number, "crashed", redacted(describe(error)))
    status: Literal["passed", "failed"] = "passed" if summary.passed else "failed"
    return Outcome(job.number, status, summary.verdict, summary.metrics)


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # what a user's law prints must not pass for an answer
    for line in sys.stdin.buffer:
        answers.write(msgspec.json.encode(_fly(msgspec.json.decode(line, type=Job))) + b"\n")


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _serve()
