"""One turn of the controller: estimate, supervise, guide, control, allocate and modulate.

A tick depends only on its own state, the time and the inbox, so a replay repeats it exactly.
"""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from msgspec.structs import replace

from rt_core.clock import Every
from rt_core.frames import Axis, Vector, wrap
from rt_core.messages import SAFE, Command, Decision, Estimate, Input, Mode, Reference
from rt_core.stages import Actuation, Drive, Estimator, Guidance, Law
from rt_core.supervisor import Supervisor, all_finite


@dataclass
class Tick:
    axes: Sequence[Axis]
    loop_period_ns: int
    control_period_ns: int
    estimator: Estimator
    supervisor: Supervisor
    guidance: Guidance
    law: Law
    drive: Drive

    def __post_init__(self) -> None:
        self._mode: Mode | None = None
        self._control = Every(self.control_period_ns)

    def step(self, now_ns: int, inbox: Sequence[Input]) -> Decision:
        """Never raises: a failure in any stage closes the valves and lands."""
        try:
            return self._decide(now_ns, inbox)
        except Exception as error:
            self.supervisor.trip("exception", describe(error))
            return self._abort(now_ns)

    def _decide(self, now_ns: int, inbox: Sequence[Input]) -> Decision:
        measurements = self.supervisor.admit(now_ns, inbox)
        estimate = self.estimator.update(now_ns, measurements)
        mode = self.supervisor.judge(now_ns, measurements, estimate)
        if mode != self._mode:
            self._begin(mode, now_ns, estimate)
        reference = self.guidance.reference(now_ns) if mode == "flying" else None

        demand: Vector | None = None
        command: Command | None = None
        if self._control.due(now_ns):
            if estimate and reference:
                demand = self.law.acceleration(self._nearest_turn(estimate, reference), reference)
                if not all_finite(demand):
                    self.supervisor.trip("non_finite", "the control law returned NaN or ∞")
                    return self._abort(now_ns)
                actuation = self.drive.actuate(demand, estimate, self.supervisor.board)
            else:
                actuation = Actuation(self.drive.rest() if mode == "settling" else SAFE)
            self.estimator.expect(now_ns, actuation)
            command = actuation.command
        events = self.supervisor.take_events()
        return Decision(now_ns, mode, estimate, reference, demand, command, events)

    def _begin(self, mode: Mode, now_ns: int, estimate: Estimate | None) -> None:
        """A change of mode takes effect at once, and control periods count from it."""
        self._mode = mode
        self._control = Every(self.control_period_ns, now_ns, early_ns=self.loop_period_ns // 2)
        if mode == "flying" and estimate:
            self.guidance.start(estimate)

    def _abort(self, now_ns: int) -> Decision:
        return Decision(now_ns, "stopped", command=SAFE, events=self.supervisor.take_events())

    def _nearest_turn(self, estimate: Estimate, reference: Reference) -> Estimate:
        """Shift angles by whole turns, so that a law can simply subtract the reference."""
        position = estimate.position.copy()
        for index, axis in enumerate(self.axes):
            if axis.angular:
                wanted = reference.position[index]
                position[index] = wanted + wrap(position[index] - wanted)
        return replace(estimate, position=position)


def describe(error: BaseException) -> str:
    """An exception and where it was raised, in one line."""
    where = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({PurePath(where.filename).name}:{where.lineno})"
