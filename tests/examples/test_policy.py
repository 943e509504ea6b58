"""The policy that is supplied, and the script that trains one."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import airbed
from tests.support import ROOT, seeds

FOLDER = ROOT / "examples" / "policy"
GOAL = FOLDER / "goal.toml"
TRAINING = runpy.run_path(str(FOLDER / "train.py"))
Network = runpy.run_path(str(FOLDER / "network.py"))["Network"]


def figures(run):
    """The time to come within 50 mm for good, the largest error from 20 s on, and the impulse."""
    columns = run.arrays
    flying = np.isfinite(columns["ref_x_m"])
    miss_m = np.hypot(columns["true_x_m"] - 2, columns["true_y_m"] - 2)[flying]
    times_s = columns["t_s"][flying]
    reached_s = times_s[miss_m > 0.05][-1] - times_s[0]
    return reached_s, run.metrics["max_error_m"], run.metrics["impulse_n_s"]


@pytest.mark.parametrize("seed", seeds(20))
def test_the_policy_reaches_the_goal_and_holds_it(seed):
    run = airbed.run(GOAL, seed=seed)
    assert run.passed, run.verdict


def test_the_policy_earns_more_than_doing_nothing_in_the_training_environment():
    def earned(act):
        env = TRAINING["make_env"]()
        observation, total, is_over = env.reset(seed=1)[0], 0.0, False
        while not is_over:
            observation, reward, *endings, _ = env.step(act(observation))
            total, is_over = total + reward, any(endings)
        return total

    assert earned(Network(None, FOLDER / "weights.json").act) > 1.5 * earned(lambda _: np.zeros(8))


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("rig", "count"), [("sim", 20), pytest.param("hil", 3, marks=pytest.mark.realtime)]
)
@pytest.mark.parametrize("law", ["custom", "lqr"])
def test_its_figures_beside_lqrs(law, rig, count):
    runs = [airbed.run(GOAL, {"controller.kind": law}, rig=rig, seed=n + 1) for n in range(count)]
    found = np.array([figures(run) for run in runs])
    print(law, rig, "median", np.median(found, axis=0), "worst", found.max(axis=0))
    assert found[:, 1].max() < 0.05


@pytest.mark.training
def test_a_short_training_is_exported_as_the_same_function():
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(TRAINING["make_env"](), warn=False)
    model = TRAINING["train"](steps=512, envs=2)
    TRAINING["export"](model, Path("weights.json"))
    network = Network(None, "weights.json")
    for observation in np.random.default_rng(1).normal(size=(20, 13)).astype(np.float32):
        wanted, _ = model.predict(observation, deterministic=True)
        assert network.act(observation) == pytest.approx(wanted, abs=1e-4)
