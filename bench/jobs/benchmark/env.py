"""How fast `airbed.Env` steps on one core, and whether its memory grows from episode to episode."""

import sys
import time
from collections.abc import Iterator
from typing import Any, get_args

import msgspec

from bench.jobs.benchmark.comparison import Comparison, compare
from bench.jobs.benchmark.sim import WITHOUT_LEARNING_OR_DIAGNOSIS, compare_memory, peak_memory_mb
from bench.jobs.env.environment import Env
from bench.rigs.processes import child_process
from controllers.policy import ActionKind

# Eight thrusters hold a pose, with the tracker and the loop at the valves' 10 Hz.
_SETTINGS: dict[str, object] = {
    "vehicle": "stanford",
    "vehicle.sensors.mocap.rate_hz": 10.0,
    "loop.period_s": 0.1,
    "guidance": {"kind": "hold"},
    "flight": {"settle_s": 1.0, "duration_s": 30.0, "score_after_s": 0.0},
}
_FOR_TRAINING = _SETTINGS | WITHOUT_LEARNING_OR_DIAGNOSIS
_STEPS, _BUDGET_US = 6000, 500
_FEW_EPISODES, _MANY_EPISODES = 100, 1000


def measure() -> Iterator[Comparison]:
    for kind in get_args(ActionKind):
        yield _stepping(f"env: random {kind}, with no learning or diagnosis", _FOR_TRAINING, kind)
    yield _stepping("env: random acceleration, with both", _SETTINGS, "acceleration")
    with child_process(__name__) as process:
        assert process.stdout
        few_mb, many_mb = msgspec.json.decode(process.stdout.read())
    name = f"env: peak memory after {_MANY_EPISODES:,} episodes"
    yield compare_memory(name, many_mb, f"after {_FEW_EPISODES}", few_mb or 0.0, 0.98)


def _stepping(name: str, settings: dict[str, object], kind: ActionKind) -> Comparison:
    """The mean time of a step, with the resets between episodes."""
    env = Env("nps-circle", settings, kind)
    env.action_space.seed(1)
    actions: list[Any] = [env.action_space.sample() for _ in range(_STEPS)]
    began_s = time.perf_counter()
    env.reset(seed=1)
    for action in actions:
        if any(env.step(action)[2:4]):
            env.reset()
    step_us = (time.perf_counter() - began_s) / _STEPS * 1e6
    return compare(name, "µs", step_us, "2,000 steps a second", _BUDGET_US, 1)


def _peaks_mb() -> Iterator[float | None]:
    env = Env("nps-circle", _SETTINGS | {"flight.duration_s": 1.0}, randomise=True)
    for episode in range(1, _MANY_EPISODES + 1):
        env.reset(seed=episode)
        while not any(env.step(env.law_action())[2:4]):
            pass
        if episode in (_FEW_EPISODES, _MANY_EPISODES):
            yield peak_memory_mb()


if __name__ == "__main__":
    sys.stdout.buffer.write(msgspec.json.encode(list(_peaks_mb())))
