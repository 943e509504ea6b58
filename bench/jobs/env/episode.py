"""One flight on the `sim` rig, which pauses wherever the control law would run."""

from contextlib import ExitStack

from bench.rigs.kinds import SIM
from bench.worlds.scenario import Scenario
from rt_core.errors import InputError
from rt_core.messages import Command, Estimate, Event, Reference, Request, Truth
from rt_core.stages import Order


class Episode:
    """It starts at lift-off, and is over when the flight ends. The landing is not simulated.

    `estimate` and `reference` are what a law is given now. `events` are those since the last order.
    """

    estimate: Estimate
    reference: Reference

    def __init__(self, scenario: Scenario) -> None:
        self.tick = scenario.tick()
        self.events: list[Event] = []
        self.command: Command | None = None
        self.is_over = False
        self._stack = ExitStack()
        self._rig = self._stack.enter_context(scenario.rig(SIM))
        self._situation = self.tick.sense(0, [*self._rig.read(0), Request("arm")])
        self._run_on()
        if self.is_over:
            self.close()
            raise InputError(f"the flight ended before its first step: {self.ending.detail}")

    @property
    def ending(self) -> Event:
        """Why an episode that is over has ended."""
        endings = (each for each in self.events if each.trip or each.name == "completed")
        return next(endings, self.events[-1])

    def truth(self) -> Truth:
        truth = self._rig.truth()
        assert truth
        return truth

    def obey(self, order: Order) -> None:
        """Carry out the order for one control period, and any time without a pose after it."""
        self.events = []
        self.command = self._act(order)
        if not self.is_over:
            self._sense()
            self._run_on()

    def close(self) -> None:
        self._stack.close()

    def _run_on(self) -> None:
        while not self._situation.tracking:
            self._act(None)
            if self.is_over:
                self._look_back()
                return
            self._sense()
        self.estimate, self.reference = self._situation.tracking

    def _sense(self) -> None:
        now_ns = self._situation.now_ns + self.tick.loop_period_ns
        self._rig.clock.sleep_until(now_ns)
        self._situation = self.tick.sense(now_ns, self._rig.read(now_ns))

    def _act(self, order: Order | None) -> Command | None:
        decision = self.tick.act(self._situation, order)
        self._rig.write(decision.t_ns, decision.command)
        self.events += decision.events
        self.is_over = decision.mode in ("braking", "stopped")
        return decision.command

    def _look_back(self) -> None:
        """A learner values the state in which time ran out, so that state needs its reference."""
        estimate = self._situation.estimate
        if estimate and self.ending.name == "completed":
            self.reference = self.tick.guidance.reference(estimate.t_ns)
            self.estimate = self.tick.unwrap_angles(estimate, self.reference)
