"""The valve that has to rest, and the fans, against closed forms."""

import math

import pytest

from bench.emulator.valves import RestingValve
from rt_core.clock import MILLISECOND
from tests.actuators import fan_vehicle
from tests.bench.emulator.table.test_machine import machine_with, pulse, wait


@pytest.mark.parametrize(
    ("driven_ms", "open_ms"),
    [
        pytest.param([(0, 300), (500, 600)], 400, id="within its limits"),
        pytest.param([(0, 2000)], 300, id="too long"),
        pytest.param([(0, 600), (650, 750)], 400, id="rested since it was cut"),
        pytest.param([(0, 100), (150, 290)], 100, id="too early"),
        pytest.param([(0, 100), (297, 447)], 247, id="a little early"),
        pytest.param([(0, 50), (260, 450)], 250, id="the rest follows the shortest pulse"),
        pytest.param([(0, 100), (102, 120)], 118, id="a gap is ridden through"),
        pytest.param([(0, 200), (202, 400), (402, 480)], 298, id="a gap is no rest"),
    ],
)
@pytest.mark.parametrize("step_ms", [1, 10_000])
def test_a_resting_valve_gives_nothing_when_driven_too_early_or_too_long(
    driven_ms, open_ms, step_ms
):
    ms = MILLISECOND
    valve = RestingValve(5 * ms, 0.0, 100 * ms, 0, off_ns=200 * ms, longest_ns=300 * ms)
    edges = {t: on for span in driven_ms for t, on in zip(span, (True, False), strict=True)}
    times, flow_s = sorted({*edges, *range(0, 2500, step_ms)}), 0.0
    for start, end in zip(times, [*times[1:], 2500], strict=True):
        if start in edges:
            valve.drive(start * ms, edges[start])
        flow_s += valve.flow_s(start * ms, end * ms)
    assert flow_s == pytest.approx(open_ms / 1000)


def test_the_vehicles_limits_reach_its_valves():
    machine = pulse(machine_with(settings={"vehicle": "reacsa"}), 0, 400)
    assert machine.impulse_n_s == pytest.approx(10.36 * 0.3)


@pytest.mark.parametrize(("channel", "sign"), [(0, 1), (4, -1)])
def test_a_proportional_fan_follows_its_level_with_a_lag_and_ignores_edges(channel, sign):
    machine = pulse(machine_with(settings=fan_vehicle()), channel, 50)
    assert machine.impulse_n_s == 0
    machine.set_duties([0.4 * (n == channel) for n in range(8)])
    wait(machine, 3 + 80)  # the delay, and one time constant
    impulse = sign * 0.4 * 0.5 * 0.08 / math.e
    assert machine.velocity == pytest.approx(impulse / 17.8, rel=1e-3)
    assert machine.spin_radps == pytest.approx(-0.15 * impulse / 0.315, rel=1e-3)


def test_a_switched_fan_runs_backwards_on_its_second_channel_and_ignores_levels():
    machine = machine_with(settings=fan_vehicle(proportional=False))
    machine.set_duties([1.0] * 4 + [0.0] * 4)
    wait(pulse(machine, 6, 50), 600)
    assert machine.velocity == pytest.approx(-0.5j * 0.05 / 17.8, rel=3e-3)
