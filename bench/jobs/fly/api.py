"""What `import airbed` gives a script, a notebook or a lab's own tests."""

import shutil
import tempfile
import weakref
from collections.abc import Mapping
from functools import cached_property
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.files.settings.layers import python_layers
from bench.jobs.fly.flight import fly_scenario
from bench.jobs.fly.results import Result, report_log, result_of
from bench.rigs.kinds import rig_kind
from bench.scoring.export import chosen_body, whole_table
from bench.scoring.glance import Glance
from bench.scoring.summary import TimedEvent
from bench.worlds.loading import load_scenario
from rt_core.errors import InputError
from rt_core.extras import install_command
from rt_core.log import LogReader
from rt_core.loop import Mailbox
from rt_core.realtime import landing_on_signals


class Run:
    """A finished run. `summary` is what its `summary.json` holds."""

    def __init__(self, result: Result) -> None:
        self.passed: bool = result.summary.passed
        self.verdict: str = result.summary.verdict
        self.metrics: dict[str, float] = result.summary.metrics
        self.events: list[TimedEvent] = result.summary.events
        self.summary: dict[str, Any] = result.as_dict()
        self.log: Path = result.log
        self._glance = Glance.of(result.summary, result.evaluation)

    @cached_property
    def arrays(self) -> dict[str, NDArray[Any]]:
        """The columns of `airbed export`, with NaN for what is unknown."""
        return whole_table(self.log)

    def arrays_of(self, body: str) -> dict[str, NDArray[Any]]:
        """The same for one vehicle of a formation, where `arrays` is the first's."""
        return whole_table(self.log, str(body))

    def to_pandas(self, body: str | None = None) -> Any:
        """`arrays`, or those of one vehicle of a formation, as a `pandas.DataFrame`."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise InputError(f"to_pandas needs pandas. Run: {install_command('pandas')}") from None
        return pandas.DataFrame(self.arrays if body is None else self.arrays_of(body))

    @cached_property
    def gains(self) -> dict[str, NDArray[np.float64]]:
        """A built-in law's gains and weights: an entry an axis, NaN where one does not apply."""
        return _gains(self.log, None)

    def gains_of(self, body: str) -> dict[str, NDArray[np.float64]]:
        """The same for one vehicle of a formation, where `gains` is the first's."""
        return _gains(self.log, str(body))

    def report(self, path: str | PathLike[str]) -> Path:
        """Draw the report into a new file, or in place of an earlier report."""
        return report_log(self.log, _as_path(path))[1]

    def _repr_html_(self) -> str:
        from bench.views.report.card import run_card  # Jinja is slow to import

        return run_card(self._glance)

    def __repr__(self) -> str:
        return f"<Run of {self.summary['scenario']}. {self.verdict}>"


def load(path: str | PathLike[str]) -> Run:
    """Open an earlier run, from its folder or its log. No code that the log names is run.

    The log is scored again, as by `airbed report`. Bad input raises `InputError`.
    """
    finished = Run(result_of(LogReader(_as_path(path))))
    finished.log = finished.log.absolute()  # it is read again later, perhaps from another folder
    return finished


def run(
    scenario: str | PathLike[str] = "nps-circle",
    settings: Mapping[str, object] | None = None,
    *,
    rig: str = "sim",
    seed: int | None = None,
    duration_s: float | None = None,
    out: str | PathLike[str] | None = None,
) -> Run:
    """Fly a built-in scenario or a file. `settings` holds what `--set` would, by dotted key.

    A class or an object of your own may be the value of `controller`, `estimator`, `guidance`,
    `allocation`, `vehicle.sensors.NAME` or `vehicle.output`.

    With `out`, the log, summary and report go to that new folder. Without it the log is
    temporary, and lasts as long as the returned object. Bad input raises `InputError`.
    """
    changes = dict(settings or {}) | ({} if seed is None else {"seed": seed})
    loaded, name = load_scenario(fspath(scenario), python_layers(changes)), Path(scenario).stem
    kind = rig_kind(rig)
    if out is not None:
        with landing_on_signals(Mailbox()) as signals:
            result = fly_scenario(loaded, name, kind, duration_s, Path(out), signals=signals)
            result.save()
        return Run(result)

    folder = Path(tempfile.mkdtemp(prefix="airbed-"))
    try:
        finished = Run(fly_scenario(loaded, name, kind, duration_s, folder))
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(finished, shutil.rmtree, folder, ignore_errors=True)
    return finished


def _as_path(path: object) -> Path:
    text = fspath(path) if isinstance(path, str | PathLike) else None
    if not (isinstance(text, str) and text) or "\0" in text:
        raise InputError(f"found {path!r}; it should be a path")
    return Path(text)


def _gains(path: Path, body: str | None) -> dict[str, NDArray[np.float64]]:
    log = LogReader(path)
    logged = log.header.gains.get(chosen_body(log, body), {})
    return {name: np.array(values, dtype=np.float64) for name, values in logged.items()}
