"""Finds a stuck valve behind a nozzle that swivels, by linear regression of the torque.

    measured torque = c + Σ gain · commanded torque + s · torque of the nozzle while shut

The law goes on steering such a nozzle, which hides most of its force. But the angle of a shut
nozzle has no effect, so s is zero unless the valve leaks.
"""

import math

import numpy as np
from scipy.linalg import lapack

from controllers.diagnosis.accelerations import Accelerations
from rt_core.frames import Matrix, Vector
from rt_core.vehicle import Vehicle

_SAMPLES, _REGRESSORS = 36, 7
# A valve leaks if s is over this share of its thrust, and over this many standard deviations.
_LEAST_SHARE, _SIGMAS = 0.25, 8.0
# These keep a fit with no excitation from being singular, or from looking exact.
_RIDGES, _LEAST_NOISE = 1e-3 * np.eye(_REGRESSORS), 0.02
_TORQUE = 2


class SteeredLeak:
    def __init__(self, vehicle: Vehicle) -> None:
        self._steered = [index for index, each in enumerate(vehicle.thrusters) if each.swivel]
        self._samples = np.zeros((len(self._steered), _SAMPLES, _REGRESSORS + 1))
        self._count = 0

    def __bool__(self) -> bool:
        """Whether the vehicle has any swivel."""
        return bool(self._steered)

    def find(self, found: Accelerations, if_open: Matrix) -> int | None:
        """Add a sample, and return the index of a thruster that leaks, if one does."""
        thrusters = len(if_open)
        prompt, *_, late = found.commanded[:, :, _TORQUE].tolist()
        # The thrusters and the rotor each have a gain and a delay, and the suspect its own gain.
        shared = [
            sum(part) for each in (prompt, late) for part in (each[:thrusters], each[thrusters:])
        ]
        measured = found.measured.item(_TORQUE)
        self._samples[:, self._count % _SAMPLES] = [
            [1.0, *shared, prompt[n], if_open.item(n, _TORQUE) - prompt[n], measured]
            for n in self._steered
        ]
        self._count += 1
        for index, table in zip(self._steered, self._samples, strict=True):
            if self._count >= _SAMPLES and _is_leaking(table[:, :-1], table[:, -1]):
                return index
        return None


def _is_leaking(regressors: Matrix, measured: Vector) -> bool:
    """Whether the least-squares coefficient of the last regressor is large, and is clear."""
    information = regressors.T.dot(regressors) + _RIDGES
    _, coefficients, _ = lapack.dposv(information, measured.dot(regressors))
    if (share := float(coefficients[-1])) <= _LEAST_SHARE:
        return False
    residual = measured - regressors.dot(coefficients)
    variance = residual.dot(residual) / (_SAMPLES - _REGRESSORS) + _LEAST_NOISE**2
    return share > _SIGMAS * math.sqrt(variance * np.linalg.inv(information)[-1, -1])
