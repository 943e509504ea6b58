"""`airbed.Env`, against Gymnasium's own checker and against `airbed.run`."""

import gc
import weakref
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import airbed
from tests.support import BRIEF

KINDS = "acceleration", "duties", "valves"
SHORT = BRIEF | {"flight.settle_s": 0.5, "flight.duration_s": 2.0}
EIGHT = SHORT | {"vehicle": "stanford", "guidance": {"kind": "hold"}}


def episode(env, choose, **reset):
    """Each step's observation, reward, ending and info."""
    observation, _ = env.reset(**reset)
    steps = []
    while not (steps and any(steps[-1][2:4])):
        steps.append(env.step(choose(observation)))
        observation = steps[-1][0]
    return steps


def true_path(steps):
    return np.array([[step[4]["t_s"], *step[4]["position"]] for step in steps])


def same_times_of(run, path):
    columns = run.arrays
    rows = np.searchsorted(columns["t_s"], path[:, 0] - 1e-6)
    names = "t_s", "true_x_m", "true_y_m", "true_psi_rad"
    return np.column_stack([columns[name][rows] for name in names])


@pytest.mark.filterwarnings("error", "ignore:.*symmetric and normalized")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("vehicle", ["nps", "stanford"])
def test_gymnasiums_checker_accepts_it(vehicle, kind):
    env = airbed.Env("nps-circle", SHORT | {"vehicle": vehicle}, kind)
    check_env(env)
    shapes = {"nps": (5,), "stanford": (8,)}
    assert env.action_space.shape == ((3,) if kind == "acceleration" else shapes[vehicle])


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_seed_and_actions_give_the_same_episode(kind):
    def fly(env, seed):
        env.action_space.seed(5)
        steps = episode(env, lambda _: env.action_space.sample(), seed=seed)
        return [(*step[0], step[1], *step[4]["position"]) for step in steps]

    first, second = (airbed.Env(settings=EIGHT, action=kind, randomise=True) for _ in range(2))
    other = fly(first, 2)
    assert fly(first, 1) == fly(second, 1) != other


@pytest.mark.parametrize("law", ["lqr", "mpc", "adaptive"])
def test_a_built_in_law_stepped_from_outside_gives_the_flight_of_airbed_run(law):
    settings = BRIEF | {"controller.kind": law, "emulator.roughness": "lab"}
    env = airbed.Env("nps-circle", settings)
    steps = episode(env, lambda _: env.law_action(), seed=3)
    path = true_path(steps)
    assert steps[-1][2:4] == (False, True)
    assert path == pytest.approx(
        same_times_of(airbed.run(settings=settings, seed=3), path), abs=1e-9
    )


def test_the_same_holds_in_orbit():
    settings = {"flight.duration_s": 300.0, "flight.score_after_s": 0.0}
    env = airbed.Env("slot-lqr", settings)
    steps = episode(env, lambda _: env.law_action(), seed=3)
    run = airbed.run("slot-lqr", settings, seed=3)
    assert sum(step[4]["impulse_n_s"] for step in steps) == pytest.approx(
        run.metrics["impulse_n_s"]
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_policy_sees_and_does_in_a_flight_what_it_did_in_the_environment(kind):
    env = airbed.Env(settings=EIGHT, action=kind)
    weights = np.random.default_rng(1).normal(size=(*env.action_space.shape, 13))

    class Linear:
        action = kind

        def __init__(self):
            self.seen = []

        def act(self, observation):
            self.seen.append(observation.tolist())
            return weights @ observation > 0 if kind == "valves" else weights @ observation

    trained, flown = Linear(), Linear()
    assert isinstance(flown, airbed.Policy)
    path = true_path(episode(env, trained.act, seed=4))
    run = airbed.run(settings=EIGHT | {"controller": flown}, seed=4)
    assert flown.seen == trained.seen
    assert run.metrics["impulse_n_s"] > 0
    assert path == pytest.approx(same_times_of(run, path), abs=1e-12)


def test_the_observation_and_the_acceleration_are_in_the_body_frame():
    facing_y = {"emulator.start": [2.0, 2.0, np.pi / 2], "emulator.thrust_error": 0.0}
    goal = {
        "guidance": {"kind": "circle", "centre_m": [2.0, 2.01], "radius_m": 1e-6, "period_s": 9}
    }
    env = airbed.Env(settings=EIGHT | facing_y | goal)
    observation, _ = env.reset(seed=1)
    assert observation[:2] * env.plant.reach[0] == pytest.approx([0.01, 0], abs=1e-3)
    velocity = episode(env, lambda _: [0.5, 0, 0], seed=1)[-1][4]["velocity"]
    assert velocity[:2] == pytest.approx([0, 2 * 0.5 * env.plant.authority[0]], abs=2e-3)


@pytest.mark.parametrize(
    ("action", "trip"), [([np.nan] * 8, "non_finite"), ([0, 1, 0, 1, 0, 1, 0, 1], "overspin")]
)
def test_the_supervisor_terminates_an_episode(action, trip):
    env = airbed.Env(settings=EIGHT | {"flight.duration_s": 30.0}, action="duties")
    observation, _, terminated, truncated, info = episode(env, lambda _: action)[-1]
    assert (terminated, truncated, trip in info["events"]) == (True, False, True)
    assert observation in env.observation_space
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(action)


def test_the_safety_filter_guards_an_episode_even_if_the_scenario_has_no_law():
    near_edge = {
        "emulator.start": [4.4, 2, 0],
        "flight.duration_s": 10.0,
        "controller.kind": "none",
    }
    steps = episode(airbed.Env(settings=EIGHT | near_edge), lambda _: [1, 0, 0], seed=1)
    assert steps[-1][2:4] == (False, True)
    assert any("safety_filter" in step[4]["events"] for step in steps)


def test_no_step_is_asked_for_while_the_pose_is_lost():
    lost = {"faults": [{"target": "mocap", "kind": "dropout", "start_s": 1.0, "end_s": 1.6}]}
    env = airbed.Env(settings=EIGHT | lost)
    steps = episode(env, lambda _: env.law_action(), seed=1)
    assert np.diff(true_path(steps)[:, 0]).max() > 0.2
    assert any("pose_regained" in step[4]["events"] for step in steps)


def test_the_reward_can_be_replaced():
    env = airbed.Env(
        settings=EIGHT, action="valves", reward=lambda _, __, info: -info["impulse_n_s"]
    )
    steps = episode(env, lambda _: [0, 0, 1, 0, 0, 1, 0, 0], seed=1)
    assert sum(step[1] for step in steps) == pytest.approx(-2 * 0.2 * 2.0, rel=0.07)


def test_the_default_reward_is_half_at_the_error_that_saturates_the_law():
    env = airbed.Env(settings=EIGHT)
    near = {"kind": "circle", "radius_m": 1e-6, "period_s": 9.0}
    near["centre_m"] = [2.5 + env.plant.reach[0], 2.0]
    env.reset(seed=1, options={"guidance": near, "guidance.heading_rad": 0.0})
    assert env.step([0, 0, 0])[1] == pytest.approx(0.5, abs=0.01)


def test_each_reset_draws_the_vehicle_and_the_roughness_anew():
    spread = {"grid": {"vehicle": ["stanford", "atmos"]}, "uniform": {"emulator.start.1": [1, 2]}}
    env = airbed.Env(settings=EIGHT, action="duties", randomise=spread)
    env.reset(seed=1)
    drawn = [(env.reset()[1]["position"][0], env.plant.inertia[0]) for _ in range(8)]
    starts, masses = map(set, zip(*drawn, strict=True))
    assert (len(starts), len(masses), 1 <= min(starts) < max(starts) <= 2) == (8, 2, True)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_give_what_single_ones_give(mode):
    make = partial(airbed.Env, settings=EIGHT, action="valves")
    many = gymnasium.make_vec(make().spec, num_envs=2, vectorization_mode=mode)
    many.reset(seed=7)
    observations = [many.step(np.eye(2, 8, dtype=np.int8))[0] for _ in range(25)]
    many.close()
    alone = episode(make(), lambda _: np.eye(8)[1], seed=8)
    assert np.array_equal([each[1] for each in observations[:20]], [step[0] for step in alone])


def test_the_picture_shows_the_vehicle_where_it_is():
    env = airbed.Env(settings=EIGHT | {"emulator.start": [1.0, 3.0, 0.0]}, render_mode="rgb_array")
    env.reset(seed=1)
    image = env.render()
    rows, columns = np.nonzero((image == (190, 214, 240)).all(axis=2))
    found_m = np.array([columns.mean() - 16, len(image) - rows.mean() - 16]) * 4.9 / 608
    assert found_m == pytest.approx([1.0, 3.0], abs=0.02)


def test_nothing_of_an_episode_outlives_it():
    env = airbed.Env(settings=EIGHT)
    env.reset()
    tick = weakref.ref(env._episode.tick)
    env.reset()
    gc.collect()
    assert tick() is None


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"action": "duty"}, "Did you mean duties"),
        ({"scenario": "table-formation"}, "one vehicle"),
        ({"scenario": "slot-lqr", "action": "valves"}, "must return an acceleration"),
        ({"render_mode": "human"}, "Allowed: rgb_array"),
        ({"randomise": {"unifrom": {}}}, "Did you mean uniform"),
        ({"randomise": {"uniform": {"emulator.mas_scale": [1, 2]}}}, "Did you mean mass_scale"),
        ({"randomise": {"grid": {"vehicle": ["stanford"]}}, "action": "duties"}, "same actuators"),
        ({"settings": SHORT | {"emulator.start": [0, 0, 0]}}, "ended before its first step"),
    ],
)
def test_bad_input_is_named(arguments, said):
    with pytest.raises(airbed.InputError, match=said):
        airbed.Env(**arguments).reset()


@pytest.mark.parametrize("action", [[0, 1], [2] * 8, [0.5] * 8, "fire", None])
def test_an_action_outside_the_space_is_refused_and_the_episode_goes_on(action):
    env = airbed.Env(settings=EIGHT, action="valves")
    env.reset(seed=1)
    with pytest.raises(airbed.InputError, match="step cannot take"):
        env.step(action)
    assert env.step([0] * 8)[4]["t_s"] == pytest.approx(0.6)
