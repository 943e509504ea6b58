"""What every scenario has, whichever world it is flown in."""

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from bench.emulator.faults import Fault
from bench.files.custom import AnyEstimator, AnyLaw
from bench.rigs.kinds import RigKind
from bench.rigs.runner import Runner, single_loop
from bench.scoring.finding import Finding
from bench.scoring.metrics import METRICS
from bench.scoring.requirements import Limit
from bench.worlds.campaign_plan import Plan
from drivers.ros2.settings import Ros2Settings
from rt_core.clock import nanoseconds
from rt_core.errors import choices
from rt_core.input_health import SupervisorSettings
from rt_core.loop import Rig
from rt_core.messages import Layout
from rt_core.settings import Count, Positive, Settings
from rt_core.stages import DutyLaw, Law
from rt_core.supervisor import Flight
from rt_core.tick import Tick

_MOST_TICKS = 50_000_000


class Loop(Settings):
    period_s: Annotated[Positive, Field(ge=0.0005)] = 0.01
    """The time between ticks. If there are valves, their `period_s` must be a whole number of
    these."""


class Scenario(Settings):
    description: str = ""
    """A sentence for the report and for `airbed list`."""
    seed: Count = 1
    """The seed of the emulator's random numbers. The controller draws none."""
    loop: Loop = Loop()
    """The timing of the control loop."""
    flight: Flight
    """How long the run settles and flies, and from when it is scored."""
    estimator: AnyEstimator
    """The state estimator."""
    controller: AnyLaw
    """The control law."""
    supervisor: SupervisorSettings = SupervisorSettings()
    """The timeouts after which the supervisor coasts or lands."""
    faults: Annotated[tuple[Fault, ...], Field(max_length=100)] = ()
    """Faults to inject into the emulator."""
    require: Mapping[str, Limit] = {}
    """Limits on metrics. A run that breaks one fails, with exit status 1."""
    campaign: Plan | None = None
    """The seeds, grids and distributions that `airbed campaign` flies."""
    when: Mapping[str, Mapping[str, Mapping[str, Any]]] = {}
    """Conditional settings. Each table wins over its own file, and later files and options win over
    it."""

    @abstractmethod
    def layout(self) -> Layout: ...

    @abstractmethod
    def tick(self) -> Tick:
        """A fresh controller. Raises ValueError if its parts do not suit each other."""

    def law(self) -> Law | DutyLaw:
        """A fresh law, for its gains. A world may have a quicker way to it than a whole tick."""
        return self.tick().law

    @abstractmethod
    def rig(self, kind: RigKind) -> AbstractContextManager[Rig]: ...

    def runner(self, kind: RigKind) -> AbstractContextManager[Runner]:
        return single_loop(self.tick(), self.rig(kind))

    def member(self, body: str) -> Self:
        """The scenario for one of its `bodies` alone."""
        return self

    def findings(self) -> list[Finding]:
        """What `airbed check` says of a scenario that loads. A world adds its own to these."""
        ticks = round(self.duration_s / self.loop.period_s)
        return [Finding("scenario", "passed", f"{ticks:,} ticks over {self.duration_s:g} s")]

    def resolved(self) -> dict[str, Any]:
        """Every setting, defaults too, so that a later change of default cannot alter a replay."""
        return self.model_dump(mode="json", exclude_none=True)

    @property
    def bodies(self) -> tuple[str, ...]:
        """The names of a formation's vehicles. A vehicle on its own has none."""
        return ()

    @property
    def pose_network(self) -> Ros2Settings | None:
        """The ROS 2 network on which to publish the estimate and the reference, if any."""
        return None

    @property
    def duration_s(self) -> float:
        return self.flight.settle_s + self.flight.duration_s

    def _check_valve_period(self, key: str, period_s: float) -> None:
        if nanoseconds(period_s) % nanoseconds(self.loop.period_s):
            raise ValueError(
                f"{key} is {period_s}, "
                f"which is not a whole number of loop.period_s, {self.loop.period_s}"
            )

    @field_validator("require")
    @classmethod
    def _limits_name_metrics(cls, limits: Mapping[str, Limit]) -> Mapping[str, Limit]:
        for name in limits:
            if name not in METRICS:
                raise ValueError(f"{name} is not a metric. {choices(name, METRICS)}")
        return limits

    @model_validator(mode="after")
    def _faults_name_bodies(self) -> Self:
        for number, fault in enumerate(self.faults, start=1):
            for body in sorted(set(fault.body or ()) - set(self.bodies)):
                raise ValueError(
                    f"faults.{number}.body: found {body!r}. {choices(body, self.bodies)}"
                )
        return self

    @model_validator(mode="after")
    def _ends_in_reasonable_time(self) -> Self:
        if (ticks := self.duration_s / self.loop.period_s) > _MOST_TICKS:
            raise ValueError(
                f"flight.duration_s and loop.period_s make {ticks:.3g} ticks; "
                f"the limit is {_MOST_TICKS:,}"
            )
        return self
