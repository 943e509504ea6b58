"""How the rates that were held are judged."""

import pytest

from bench.jobs.benchmark.loop import held_rates


def holding(highest_hz):
    return {hz: 0.0009 if hz <= highest_hz else 0.001 for hz in (100, 250, 500, 1000, 2000)}


@pytest.mark.parametrize(
    ("ours_hz", "bare_hz", "met"),
    [(1000, 2000, True), (500, 2000, False), (500, 1000, True), (100, 250, False), (0, 100, False)],
)
def test_the_loop_must_hold_half_the_rate_of_bare_c(ours_hz, bare_hz, met):
    assert held_rates(holding(ours_hz), holding(bare_hz)).met is met


def test_on_a_machine_too_noisy_for_c_nothing_is_judged():
    row = held_rates(holding(100), holding(0))
    assert row.met is None
    assert "could not be judged" in row.rival_name
