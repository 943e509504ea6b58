"""What the commands print. Results go to standard output, and progress to standard error."""

import io
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Self, TypeVar

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, track
from rich.table import Column, Table
from rich.text import Text

from bench.files.outputs import as_json
from bench.jobs.fly.results import Result
from bench.scoring.metrics import METRICS
from bench.scoring.units import show_duration
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.messages import Frame
from rt_core.secrets import redacted

_STYLES = {"passed": "green", "met": "green", "failed": "red", "missed": "red", "skipped": "dim"}
_STYLES |= {"warning": "yellow"}
_FRAMES_PER_UPDATE = 25

Item = TypeVar("Item")


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # not every terminal has ° and ≤
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_json(value: object) -> None:
    sys.stdout.buffer.write(as_json(value).encode() + b"\n")
    sys.stdout.buffer.flush()


def print_line(text: str, style: str = "") -> None:
    _console().print(redacted(text), style=style, soft_wrap=True)


def print_indented(paragraphs: Iterable[str]) -> None:
    console = _console()
    for paragraph in paragraphs:
        lines = textwrap.wrap(paragraph, max(20, console.width - 4), break_long_words=False)
        console.print(*(f"    {line}" for line in lines), sep="\n", soft_wrap=True)


def print_note(text: str) -> None:
    _console(stderr=True).print(redacted(text), soft_wrap=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(*(Column(each, overflow="fold") for each in headings), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(Text(redacted(cell), style=_STYLES.get(cell, "")) for cell in row))
    _console().print(table)


def print_result(result: Result, report: Path | None) -> None:
    summary = result.summary
    headings = [f"{summary.scenario} ({summary.rig})", "Value", "From", "Limit", ""]
    whose = {label: f" ({vehicle})" for label, vehicle in summary.worst_vehicles().items()}
    print_table(
        headings, [(label + whose.get(label, ""), *rest) for label, *rest in summary.rows()]
    )
    if summary.caveat:
        print_line(summary.caveat, "dim")
    style = "bold red" if not summary.passed else "bold green" if summary.judged else "bold yellow"
    print_line(summary.verdict, style)
    if report:
        print_line(f"Report: {report}")


def print_spreads(spreads: Mapping[str, Mapping[str, float]]) -> None:
    rows = ([METRICS[m].label, *map(METRICS[m].show, each.values())] for m, each in spreads.items())
    print_table(["", "Least", "Median", "95 %", "Most"], rows)


def conclude(result: Result, json: bool) -> None:
    """Save and show a result, then exit with its status. It is shown even if the disk is full."""
    report = None
    try:
        with working("Drawing the report", quiet=json):
            report = result.save()
    except InputError as error:
        print(f"airbed: {error}", file=sys.stderr)
    if json:
        print_json(result.as_dict())
    else:
        print_result(result, report)
    raise typer.Exit(0 if result.summary.passed and report else 1)


def printing_aside(json: bool) -> AbstractContextManager[object]:
    """What a user's own code prints must not spoil the JSON."""
    return redirect_stdout(sys.stderr) if json else nullcontext()


def working(doing: str, quiet: bool) -> AbstractContextManager[object]:
    console = _console(stderr=True)
    return nullcontext() if quiet or not console.is_terminal else console.status(doing)


def counted(items: Iterable[Item], total: int, quiet: bool) -> Iterable[Item]:
    console = _console(stderr=True)
    hidden = quiet or not console.is_terminal
    return track(items, "Flying", total, console=console, transient=True, disable=hidden)


class FlightProgress:
    """A bar on a terminal. Elsewhere, as in a CI log, only the events, a line each."""

    def __init__(self, name: str, total_s: float, quiet: bool) -> None:
        console = _console(stderr=True)
        console.quiet = quiet
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.completed:.0f} of {task.total:.0f} s, {task.fields[mode]}"),
            console=console,
            transient=True,
            refresh_per_second=5,
            disable=quiet or not console.is_terminal,
        )
        self._task = self._progress.add_task(name, total=total_s, mode="starting")
        self._frames = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self._progress.disable:
            self._progress.stop()

    def write(self, frame: Frame) -> None:
        if not self._frames:  # not before, or the bar would draw over the question about arming
            self._progress.start()
        decision = frame.decision
        for event in decision.events:
            whose = f"vehicle {frame.body}: " if frame.body else ""
            line = (
                f"{show_duration(decision.t_ns / SECOND):>10}  {event.name}: {whose}{event.detail}"
            )
            self._progress.console.print(line, style="red" if event.trip else "dim", soft_wrap=True)
        self._frames += 1
        if self._frames % _FRAMES_PER_UPDATE == 0 and not self._progress.disable:
            self._progress.update(self._task, completed=decision.t_ns / SECOND, mode=decision.mode)
