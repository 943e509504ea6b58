"""From a scenario and options to flown cases."""

import shlex
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from importlib.metadata import version
from pathlib import Path

from bench.files.settings.layers import (
    Layer,
    assignment_layer,
    option_origin,
    redacted_assignment,
    toml_value,
    value_layer,
)
from bench.jobs.campaign.journal import Journal
from bench.jobs.campaign.pools import Pool
from bench.jobs.campaign.worker import Job, Outcome
from bench.jobs.fly.flight import check_duration
from bench.scoring.logged_scenario import logged_scenario
from bench.worlds.campaign_plan import Case, Plan
from bench.worlds.catalogue import SCENARIOS
from bench.worlds.loading import scenario_from
from rt_core.errors import InputError
from rt_core.secrets import redacted


def option_layer(spread: str, assignment: str) -> Layer:
    """`--grid KEY=A,B,C` and its like, as an entry of the `[campaign]` table."""
    key, equals, text = assignment.partition("=")
    origin = option_origin(f"--{spread}", assignment)
    if not equals or not key.strip() or not text.strip():
        raise InputError(f"{origin}: write KEY=VALUE,VALUE")
    values = toml_value(f"[{text}]", origin)
    if not isinstance(values, list):  # bare words are not TOML
        values = [toml_value(word, origin) for word in text.split(",")]
    return value_layer(origin, f"campaign.{spread}.{key}", values)


class Campaign:
    """One case of each grid point is checked at once, so a misspelt key wastes no flying.

    The keys of `vehicles` and `laws` are the names that those cases have, in order.
    """

    def __init__(
        self,
        scenario: str,
        assignments: Sequence[str] = (),
        plan_layers: Sequence[Layer] = (),
        duration_s: float | None = None,
    ) -> None:
        check_duration(duration_s)
        self.name = Path(scenario).stem
        self._scenario, self._assignments, self._duration_s = scenario, assignments, duration_s
        self._layers = [*SCENARIOS.layers(scenario), *map(assignment_layer, assignments)]
        self._base = scenario_from([*self._layers, *plan_layers])
        self.description = redacted(self._base.description)
        self.plan = self._base.campaign or Plan()
        self.cases = list(self.plan.cases(self._base.seed))
        self.vehicles: dict[str, None] = {}
        self.laws: dict[str, None] = {}
        for case in self.cases[:: self.plan.seeds]:
            if flown := logged_scenario(self._job(case).scenario):
                self.vehicles[redacted(flown.vehicle_name)] = self.laws[flown.law_name] = None

    def journal(self, out: Path | None) -> Journal:
        identity = {
            "version": version("airbed"),
            "scenario": self._base.resolved(),
            "duration_s": self._duration_s,
        }
        return Journal(out, self.name, identity)

    def command(self, case: Case) -> str:
        """What flies this case again, with its log and its report. Passwords are hidden."""
        words = ["airbed", "run", self._scenario, "--seed", str(case.seed)]
        for assignment in [*self._assignments, *case.assignments()]:
            words += ["--set", redacted_assignment(assignment)]
        if self._duration_s:
            words += ["--duration", str(self._duration_s)]
        return shlex.join(words)

    def fly(self, cases: Sequence[Case], pool: Pool) -> Iterator[Outcome]:
        """Outcomes as they come. Only a few jobs wait at a time, so memory stays small."""
        flying: dict[Future[Outcome], Case] = {}
        for case in cases:
            try:
                flying[pool.executor.submit(pool.fly, self._job(case))] = case
            except InputError as error:  # a draw may fall outside what a setting allows
                yield Outcome(case.number, "crashed", str(error))
            while len(flying) > pool.slots:
                yield from _finished(flying)
        while flying:
            yield from _finished(flying)

    def _job(self, case: Case) -> Job:
        seed = value_layer("the campaign", "seed", case.seed)
        scenario = scenario_from([*self._layers, seed, *map(assignment_layer, case.assignments())])
        return Job(case.number, scenario.resolved(), self._duration_s)


def _finished(flying: dict[Future[Outcome], Case]) -> Iterator[Outcome]:
    for future in wait(flying, return_when=FIRST_COMPLETED).done:
        case = flying.pop(future)
        try:
            yield future.result()
        except Exception as error:
            # The cluster's fault rather than the case's, so nothing is recorded against it.
            raise InputError(f"case {case.number} could not be flown: {error!r}") from None
