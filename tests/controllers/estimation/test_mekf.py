"""The MEKF, against a truth made with scipy's rotations, and against its steady state."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from controllers.estimation.mekf import Mekf

DT, GYRO, STARS, BIAS, DRIFT = 0.5, 1e-4, 2e-4, 1e-3, 1e-5
FRAME = np.array([0.0, 0.0, 0.01])


def tumbling(seed, steps):
    """After each reading: the filter, and its errors in attitude and bias."""
    chance = np.random.default_rng(seed)
    true, bias = Rotation.from_rotvec(chance.normal(0, 2, 3)), chance.normal(0, BIAS, 3)

    def reading():
        return (true * Rotation.from_rotvec(chance.normal(0, STARS, 3))).as_rotvec()

    mekf = Mekf(reading(), STARS, BIAS, DRIFT, 5.0)
    for step in range(steps):
        rate = 0.3 * np.sin(0.05 * step + np.array([0.0, 2.0, 4.0]))
        true = Rotation.from_rotvec(-FRAME * DT) * true * Rotation.from_rotvec(rate * DT)
        before, bias = bias, bias + chance.normal(0, DRIFT * DT**0.5, 3)
        mekf.predict(rate + (before + bias) / 2 + chance.normal(0, GYRO, 3), GYRO, DT, FRAME)
        mekf.correct(reading(), STARS)
        error = (Rotation.from_rotvec(mekf.attitude).inv() * true).as_rotvec()
        yield mekf, np.concatenate([error, bias - mekf.bias_radps])


def test_its_errors_agree_with_its_covariance():
    """The normalised estimation error squared (NEES), at times that are independent."""
    squares = [
        error @ np.linalg.solve(mekf.covariance, error)
        for seed in range(30)
        for step, (mekf, error) in enumerate(tumbling(seed, 102))
        if step % 50 == 1
    ]
    lowest, highest = chi2.interval(0.99, 6 * len(squares))
    assert lowest < sum(squares) < highest


def test_at_rest_it_settles_to_the_solution_of_the_riccati_equation():
    mekf = Mekf(np.zeros(3), STARS, BIAS, DRIFT, 5.0)
    for _ in range(400):
        mekf.correct(np.zeros(3), STARS)
        mekf.predict(np.zeros(3), GYRO, DT, np.zeros(3))
    noise = DRIFT**2 * np.array([[DT**3 / 3, -(DT**2) / 2], [-(DT**2) / 2, DT]])
    noise[0, 0] += (GYRO * DT) ** 2
    steady = solve_discrete_are([[1, 0], [-DT, 1]], [[1], [0]], noise / STARS**2, [[1]]) * STARS**2
    assert mekf.covariance[::3, ::3] == pytest.approx(steady, rel=1e-6, abs=0)


def test_wild_readings_are_rejected_and_readings_that_agree_are_believed():
    mekf, away = Mekf(np.zeros(3), STARS, BIAS, DRIFT, 5.0), np.array([0.0, 0.1, 0.0])
    assert not any(mekf.correct(side * away, STARS) for side in (1, -1) * 5)
    assert [mekf.correct(away, STARS) for _ in range(4)] == [False, False, False, True]
    assert (mekf.attitude, mekf.restarts) == (pytest.approx(away), 1)
