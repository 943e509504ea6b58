"""How much of the loop's period one step of each law takes, on the NPS circle."""

from collections.abc import Iterator

import numpy as np

from bench.files.settings.layers import value_layer
from bench.jobs.benchmark.comparison import Comparison, compare
from bench.jobs.benchmark.timing import median_us
from bench.worlds.loading import load_scenario
from rt_core.messages import Estimate

_KINDS = ("pid", "lqr", "mpc", "adaptive", "adrc", "sliding")
_STEPS = 500
_ERROR = 0.001


def measure() -> Iterator[Comparison]:
    return map(_step_of, _KINDS)


def _step_of(kind: str) -> Comparison:
    tick = load_scenario("nps-circle", [value_layer("benchmark", "controller.kind", kind)]).tick()
    random, steps = np.random.default_rng(1), []
    for t_ns in range(0, _STEPS * tick.control_period_ns, tick.control_period_ns):
        reference = tick.guidance.reference(t_ns)
        position = reference.position + random.normal(0, _ERROR, 3)
        steps.append((Estimate(t_ns, position, reference.velocity, np.zeros(3)), reference))
    ours = median_us(lambda step: tick.order(*step), steps)
    return compare(f"laws: {kind}", "µs", ours, "the loop's period", tick.loop_period_ns / 1e3, 10)
