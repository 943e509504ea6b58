"""Guidance on six axes: straight moves, with a slew about one fixed axis (an eigenaxis slew)."""

from typing import Literal

import numpy as np

from controllers.dynamics.plant import Plant
from controllers.guidance.profile import MotionLimits, MotionSettings, Profile
from rt_core.frames import ANGULAR, LINEAR, Vector
from rt_core.messages import Estimate, Reference
from rt_core.rotations import Quaternion, Triple, between, compose, from_quaternion
from rt_core.settings import Switch


class RigidProfile:
    """A `Profile` whose angular axes hold the turn from a first attitude.

    That turn keeps to one axis, so its derivatives are the body's own rate and acceleration.
    """

    def __init__(self) -> None:
        self.plans = 0
        self.profile = Profile(0, np.zeros(6))
        self._first = np.zeros(3)

    @property
    def arrival_ns(self) -> int:
        return self.profile.end_ns

    def reference(self, t_ns: int) -> Reference:
        planned = self.profile.reference(t_ns)
        attitude = compose(self._first, planned.position[ANGULAR])
        position = np.concatenate([planned.position[LINEAR], attitude])
        return Reference(position, planned.velocity, planned.acceleration)

    def begin(self, estimate: Estimate, limits: MotionLimits) -> None:
        """Start a new plan, which first brings the craft's translation to rest."""
        position, velocity = estimate.position.copy(), estimate.velocity.copy()
        self._first = estimate.position[ANGULAR]
        position[ANGULAR] = velocity[ANGULAR] = 0.0
        self.profile = Profile(estimate.t_ns, position, velocity)
        self.profile.stop(limits)
        self.plans += 1

    def pose(self, position_m: Vector, attitude: Vector) -> Vector:
        """A goal on the profile's axes. The slew to it goes the short way."""
        return np.concatenate([position_m, between(self._first, attitude)])


class PoseHoldSettings(MotionSettings):
    """Station-keeping: move to one position and attitude, and hold them."""

    kind: Literal["hold"] = "hold"
    position_m: Triple | None = None
    """The position to go to, in the target's frame. If left out, it is where the craft can first
    come to rest."""
    quaternion: Quaternion | None = None
    """The attitude to turn to, as [w, x, y, z], by the shorter way. If left out, it is the attitude
    at the start of the flight."""
    step: Switch = False
    """Whether the reference jumps to the pose at once, which gives a step response. Otherwise it
    moves there smoothly."""

    def build(self, plant: Plant) -> "PoseHold":
        return PoseHold(self, self.limits(plant))


class PoseHold(RigidProfile):
    def __init__(self, settings: PoseHoldSettings, limits: MotionLimits) -> None:
        super().__init__()
        self._settings = settings
        self._limits = limits

    def start(self, estimate: Estimate) -> None:
        hold = self._settings
        self.begin(estimate, self._limits)
        position = np.array(hold.position_m or self.profile.end.position[LINEAR])
        attitude = from_quaternion(hold.quaternion) if hold.quaternion else self._first
        goal = self.pose(position, attitude)
        if hold.step:
            self.profile = Profile(estimate.t_ns, goal)
        else:
            self.profile.move_to(goal, self._limits)
