"""The base of guidance about a sensed target, planned in polar coordinates that move with it."""

from abc import ABC, abstractmethod

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.estimation.target import Target, TargetState
from controllers.guidance.around import AroundSettings, from_polar, polar_limits, to_polar
from controllers.guidance.profile import Profile
from rt_core.frames import wrap
from rt_core.messages import Estimate, Event, Reference

# While the target is lost, the vehicle moves out in steps by this many deviations of the target's
# place, up to this share of its radius.
_STEP_M, _DOUBT_SIGMAS, _FURTHEST_SHARE = 0.025, 3.0, 0.5


class AroundSensed(ABC):
    """The vehicle stays where it is until the target is first seen.

    The axes of `_profile` are the range, the bearing and the pointing error. The bearing is from
    the table's +x, or from the target's if `_turns_along`. Each plan starts from the reference of
    the moment, so the reference does not jump when the target is found away from its prediction.
    """

    def __init__(
        self, settings: AroundSettings, plant: Plant, radius_m: float, target: Target | None
    ) -> None:
        if target is None:
            raise ValueError(
                "guidance.target_m is missing. Give it, or give [vehicle.target] for a target "
                "that a tracker sees"
            )
        self.events: list[Event] = []
        self.plans = 0
        self._target = target
        self._radius_m = radius_m
        self._limits = polar_limits(settings, plant, radius_m)
        self._facing_rad = np.pi - settings.facing_rad
        self._frame: TargetState | None = None
        self._profile = Profile(0, np.zeros(3))
        self._turns_along = self._is_seen = False

    def start(self, estimate: Estimate) -> None:
        self._frame, self._is_seen = None, False
        self._profile = Profile(estimate.t_ns, estimate.position)
        self.follow(estimate)

    def follow(self, estimate: Estimate) -> None:
        t_ns, target = estimate.t_ns, self._target
        self.plans += 1
        if target.state and (target.is_seen != self._is_seen or not self._frame):
            self._is_seen = target.is_seen
            self._plan_from(t_ns, self._turns_along)
            self._replan(estimate)
        elif self._frame:
            self._frame = target.state
            self._advance(estimate)
            if not (self._is_seen or self._turns_along) and t_ns >= self._profile.end_ns:
                self._give_room(t_ns)

    def reference(self, t_ns: int) -> Reference:
        planned = self._profile.reference(t_ns)
        if not self._frame:
            return planned
        frame = self._frame.at(t_ns)
        if self._turns_along:
            planned.position[1] += frame.heading_rad
            planned.velocity[1] += frame.spin_radps
        return from_polar(planned, frame.centre, self._facing_rad, frame.velocity)

    @abstractmethod
    def _replan(self, estimate: Estimate) -> None:
        """The target has been found or lost, and `_profile` has no moves yet."""

    @abstractmethod
    def _advance(self, estimate: Estimate) -> None:
        """Called on every other tick, once the target has been seen."""

    def _plan_from(self, t_ns: int, turns_along: bool) -> None:
        """Begin an empty plan from the present reference, about the newest state of the target."""
        assert self._target.state
        now, frame = self.reference(t_ns), self._target.state.at(t_ns)
        position, velocity = to_polar(now, frame.centre, frame.velocity)
        if self._frame:  # the bearing keeps its count of turns
            before = self._profile.reference(t_ns).position[1]
            before += self._frame.at(t_ns).heading_rad * self._turns_along
            position[1] = before + wrap(position[1] - before)
        position[2] = wrap(now.position[2] - position[1] - self._facing_rad)
        self._facing_rad = now.position[2] - position[1] - position[2]  # shifted by whole turns
        if turns_along:
            position[1] -= frame.heading_rad
            velocity[1] -= frame.spin_radps
        self._frame, self._turns_along = self._target.state, turns_along
        self._profile = Profile(t_ns, position, velocity)

    def _give_room(self, t_ns: int) -> None:
        room_m = min(_DOUBT_SIGMAS * self._target.sigma_m(t_ns), _FURTHEST_SHARE * self._radius_m)
        if (short_m := self._radius_m + room_m - self._profile.end.position[0]) > _STEP_M:
            self._plan_from(t_ns, turns_along=False)
            self._profile.move_by(np.array([short_m + _STEP_M, 0.0, 0.0]), self._limits)

    def _unseen(self) -> str | None:
        if self._is_seen:
            return None
        return "the target was lost" if self._frame else "the target was never seen"

    def _miss(self, estimate: Estimate) -> tuple[float, float]:
        """How far the vehicle is from the reference, in position and in heading."""
        x, y, turn = (estimate.position - self.reference(estimate.t_ns).position).tolist()
        return abs(complex(x, y)), abs(wrap(turn))
