"""A lab's own PWM, against what a timer and SPOT's script would do."""

import pytest

from bench.emulator.board.electronics import Electronics
from bench.emulator.settings import ElectronicsSettings
from drivers.outputs.output import Order
from rt_core.clock import MILLISECOND
from tests.drivers.outputs.served import small_vehicle
from tests.firmware_interface.boards import PythonBoard


def pulses(orders, sends="duties", **settings):
    """From duties by the ms at which they come, to each pulse's start and end."""
    pins, edges = PythonBoard(1, 0), []
    stated = ElectronicsSettings(phase=0.0, **settings)
    electronics = Electronics(pins, small_vehicle(1), sends, stated, seed=1)
    for ms in range(500):
        if ms in orders:
            electronics.obey(ms * MILLISECOND, Order(True, True, (orders[ms],)))
        elif ms * MILLISECOND >= electronics.next_ns:
            electronics.run(ms * MILLISECOND)
        edges += [ms] * (pins._valves != len(edges) % 2)
    return edges


def test_a_timer_takes_the_latest_duty_as_each_period_starts():
    assert pulses({10: 0.9, 60: 0.2, 230: 0.0}) == [100, 120, 200, 220]


def test_the_script_takes_only_the_first_duty_of_a_period_and_at_once():
    assert pulses({30: 0.5, 40: 0.0, 130: 0.0}, takes="first") == [30, 50, 100, 130]


@pytest.mark.parametrize(("timeout_s", "edges"), [(None, [10]), (0.25, [10, 260])])
def test_an_open_valve_stays_open_unless_the_electronics_have_a_timeout(timeout_s, edges):
    assert pulses({10: 1.0}, "levels", timeout_s=timeout_s) == edges
