"""One pass over a run's frames, live or from its log, that gives its summary and its traces."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bench.scoring.basis import basis_of
from bench.scoring.columns import MODES, Block, Tabulator
from bench.scoring.ending import EndingSamples
from bench.scoring.formation import FormationScorer
from bench.scoring.learnt import Learnt
from bench.scoring.logged_scenario import LoggedScenario, logged_scenario
from bench.scoring.metrics import Metric
from bench.scoring.orbit import engine_samples, slot_samples, solar_pressure_samples
from bench.scoring.rendezvous import rendezvous_samples
from bench.scoring.scorer import Sampler, Scorer
from bench.scoring.summary import Summary, TimedEvent
from bench.scoring.trace import Quantiles, Trace
from bench.scoring.tracking import effort_samples, tracking_samples
from bench.scoring.user_gauges import TOO_MANY_GAUGES
from bench.scoring.verdict import ENDINGS, verdict_of
from bench.scoring.zones import clearance_samples, docking_samples
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.log import Header
from rt_core.messages import AFLOAT, Event, Frame

_MOST_EVENTS = 1000
_IS_AFLOAT = np.array([mode in AFLOAT for mode in MODES])
_LAYOUT_SAMPLERS = (tracking_samples, effort_samples)
_SCENARIO_SAMPLERS = (docking_samples, rendezvous_samples, slot_samples, solar_pressure_samples)


class VehicleRecord(NamedTuple):
    tabulator: Tabulator
    scorer: Scorer
    trace: Trace


class Evaluation:
    """A sink. `vehicles` is by name in a formation; a vehicle on its own has the name ""."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.scenario = scenario = logged_scenario(header.scenario)
        layout, score_after_s = header.layout, scenario.flight.score_after_s if scenario else 0.0
        samplers: list[Sampler] = [engine_samples]
        samplers += [partial(sampler, layout) for sampler in _LAYOUT_SAMPLERS]
        samplers += [partial(sampler, scenario) for sampler in _SCENARIO_SAMPLERS if scenario]
        self.vehicles = {
            body: VehicleRecord(
                Tabulator(layout, partial(self._add, body)),
                Scorer([*samplers, *_own_samplers(scenario, body)], score_after_s),
                Trace(),
            )
            for body in layout.bodies or [""]
        }
        self.formation: FormationScorer | None = None
        self._unscored: tuple[str, ...] = ()
        if scenario and (formation := scenario.formation):
            self.formation = FormationScorer(
                layout, formation, scenario.loop.period_s, score_after_s
            )
            self._unscored = formation.unscored
        self._learnt = Learnt(layout.bodies)
        self._lift_offs_s: dict[str, float] = {}
        self._lateness, self._compute = Quantiles(), Quantiles()
        self._events: list[TimedEvent] = []
        self._has_truth = False
        self._ticks = 0
        self._end_ns = 0

    @property
    def trace(self) -> Block:
        """The columns of the only vehicle, or of a formation's first, thinned for drawing."""
        return next(iter(self.vehicles.values())).trace.columns

    @property
    def tripped(self) -> bool:
        return any(event.trip for event in self._events)

    def write(self, frame: Frame) -> None:
        body, decision = frame.body, frame.decision
        t_ns = decision.t_ns + self.header.clock_start_ns(body) if body else decision.t_ns
        if body not in self.vehicles:
            raise InputError(f"the log holds a vehicle {body!r}, which its header does not name")
        self._ticks += 1
        if frame.truth is not None:
            self._has_truth = True
        if t_ns > self._end_ns:
            self._end_ns = t_ns
        for event in decision.events:
            self._record(event, t_ns, body)
        if decision.gauges:
            self._learnt.add(body, decision.gauges)
        if self.formation:
            self.formation.add_decision(body, decision)
        self.vehicles[body].tabulator.write(frame)

    def write_all(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            self.write(frame)

    def add_final_event(self, event: Event) -> None:
        self._record(event, self._end_ns, "")

    def summary(self) -> Summary:
        header, end_s = self.header, self._end_ns / SECOND
        for vehicle in self.vehicles.values():
            vehicle.tabulator.close()
        of_each = {body: vehicle.scorer.metrics() for body, vehicle in self.vehicles.items()}
        metrics = _worst_of([each for body, each in of_each.items() if body not in self._unscored])
        metrics |= self.formation.metrics() if self.formation else {}
        events = sorted([*self._events, *self._gauge_warnings()], key=lambda event: event.t_s)
        verdict = verdict_of(self.scenario, metrics, of_each, events, end_s)
        return Summary(
            passed=verdict.passed,
            outcome=verdict.outcome,
            verdict=verdict.text,
            scenario=header.name,
            rig=header.rig,
            seed=header.seed,
            version=header.package_version,
            ticks=self._ticks,
            duration_s=end_s,
            metrics=_by_key(metrics),
            requirements=verdict.requirements,
            events=events,
            timing=self._timing(),
            bodies={body: _by_key(each) for body, each in of_each.items() if body and each},
            learnt=self._learnt.settings(),
            judged=verdict.judged,
            basis={each.key: basis_of(each, self._has_truth) for each in Metric if each in metrics},
        )

    def _gauge_warnings(self) -> Iterator[TimedEvent]:
        for body, vehicle in self.vehicles.items():
            if (t_ns := vehicle.tabulator.user_gauges.full_ns) is not None:
                yield _timed(TOO_MANY_GAUGES, t_ns + self.header.clock_start_ns(body), body)

    def _record(self, event: Event, t_ns: int, body: str) -> None:
        if event.name == "lift_off":
            self._lift_offs_s[body] = t_ns / SECOND
        if len(self._events) < _MOST_EVENTS or event.trip or event.name in ENDINGS:
            self._events.append(_timed(event, t_ns, body))

    def _add(self, body: str, block: Block, gauges: Block) -> None:
        block = block | {"t_s": block["t_s"] + self.header.clock_start_ns(body) / SECOND}
        self.vehicles[body].scorer.add(block, _IS_AFLOAT[block["mode"].astype(int)])
        self.vehicles[body].trace.add(block, gauges)
        self._lateness.add(block["lateness_s"])
        self._compute.add(block["compute_s"])
        if self.formation:
            first_s = min(self._lift_offs_s.values(), default=0.0)
            self.formation.add_block(body, block, self._lift_offs_s.get(body, first_s) - first_s)

    def _timing(self) -> dict[str, Any]:
        found = self._lateness.summary("lateness") | self._compute.summary("compute")
        return found | {"real_time_priority": self.header.real_time_priority} if found else {}


def _timed(event: Event, t_ns: int, body: str) -> TimedEvent:
    detail = f"vehicle {body}: {event.detail}" if body else event.detail
    return TimedEvent(t_ns / SECOND, event.name, detail, event.trip)


def _own_samplers(scenario: LoggedScenario | None, body: str) -> list[Sampler]:
    return [partial(clearance_samples, scenario, body), EndingSamples(scenario)] if scenario else []


def _worst_of(vehicles: list[dict[Metric, float]]) -> dict[Metric, float]:
    values = {metric: [each[metric] for each in vehicles if metric in each] for metric in Metric}
    return {metric: metric.worst(found) for metric, found in values.items() if found}


def _by_key(metrics: Mapping[Metric, float]) -> dict[str, float]:
    return {metric.key: metrics[metric] for metric in Metric if metric in metrics}
