"""Feedback linearisation of the attitude, against finite differences of scipy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from controllers.dynamics.rendezvous import rendezvous_drift
from controllers.dynamics.rigid_body import rigid_plant
from controllers.laws.attitude import AttitudeLinearised
from rt_core.messages import Estimate, Reference
from tests.support import scenario

CRAFT = scenario("leo-docking").craft
INERTIA, ORBIT_RADPS = np.array(CRAFT.inertia_kg_m2), 0.05
ASKED = np.array([0.01, -0.02, 0.03, 0.2, -0.1, 0.3])


class Steady:
    def acceleration(self, estimate, reference):
        self.seen = estimate, reference
        return ASKED


def after(start, rate, acceleration, t_s):
    return start * Rotation.from_rotvec(rate * t_s + acceleration * t_s**2 / 2)


@pytest.mark.parametrize("error_rad", [0.0, 0.005, 0.5, 3.1])
def test_the_error_accelerates_exactly_as_the_law_asks(error_rad):
    rate, wanted_rate, wanted_acceleration, axis = np.random.default_rng(2).normal(0, 0.4, (4, 3))
    wanted = Rotation.from_rotvec([1.0, -2.0, 0.5])
    attitude = wanted * Rotation.from_rotvec(error_rad * axis / np.linalg.norm(axis))
    law, drift, still = Steady(), rendezvous_drift(ORBIT_RADPS, INERTIA, True), np.zeros(3)
    linearised = AttitudeLinearised(lambda _: law, None, rigid_plant(CRAFT), drift)
    demand = linearised.acceleration(
        Estimate(0, np.r_[still, attitude.as_rotvec()], np.r_[still, rate], np.zeros(6)),
        Reference(
            np.r_[still, wanted.as_rotvec()],
            np.r_[still, wanted_rate],
            np.r_[still, wanted_acceleration],
        ),
    )

    # The truth is Euler's equation in inertial axes, seen from a frame that turns about z.
    up, frame = attitude.inv().apply([[1, 0, 0], [0, 0, ORBIT_RADPS]])
    spin, gradient = rate + frame, 3 * ORBIT_RADPS**2 * np.cross(up, INERTIA @ up)
    turning = demand[3:] + np.linalg.solve(INERTIA, gradient - np.cross(spin, INERTIA @ spin))

    def error(t_s):
        true = Rotation.from_rotvec([0, 0, -ORBIT_RADPS * t_s]) * after(
            attitude, spin, turning, t_s
        )
        return (after(wanted, wanted_rate, wanted_acceleration, t_s).inv() * true).as_rotvec()

    h, (seen, reference) = 1e-3, law.seen
    assert (error(h) - 2 * error(0) + error(-h)) / h**2 == pytest.approx(ASKED[3:], abs=1e-6)
    assert seen.position[3:] - reference.position[3:] == pytest.approx(error(0), abs=1e-12)
    assert seen.velocity[3:] == pytest.approx((error(h) - error(-h)) / 2 / h, abs=1e-6)
