"""Each law on its own, against closed forms and python-control."""

from typing import get_args

import control
import numpy as np
import pytest
from pydantic import TypeAdapter

from controllers.design import lqe_gain
from controllers.laws import LawSettings
from controllers.laws.adrc import ExtendedStateObserver
from controllers.laws.lqr import LqrSettings
from rt_core.messages import Reference
from rt_core.stages import Actuation, Push
from tests.controllers.laws import ideal
from tests.controllers.laws.ideal import L2, SLIDE, TABLE, Still, estimate, fly

KINDS = ["pid", "lqr", "mpc", "adaptive", "adrc", "sliding"]
EVERY_KIND = [law.model_fields["kind"].default for law in get_args(get_args(LawSettings)[0])]
EVERY_KIND.remove("none")  # it follows nothing
PLANTS = pytest.mark.parametrize("plant", [SLIDE, TABLE, L2], ids=["slide", "table", "l2"])


def build(kind, plant, **settings):
    chosen = TypeAdapter(LawSettings).validate_python({"kind": kind, **settings})
    return chosen.build(plant, Still(plant))


@PLANTS
@pytest.mark.parametrize("kind", KINDS)
def test_defaults_recover_from_saturation_at_any_scale(kind, plant):
    start = 3 * plant.reach
    positions, _, demands = fly(plant, build(kind, plant), start, 450)
    assert (np.abs(demands).max(axis=0) >= 0.75 * plant.authority).any()
    assert (positions.min(axis=0) > -0.4 * start).all()
    assert (np.abs(positions[-1]) < 0.01 * start).all()


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_every_law_follows_the_reference_that_it_is_handed_and_not_its_own_guidance(kind):
    """Consensus works by handing a law another reference. Only the tracking error may count."""
    offset, rate, zero = np.array([2e-3, -1e-3, 3e-3]), np.array([1e-4, -2e-4, 1e-4]), np.zeros(3)
    handed = build(kind, TABLE).acceleration(estimate(zero), Reference(offset, rate, zero))
    same_error = build(kind, TABLE).acceleration(
        estimate(-offset, -rate), Reference(zero, zero, zero)
    )
    assert (handed * offset > 0).all()
    assert handed == pytest.approx(same_error, rel=1e-6)


@pytest.mark.parametrize("kind", ["pid", "adrc"])
def test_a_steady_push_leaves_no_error(kind):
    positions, _, _ = fly(TABLE, build(kind, TABLE), 0.0, 600, push=0.3 * TABLE.authority)
    assert np.abs(positions[-1] / TABLE.reach).max() < 1e-4


def test_pid_follows_its_transfer_function():
    gains = {"kp_per_s2": 3.0, "ki_per_s3": 1.0, "kd_per_s": 3.0}
    positions, _, _ = fly(SLIDE, build("pid", SLIDE, **gains), 0.0, 600, push=1.0)
    t = np.arange(600) * SLIDE.period_s  # a step into s / (s + 1)³
    assert positions[:, 0] == pytest.approx(t**2 * np.exp(-t) / 2, abs=0.004)


def test_gains_need_one_entry_or_one_an_axis():
    with pytest.raises(ValueError, match="kp_per_s2 has 2 entries"):
        build("pid", TABLE, kp_per_s2=[1.0, 2.0])


@pytest.mark.parametrize("sampled", [True, False])
def test_lqr_gains_agree_with_python_control(sampled):
    sizes = {"position_m": 0.02, "heading_rad": 0.1, "velocity_mps": 0.01, "yaw_rate_radps": 0.3}
    ours = LqrSettings(**sizes, force_n=0.1, torque_n_m=0.02, sampled=sampled).gain(TABLE)
    system = control.ss(np.eye(6, k=3), np.eye(6, 3, k=-3), np.eye(6), 0)
    q = np.diag(np.array([0.02, 0.02, 0.1, 0.01, 0.01, 0.3]) ** -2)
    r = np.diag((np.array([0.1, 0.1, 0.02]) / ideal.NPS_INERTIA) ** -2)
    theirs, _, _ = control.lqr(system.sample(0.12) if sampled else system, q, r)
    assert ours == pytest.approx(theirs, rel=1e-8, abs=1e-9)


def test_lqe_gains_agree_with_python_control_and_manzoor():
    a, _ = L2.linearised(0.0, np.zeros(3), np.zeros(3))
    units = np.repeat([1.0, ideal.MOON_RATE], 3)
    a = a * units / units[:, None] / ideal.MOON_RATE
    q, r = np.diag([0, 0, 0, 10.0, 10, 10]), 0.1 * np.eye(6)
    ours = lqe_gain(a, np.eye(6), q, r)
    assert ours == pytest.approx(control.lqe(a, np.eye(6), np.eye(6), q, r)[0], abs=1e-8)
    assert np.diag(ours)[[0, 3, 5]] == pytest.approx([0.8688, 10.8753, 9.7745], abs=2e-4)


def test_sliding_decays_along_its_surface_and_never_overshoots():
    law = build("sliding", TABLE, slope_per_s=0.2)
    positions, velocities, _ = fly(TABLE, law, [1.0, -1.0, 2.0], 700)
    assert (positions * [1, -1, 1]).min() > 0
    assert velocities[-1] / positions[-1] == pytest.approx(-0.2, rel=0.02)


def test_the_adaptive_law_is_manzoors_equations():
    law = build("adaptive", SLIDE, length_m=1.0, time_s=1.0, dead_zone=0.0, leakage=0.0)
    seen, reference = estimate([0.1], 0.05), Still(SLIDE).reference(0)
    surface, phi = 0.05 + 2 * 0.1, 1 + 0.1 + 0.05
    delta = 0.01 / (1 + phi)
    beta = 0.01 * 100 * phi * surface**2 / (surface + delta)
    assert law.acceleration(seen, reference) == pytest.approx(-2 * surface)
    expected = -(2 + beta * phi / (surface + delta)) * surface
    assert law.acceleration(seen, reference) == pytest.approx(expected)


def test_noise_winds_up_the_published_adaptive_law_but_not_the_default():
    published, default = (
        build("adaptive", TABLE, dead_zone=0.0, leakage=0.0),
        build("adaptive", TABLE),
    )
    for law in (published, default):
        fly(TABLE, law, 0.0, 1500, noise=0.01 * TABLE.reach)
    assert published.beta.min() > 3
    assert default.beta.max() < 0.1 * published.beta.min()


def test_adaptation_shrinks_the_error_under_an_unknown_push():
    push = 0.2 * TABLE.authority
    fixed, adapted = (
        fly(TABLE, build("adaptive", TABLE, p2=p2), 0.0, 600, push=push) for p2 in (0.0, 100.0)
    )
    assert (np.abs(adapted[0, -1]) < 0.5 * np.abs(fixed[0, -1])).all()


def test_the_observers_three_poles_are_where_it_says():
    observer = ExtendedStateObserver(np.full(3, 2.0), 0.3)
    observer.state[:] = np.eye(3)  # each axis carries one column of the transition
    observer.predict(np.zeros(3))
    observer.correct(np.zeros(3))
    assert np.poly(observer.state) == pytest.approx(np.poly([np.exp(-0.6)] * 3))


@pytest.mark.parametrize(("model", "lumped"), [("none", 1), ("linear", 0), ("full", 0)])
def test_the_observer_lumps_what_its_model_leaves_out(model, lumped):
    law, push = build("adrc", L2, model=model, reject_disturbance=False), 0.1 * L2.authority
    positions, _, _ = fly(L2, law, 0.0, 300, push=push)
    expected = push + lumped * ideal.L2_STIFFNESS @ positions[-1]
    assert law.observer.state[2] == pytest.approx(expected, rel=1e-3)


def test_the_sliding_term_stiffens_adrc():
    plain, stiff = (
        fly(
            TABLE, build("adrc", TABLE, switching_share=share), 0.0, 200, push=0.3 * TABLE.authority
        )
        for share in (0.0, 0.5)
    )
    assert (stiff[0].max(axis=0) < 0.85 * plain[0].max(axis=0)).all()


def test_the_observer_takes_neither_saturation_nor_a_step_for_a_disturbance():
    law, guidance = build("adrc", SLIDE), Still(SLIDE, later=5.0, at_s=0.1)
    for t_ns in range(0, 500_000_000, 10_000_000):
        law.acceleration(estimate([0.0], t_ns=t_ns), guidance.reference(t_ns))
        law.expect(t_ns, Actuation(None, [Push(t_ns, t_ns + 10_000_000, [0.0])]))
    assert law.observer.state[:, 0] == pytest.approx([-5.0, 0.0, 0.0], abs=1e-9)
