"""The rigid body, against conservation laws and the closed form of a symmetric top."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from bench.emulator.rigid.body import RigidBody
from rt_core.rigid_craft import SpaceWheel

INERTIA = np.array([[7.0, 0.3, -0.2], [0.3, 9.0, 0.4], [-0.2, 0.4, 10.0]])
PYRAMID = [
    SpaceWheel(axis=axis, momentum_n_m_s=1.0, torque_n_m=0.1)
    for axis in ((1, 0, 1), (0, 1, 1), (-1, 0, 1), (0, -1, 1))
]


def attitude(body):
    return Rotation.from_quat(np.roll(body.quaternion, -1))


def momentum(body, inertia, wheels=()):
    axes = np.reshape([each.axis for each in wheels], (-1, 3)) / np.sqrt(2)
    return attitude(body).apply(inertia @ body.rate_radps + body.wheel_n_m_s @ axes)


@pytest.mark.parametrize("rate", [(0.3, -0.2, 0.25), (1e-3, 0.4, 1e-3)], ids=["tumble", "flips"])
def test_a_free_tumble_keeps_its_energy_and_angular_momentum(rate):
    body = RigidBody(INERTIA, (0.5, 0.5, -0.5, 0.5), rate)
    energy, before = rate @ INERTIA @ rate, momentum(body, INERTIA)
    least = 1.0
    for _ in range(1200):
        body.advance(0.25)
        least = min(least, np.dot(body.rate_radps, rate) / np.dot(rate, rate))
    assert least < 0.5  # it does not merely spin
    assert body.rate_radps @ INERTIA @ body.rate_radps == pytest.approx(energy, rel=1e-9)
    assert np.linalg.norm(momentum(body, INERTIA) - before) < 1e-9 * np.linalg.norm(before)


def test_a_symmetric_body_precesses_as_the_closed_form_says():
    across, along, rate, t_s = 8.0, 5.0, np.array([0.1, 0.0, 0.4]), 200.0
    inertia = np.diag([across, across, along])
    body = RigidBody(inertia, (1, 0, 0, 0), rate)
    body.advance(t_s)
    spin = Rotation.from_rotvec([0, 0, (across - along) / across * rate[2] * t_s])
    precession = Rotation.from_rotvec(inertia @ rate / across * t_s)
    assert body.rate_radps == pytest.approx(spin.inv().apply(rate), abs=1e-10)
    assert (attitude(body).inv() * precession * spin).magnitude() < 1e-9


def test_wheels_conserve_the_total_momentum_through_saturation():
    body = RigidBody(INERTIA, (1, 0, 0, 0), (0.05, -0.02, 0.03), PYRAMID)
    before, chance, fastest = momentum(body, INERTIA, PYRAMID), np.random.default_rng(1), 0.0
    for _ in range(400):
        body.advance(0.25, wheels_n_m=chance.normal([0.05, -0.05, 0.0, 0.02], 0.1))
        fastest = max(fastest, np.abs(body.wheel_n_m_s).max())
    assert fastest == 1.0
    assert np.linalg.norm(momentum(body, INERTIA, PYRAMID) - before) < 1e-9 * np.linalg.norm(before)


def test_a_wheel_gives_no_more_than_its_torque_and_then_nothing():
    wheel = SpaceWheel(axis=(0, 0, 2), momentum_n_m_s=1.0, torque_n_m=0.1)
    body, rates = RigidBody(np.diag([7.0, 9.0, 10.0]), (1, 0, 0, 0), (0, 0, 0), [wheel]), []
    for _ in range(3):
        body.advance(5.0, wheels_n_m=np.array([3.0]))
        rates.append(body.rate_radps[2])
    assert rates == pytest.approx([0.05, 0.1, 0.1])
