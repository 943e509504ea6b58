"""Proportional and reversible fans, from the vehicle's file to the log."""

import numpy as np
import pytest

import airbed
from controllers.allocation.controllability import controllability_of
from controllers.dynamics.table import table_plant
from rt_core.clock import MILLISECOND
from rt_core.errors import InputError
from rt_core.log import LogReader
from rt_core.messages import BoardStatus, Estimate
from tests.actuators import fan_vehicle
from tests.support import BRIEF, command, command_json, scenario, set_options

GOAL = BRIEF | {"guidance": {"kind": "hold", "position_m": [2.42, 2.04], "heading_rad": 0.2}}
GOAL |= {"flight.duration_s": 8.0}


@pytest.fixture(scope="module", params=[True, False], ids=["proportional", "switched"])
def run(request):
    return airbed.run(settings=fan_vehicle(request.param) | GOAL)


def test_it_flies_and_no_fan_is_driven_both_ways_at_once(run):
    assert run.passed
    assert run.metrics["max_error_m"] < 0.005
    commands = [frame.decision.command for frame in LogReader(run.log).frames()]
    widths = np.array([[p.width_ns for p in c.pulses] for c in commands if c and c.pulses])
    assert widths.any(axis=0).tolist() == [True] * 8
    assert not (widths[:, :4] * widths[:, 4:]).any()


def test_the_columns_name_each_fan_and_add_up_to_its_impulse(run):
    columns = {name: each for name, each in run.arrays.items() if name.startswith("valve_")}
    assert set(columns) == {f"valve_{n}{way}" for n in range(1, 5) for way in ("", "_backwards")}
    # Fans 1 and 2 push along x, and the vehicle hardly turns in its first second.
    along_x = sum(columns[f"valve_{n}"] - columns[f"valve_{n}_backwards"] for n in (1, 2))
    gained_mps = 0.5 / 17.8 * np.nansum(along_x[:300]) * 0.01
    assert run.arrays["true_vx_mps"][309] == pytest.approx(gained_mps, rel=0.1)


@pytest.mark.sweep
def test_the_log_replays_and_its_report_has_a_figure_for_each_fan(run):
    assert command_json("replay", run.log)["identical"]
    page = run.report("report.html").read_text()
    assert "Fan 4 (%)" in page
    assert "Valve 5" not in page


def test_identify_says_why_it_cannot_fit_the_log(run):
    refusal = command("identify", run.log, "--vehicle=atmos", "--out=fitted.toml")
    assert refusal.returncode == 2
    assert "reversible fan" in refusal.stderr


def test_the_estimator_is_told_of_a_steady_thrust_below_the_shortest_pulse():
    loaded, still = scenario(settings=fan_vehicle()), np.zeros(3)
    drive, demand = loaded.allocation.build(loaded.vehicle), np.array([-0.02 / 17.8, 0, 0])
    command, pushes, _ = drive.actuate(demand, Estimate(0, *[still] * 3), BoardStatus(0, True))
    assert [p.width_ns / MILLISECOND for p in command.pulses] == [0, 0, 0, 0, 2, 2, 0, 0]
    assert {push.end_ns - push.start_ns for push in pushes} == {command.hold_ns}
    assert np.sum([push.acceleration for push in pushes], axis=0) == pytest.approx(demand)


def test_three_reversible_fans_are_enough_and_a_failure_takes_both_directions():
    vehicle = scenario(settings=fan_vehicle() | {"vehicle.thrusters.1.failed": True}).vehicle
    assert table_plant(vehicle).authority.all()
    assert not controllability_of(vehicle, without=1).fully_actuated


def test_a_fan_that_is_dead_when_run_backwards_is_named_by_its_own_number():
    faults = [{"target": "thruster.2", "kind": "dead"}]
    away = {"guidance": {"kind": "hold", "position_m": [2.2, 2.0]}, "faults": faults}
    run = airbed.run(settings=fan_vehicle() | GOAL | away)
    (event,) = [each for each in run.events if each.name == "thruster_failed"]
    assert event.detail == "thruster 2 gives no thrust; flying on without it"
    after = run.arrays["t_s"] > event.t_s
    assert not np.nansum((run.arrays["valve_2"] + run.arrays["valve_2_backwards"])[after])


def test_a_reversible_fan_takes_a_second_pin():
    pins = scenario(settings=fan_vehicle(proportional=False)).vehicle.pinout().by_use()
    assert list(pins)[2:] == [f"thruster {n}{w}" for w in ("", " backwards") for n in range(1, 5)]
    with pytest.raises(InputError, match="one more for each reversible fan"):
        scenario(settings=fan_vehicle() | {"vehicle.firmware.thruster_pins": [2, 3, 4, 5]})


def test_the_avr_firmware_refuses_a_proportional_fan():
    fans = {"thrusters": fan_vehicle()["vehicle.thrusters"]}
    assert "proportional fan" in command("firmware", "atmos", *set_options(fans)).stderr
    with pytest.raises(InputError, match="proportional fan"):
        airbed.run(settings=fan_vehicle() | GOAL | {"emulator.firmware": "avr"})


def test_a_reversible_fan_cannot_swivel_and_counts_twice_in_a_frame():
    swivel = {"vehicle.thrusters.1.swivel": {"limit_rad": 1.0, "rate_radps": 1.0}}
    with pytest.raises(InputError, match="cannot swivel"):
        scenario(settings=fan_vehicle() | swivel)
    many = fan_vehicle()["vehicle.thrusters"] * 10
    with pytest.raises(InputError, match="need a frame"):
        scenario(settings={"vehicle": "atmos", "vehicle.thrusters": many})
