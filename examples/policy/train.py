"""Train a policy that fires the valves, by PPO in Stable-Baselines3: python train.py NEW.json"""

import json
import math
import sys
from pathlib import Path

import airbed

SCENARIO = Path(__file__).with_name("goal.toml")
# Training is quicker with short episodes, one tick for each action, and no self-calibration.
QUICK = {
    "controller.kind": "none",
    "flight": {"settle_s": 1.0, "duration_s": 20.0, "score_after_s": 0.0},
    "loop.period_s": 0.1,
    "vehicle.sensors.mocap.rate_hz": 20.0,
    "learning.enabled": False,
    "supervisor.check_motion": False,
}
SPREAD = {
    "uniform": {
        "emulator.start.1": [1.65, 2.35],
        "emulator.start.2": [1.65, 2.35],
        "emulator.start.3": [-1.2, 1.2],
        "emulator.thrust_scale": [0.8, 1.1],
    }
}


def reward(observation, action, info):
    """Pay for being near, on a coarse scale and a fine one, and charge for the air."""
    x, y, heading = info["error"]
    miss_m = math.hypot(x, y, 0.1 * heading)
    return 1 / (1 + miss_m / 0.2) + 0.5 / (1 + miss_m / 0.01) - 2 * info["impulse_n_s"]


def make_env():
    return airbed.Env(SCENARIO, QUICK, action="duties", reward=reward, randomise=SPREAD)


def train(steps=400_000, envs=8, seed=101):
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

    torch.set_num_threads(1)
    many = make_vec_env(make_env, envs, seed, vec_env_cls=SubprocVecEnv)
    model = PPO(
        "MlpPolicy",
        VecNormalize(many, norm_obs=False),  # the observation must stay as a flight gives it
        learning_rate=lambda left: 1e-3 * left,
        n_steps=256,
        batch_size=256,
        gamma=0.985,
        policy_kwargs={"log_std_init": -1.0},
        seed=seed,
        verbose=1,
    )
    model.learn(steps, log_interval=20)
    many.close()
    return model


def export(model, path):
    linear = [*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net]
    layers = [
        [p.detach().double().numpy().round(5).tolist() for p in each.parameters()]
        for each in linear
    ]
    path.write_text(json.dumps(layers) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    export(train(), Path(sys.argv[1]))
