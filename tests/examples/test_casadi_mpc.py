"""The example of a nonlinear MPC."""

import math
import runpy
from types import SimpleNamespace

import numpy as np
import pytest

import airbed
from controllers.dynamics.table import table_plant
from tests.support import ROOT, scenario

pytest.importorskip("casadi")

SCENARIO = ROOT / "examples" / "casadi_mpc.toml"


def test_it_joins_the_circle_while_it_turns():
    short = {"flight": {"settle_s": 2, "duration_s": 20, "score_after_s": 15}}
    run = airbed.run(SCENARIO, short | {"guidance.heading_rad": 0.3, "require": "none"})
    assert run.metrics["max_error_m"] < 0.005
    assert run.metrics["mean_abs_error_psi_rad"] < 0.01
    assert np.nanmax(run.arrays["planned_peak_share"]) == pytest.approx(1)


@pytest.mark.parametrize(("heading_rad", "share"), [(0, 1), (math.pi / 4, math.sqrt(2))])
def test_its_thrust_limit_turns_with_the_vehicle(heading_rad, share):
    plant, still = table_plant(scenario().vehicle), np.zeros(3)
    far = airbed.Reference(np.array([0.2, 0, heading_rad]), still, still)
    nmpc = runpy.run_path(str(SCENARIO.with_suffix(".py")))["Nmpc"]
    law = nmpc(plant, SimpleNamespace(reference=lambda _: far))
    here = airbed.Estimate(0, np.array([0, 0, heading_rad]), still, still)
    assert law.acceleration(here, far)[0] == pytest.approx(share * plant.authority[0], rel=1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(1, 6))
def test_it_flies_the_circle_within_5_mm(seed):
    run = airbed.run(SCENARIO, seed=seed)
    assert run.passed, run.verdict
    assert run.metrics["max_error_m"] < 0.005


@pytest.mark.sweep
@pytest.mark.realtime
def test_it_flies_the_circle_within_5_mm_in_real_time():
    run = airbed.run(SCENARIO, rig="hil")
    assert run.passed, run.verdict
    assert run.metrics["max_error_m"] < 0.005
