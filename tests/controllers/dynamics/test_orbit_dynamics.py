"""The orbital models against published figures, closed forms and conservation laws."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from controllers.design import lqe_gain, lqr_gain
from controllers.dynamics import l2
from controllers.dynamics.hcw import hcw_drift
from controllers.dynamics.shooting import correct_halo, multiple_shooting
from controllers.dynamics.slot import Slot
from controllers.dynamics.three_body import (
    CORIOLIS,
    MU,
    acceleration,
    libration_point,
    potential_hessian,
    propagate,
    sample,
)
from controllers.earth_moon import LENGTH_M, TIME_S
from controllers.estimation.steady_state import SteadyStateSettings
from controllers.guidance.orbits import EllipseSettings, LibrationSettings, SailOrbitSettings
from controllers.solar_pressure import sail_force_n, sun_frame
from rt_core.clock import nanoseconds

PRINTED_HALO = np.array([1.12424283994529, 0, 0.187435048916681, 0, -0.223784191244108, 0])
A = np.block([[np.zeros((3, 3)), np.eye(3)], [potential_hessian(l2.L2), CORIOLIS]])
B = np.eye(6, 3, k=-3)


@pytest.fixture(scope="module")
def halo():
    return correct_halo(PRINTED_HALO, 2.9)


def test_the_libration_points():
    collinear = [libration_point(n)[0] for n in (1, 2, 3)]
    assert collinear == pytest.approx([0.836918, 1.155680, -1.005062], abs=1e-6)
    for number in range(1, 6):
        assert acceleration(libration_point(number), np.zeros(3)) == pytest.approx(0, abs=1e-13)


def test_the_linear_motion_at_l2():
    assert (pytest.approx(3.190437, abs=1e-6), pytest.approx(2.9126, abs=1e-4)) == (l2.C, l2.KAPPA)
    poles = np.linalg.eigvals(A)
    assert sorted(poles.real)[::5] == pytest.approx([-2.1587, 2.1587], abs=1e-4)
    assert sorted(poles.imag)[4:] == pytest.approx([1.7862, 1.8626], abs=1e-4)
    assert sorted(poles.imag)[4:] == pytest.approx([l2.OUT_OF_PLANE_RATE, l2.IN_PLANE_RATE])
    assert l2.sail_orbit() == pytest.approx((0.0358, -0.6997), abs=1e-4)


def jacobi_constant(state):
    x, y, z = state[:3]
    gravity = (1 - MU) / np.linalg.norm([x + MU, y, z]) + MU / np.linalg.norm([x - 1 + MU, y, z])
    return x * x + y * y + 2 * gravity - state[3:] @ state[3:]


def test_the_corrected_halo_closes_and_holds_its_jacobi_constant(halo):
    state, period = halo
    assert (state[0], state[4]) == pytest.approx((1.119330197, -0.224578958), abs=2e-9)
    assert (state[2], period) == (PRINTED_HALO[2], pytest.approx(2.8900115, abs=1e-7))
    path = sample(state, np.linspace(0, period, 200))
    assert np.linalg.norm(path[-1] - state) < 1e-8
    assert np.ptp([jacobi_constant(each) for each in path]) < 1e-10


def test_the_printed_halo_does_not_close(halo):
    path = sample(PRINTED_HALO, np.linspace(0, 3.5, 351))
    assert np.linalg.norm(path[250:] - PRINTED_HALO, axis=1).min() > 0.1


def test_the_transition_matrix_matches_differences_and_keeps_volume(halo):
    state, period = halo
    nudged = [
        (sample(state + nudge, np.array([0, 0.7])) - sample(state - nudge, np.array([0, 0.7])))[-1]
        for nudge in 1e-6 * np.eye(6)
    ]
    assert propagate(state, 0.7).transition == pytest.approx(np.array(nudged).T / 2e-6, abs=1e-5)
    assert np.linalg.det(propagate(state, period).transition) == pytest.approx(1, abs=1e-6)


def test_the_leader_flies_freely_and_stays_near_l2():
    leader, step_s = l2.leader_orbit(2.6e6, 2.6e6, 1.3e6), 100.0
    times_s = np.linspace(1e4, 1.29e6, 40)
    reach_m = np.abs([leader(t_s) - l2.L2 * LENGTH_M for t_s in times_s]).max(axis=0)
    assert reach_m == pytest.approx([2.6e6 / l2.KAPPA, 2.6e6, 2.6e6], rel=0.1)
    velocity = (leader(1e4 + step_s) - leader(1e4 - step_s)) / (2 * step_s) * TIME_S
    free = sample(np.concatenate([leader(1e4), velocity]) / LENGTH_M, times_s[:20] / TIME_S)
    assert free[-1, :3] * LENGTH_M == pytest.approx(leader(times_s[19]), abs=50)


def test_shooting_says_when_it_finds_nothing():
    with pytest.raises(ValueError, match=r"no periodic orbit|too close"):
        correct_halo(np.array([0.99, 0, 0.001, 0, 0, 0]), 0.5)
    with pytest.raises(ValueError, match="no natural trajectory"):
        multiple_shooting(np.array([0.0, 1.0]), np.array([PRINTED_HALO, -PRINTED_HALO * 9]))


@pytest.mark.parametrize(
    ("course", "drift", "push"),
    [
        (EllipseSettings(x_m=80.0, z_m=30.0).build(1e-5), hcw_drift(1e-5), 0.0),
        (LibrationSettings(x_m=3433.0).build(), l2.linear_drift(), 0.0),
        (LibrationSettings(x_m=3433.0, shape="lissajous").build(), l2.linear_drift(), 0.0),
        (SailOrbitSettings(area_m2=0.01).build(2.0), l2.linear_drift(), sail_force_n(0.01) / 2),
    ],
)
def test_each_natural_reference_is_free_flight(course, drift, push):
    def rates(t_s, x):
        return [*x[3:], *drift(t_s, x[:3], x[3:]) + push * sun_frame(t_s)[0]]

    first, last = course.reference(0), course.reference(nanoseconds(5e5))
    flown = solve_ivp(rates, (0, 5e5), [*first.position, *first.velocity], rtol=1e-10, atol=1e-12)
    assert flown.y[:3, -1] == pytest.approx(last.position, abs=1e-3)


def test_the_forced_halo_closes_and_is_ten_kilometres_wide():
    course = LibrationSettings(x_m=3433.0, shape="forced-halo").build()
    period_ns = nanoseconds(2 * np.pi / l2.IN_PLANE_RATE * TIME_S)
    assert course.reference(period_ns).position == pytest.approx([3433, 0, 0], abs=1e-6)
    assert course.reference(period_ns // 4).position == pytest.approx([0, -1e4, -1e4], abs=2)


def test_the_published_lqr_gain_and_poles():
    gain = lqr_gain(A, B, 100 * np.eye(6), 0.01 * np.eye(3))
    assert np.diag(gain) == pytest.approx([107.632, 97.813, 96.860], abs=1e-3)
    poles = np.linalg.eigvals(A - B @ np.hstack([100 * np.eye(3)] * 2))
    printed = [-99.0167, -99.0167, -98.9572, -1.0428, -1.0278, -0.9388]
    assert sorted(poles.real) == pytest.approx(printed, abs=2e-4)
    assert poles.imag.max() == pytest.approx(2.0195, abs=1e-4)


def test_the_published_lqe_gain_is_the_limit_of_the_sampled_one():
    printed = [0.8688, 10.8753, 9.7745]
    gain = lqe_gain(A, np.eye(6), 10 * B @ B.T, 0.1 * np.eye(6))
    assert np.diag(gain)[[0, 3, 5]] == pytest.approx(printed, abs=1e-4)
    period = 1e-4
    settings = SteadyStateSettings(acceleration_noise_mps2=10**0.5)
    sampled = settings.gain(A, period, [(0.1 / period) ** 0.5] * 2) / period
    assert np.diag(sampled)[[0, 3, 5]] == pytest.approx(printed, rel=2e-3)


def test_the_published_slot():
    slot = Slot(7076e3, 70e3, 1e-14 * 2.2 * 8.5 / 1000)
    assert (slot.height_m, slot.length_s) == pytest.approx((225.5, 9.327), rel=2e-4)
    assert slot.sink_mps * 86_400 == pytest.approx(0.858, abs=1e-3)
    assert 35e3 / slot.drift_mps(-slot.height_m / 2) == pytest.approx(1.951e5, rel=1e-3)
