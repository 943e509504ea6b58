"""State-dependent Riccati equation (SDRE) control, as compared by Manzoor (2011).

    u = q̈_ref − f(t, q_ref, q̇_ref) − d̂ − K(t, x) x,    x = (e, ė)

K is the LQR gain for ẋ = A(t, x) x + Bu, and is solved again whenever A changes. A is the mean
Jacobian of the drift between the reference and the estimate, so A x is the difference in drift
between the two. Where `lqr` cancels that difference, this law can make use of it.
"""

from typing import Literal

import numpy as np

from controllers.design import discrete_lqr_gain
from controllers.dynamics.plant import Plant
from controllers.laws.gains import feedback_gains
from controllers.laws.lqr import BrysonSettings, scaled_model
from controllers.laws.tracking import errors
from rt_core.clock import SECOND
from rt_core.frames import Matrix, Vector
from rt_core.messages import Estimate, Event, Reference
from rt_core.stages import Guidance

# Two-point Gauss-Legendre quadrature on [0, 1] gives the mean Jacobian.
_GAUSS_NODES = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)
# The gain is kept while the scaled model has changed by less than this since it was solved.
_UNCHANGED = 1e-7


class SdreSettings(BrysonSettings):
    """State-dependent Riccati equation (SDRE) control: LQR redesigned as the state moves."""

    kind: Literal["sdre"] = "sdre"

    def build(self, plant: Plant, guidance: Guidance) -> "Sdre":
        return Sdre(self, plant)


class Sdre:
    """The SDRE law. If the Riccati equation has no solution, it keeps its last gain."""

    def __init__(self, settings: SdreSettings, plant: Plant) -> None:
        self.events: list[Event] = []
        self._plant = plant
        self._states, self._efforts = settings.largest(plant)
        self._gain = settings.sampled_gain(plant)
        self.gains = feedback_gains(self._gain) | settings.weights(plant)
        self._model = np.zeros((len(self._states),) * 2)
        self._failing = False

    def acceleration(self, estimate: Estimate, reference: Reference) -> Vector:
        plant, t_s = self._plant, estimate.t_ns / SECOND
        error, rate = errors(estimate, reference)
        if plant.drift:
            (a, b), (other_a, _) = (
                plant.linearised(t_s, reference.position + s * error, reference.velocity + s * rate)
                for s in _GAUSS_NODES
            )
            self._redesign((a + other_a) / 2, b)
        natural = plant.drift_at(t_s, reference.position, reference.velocity)
        feedback = self._gain @ np.concatenate([error, rate])
        return np.asarray(reference.acceleration - natural - estimate.disturbance - feedback)

    def _redesign(self, a: Matrix, b: Matrix) -> None:
        states, efforts = self._states, self._efforts
        try:
            model = scaled_model(a, b, states, efforts, self._plant.period_s)
            if np.abs(model[0] - self._model).max() < _UNCHANGED:
                return
            gain = discrete_lqr_gain(*model, np.eye(len(states)), np.eye(len(efforts)))
        except (np.linalg.LinAlgError, ValueError) as error:
            if not self._failing:
                self.events.append(Event("solver_failed", f"{error}; flying on the last gain"))
            self._failing = True
        else:
            self._gain = efforts[:, None] * gain / states
            self._model, self._failing = model[0], False
