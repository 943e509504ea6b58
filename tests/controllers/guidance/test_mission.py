"""Missions and sensed targets, flown by a vehicle that follows its reference exactly."""

import cmath
import math

import numpy as np
import pytest

from bench.files.missions import MissionSettings
from controllers.estimation.target import Target, TargetFilter, TargetState
from controllers.guidance.roles import Corridor
from controllers.laws.tracking import stacked
from rt_core.clock import SECOND, nanoseconds
from rt_core.envelope import Limits
from rt_core.messages import Estimate, Measurement
from rt_core.target import TargetSettings, of_target
from rt_core.vehicle import Sensor
from tests.controllers.laws.ideal import TABLE

STEP_S = 0.5
DOCK = {"kind": "docking", "docked_m": 0.4, "keep_out_m": 0.7, "standoff_m": 0.9}
CIRCLE = {"kind": "circle", "centre_m": (1.0, 1.0), "radius_m": 0.3, "period_s": 120.0}
TRUE = TargetState(0, 2 + 2j, 1.0, 0.002 - 0.001j, 0.015)


def started(*phases, target=None, pose=(0.5, 1.0, 6.0)):
    mission = MissionSettings(phases=phases).build(TABLE, target)
    mission.start(Estimate(0, np.array(pose), np.zeros(3), np.zeros(3)))
    return mission


def follow(mission, from_s, to_s, off_m=0.0):
    """The references, checked not to jump when the plan changes, and to respect the zone."""
    states = []
    for t_ns in map(nanoseconds, np.arange(from_s, to_s, STEP_S).tolist()):
        before = stacked(mission.reference(t_ns))
        mission.follow(Estimate(t_ns, before[0] + (off_m, 0, 0), before[1], np.zeros(3)))
        states.append(after := stacked(mission.reference(t_ns)))
        assert after[:2] == pytest.approx(before[:2], abs=1e-9)
        assert not mission.forbids(t_ns, tuple(after[0, :2]))
        if isinstance(mission, Corridor):
            rows, limits = mission.walls(t_ns)
            assert (rows @ after[0] <= limits + 1e-9).all()
    return np.array(states)


def details(mission, name):
    return [event.detail for event in mission.events if event.name == name]


def test_phases_join_without_a_jump_and_an_endless_last_one_comes_to_rest():
    mission = started(
        CIRCLE | {"duration_s": 50.0},
        {"kind": "waypoints", "points": [{"position_m": (1.0, 0.5), "wait_s": 5.0}]},
        {"kind": "path", "points": [(0, 1.0, 0.6, 0.0), (20, 1.2, 0.6, 0.2)]},
        {"kind": "inspection", "target_m": (2.0, 0.6), "radius_m": 0.6, "sweep_rad": 0.5},
        {"kind": "excite", "duration_s": 10.0},
    )
    states = follow(mission, 0, 300)
    on_circle = 1 + 1j + cmath.rect(0.3, math.tau * 49.5 / 120)
    assert states[99, 0] == pytest.approx([on_circle.real, on_circle.imag, math.tau])
    assert len(details(mission, "phase")) == 5
    assert not states[-1, 1].any()
    assert mission.unfinished(300 * SECOND) is None
    assert not isinstance(mission, Corridor)


def test_a_phase_waits_for_the_vehicle_and_not_only_for_the_reference():
    mission = started(
        {"kind": "hold", "position_m": (0.6, 1.0)}, {"kind": "hold", "duration_s": 5.0}
    )
    follow(mission, 0, 40, off_m=0.03)
    assert "in phase 1 of 2 (hold), it was 0.030 m" in mission.unfinished(40 * SECOND)
    plans = mission.plans
    follow(mission, 40, 41, off_m=0.01)
    assert mission.gauges == {"mission_phase": 2}
    assert mission.plans > plans
    assert "its time was not up" in mission.unfinished(44 * SECOND)
    assert mission.unfinished(45 * SECOND) is None


def test_a_scripted_target_turns_and_forbids_from_lift_off():
    dock = DOCK | {"target_m": (2.0, 2.0), "target_rate_radps": 0.01}
    mission = started({"kind": "hold", "duration_s": 30.0}, dock)
    assert mission.forbids(0, (1.5, 2.0))
    x, y, _ = follow(mission, 0, 300.1)[-1, 0]
    assert complex(x, y) == pytest.approx(2 + 2j + cmath.rect(0.4, 3.0))


def test_a_docking_that_is_cut_short_fails_the_mission():
    mission = started(DOCK | {"duration_s": 5.0}, {"kind": "hold"}, target=Target(TRUE, True))
    follow(mission, 0, 40)
    assert "phase 1 of 2 (docking) was up, it has not docked" in mission.unfinished(40 * SECOND)


def test_a_sensed_target_is_docked_with_even_if_it_is_found_away_from_its_prediction():
    target = Target(acceleration_noise_mps2=1e-4)
    mission = started(DOCK | {"port_rad": 2.0, "facing_rad": 0.5}, target=target)
    assert not follow(mission, 0, 5)[:, 1].any()
    assert "never seen" in mission.unfinished(5 * SECOND)
    target.state, target.is_seen = TRUE, True
    follow(mission, 5, 200)
    assert mission.unfinished(200 * SECOND) is None

    target.state, target.is_seen = TRUE.at(200 * SECOND), False
    x, y, _ = follow(mission, 200, 300.1)[-1, 0]
    three_sigma_m = 3 * 1e-4 * math.sqrt(100**3 / 3)
    range_m = abs(complex(x, y) - TRUE.at(300 * SECOND).centre)
    assert range_m == pytest.approx(0.9 + three_sigma_m, abs=0.05)

    target.state, target.is_seen = TargetState(301 * SECOND, 2.5 + 1.8j, -2.0, 0.001j, -0.01), True
    (x, y, heading), (vx, vy, _), _ = follow(mission, 301, 600.1)[-1]
    end = target.state.at(600 * SECOND)
    arm = cmath.rect(0.4, end.heading_rad + 2.0)
    assert complex(x, y) == pytest.approx(end.centre + arm)
    assert complex(vx, vy) == pytest.approx(0.001j - 0.01j * arm)
    assert cmath.rect(0.4, heading + 0.5) == pytest.approx(-arm)


def test_a_target_that_turns_too_fast_is_not_approached():
    mission = started(DOCK, target=Target(TRUE._replace(spin_radps=0.1), True))
    x, y, _ = follow(mission, 0, 100.1)[-1, 0]
    assert abs(complex(x, y) - TRUE.at(100 * SECOND).centre) == pytest.approx(0.9)
    assert "the target turns at 0.1 rad/s" in mission.unfinished(100 * SECOND)


def test_a_vehicle_near_the_side_of_the_cone_backs_off():
    mission = started(DOCK, target=Target(TargetState(0, 2 + 2j, math.pi / 2), True))
    follow(mission, 0, 200)
    follow(mission, 200, 201, off_m=0.027)
    assert details(mission, "docking")[-1].startswith("backing off, because the vehicle is near")


def test_an_inspection_pauses_while_the_target_is_lost_and_then_sweeps_the_rest():
    target = Target(TargetState(0, 2 + 1j, 0.0), True)
    mission = started({"kind": "inspection", "radius_m": 1.5, "sweep_rad": 5.0}, target=target)
    bearings = [follow(mission, 0, 200)]
    target.is_seen = False
    bearings.append(follow(mission, 200, 240))
    assert not bearings[-1][-1, 1].any()
    target.is_seen = True
    bearings.append(follow(mission, 240, 420))
    swept = np.unwrap(np.angle(np.vstack(bearings)[:, 0, :2] @ [1, 1j] - 2 - 1j))
    assert swept[-1] - swept[0] == pytest.approx(5.0)
    target.is_seen = False
    follow(mission, 420, 421)
    assert mission.unfinished(421 * SECOND) is None


@pytest.mark.parametrize("fault", ["silent", "frozen", "flipped", "no heading"])
def test_the_filter_finds_the_motion_and_does_not_follow_a_faulty_tracker(fault):
    sensor = Sensor(rate_hz=20.0, position_noise_m=5e-4, heading_noise_rad=2e-3)
    tracker = TargetFilter(TargetSettings(), sensor, TABLE, Limits())
    true = TRUE._replace(heading_rad=3.0, spin_radps=0.1)
    for t_ns in range(0, 6 * SECOND, SECOND // 20):
        has_failed = t_ns > 5 * SECOND
        pose = true.at(5 * SECOND if has_failed and fault == "frozen" else t_ns)
        heading = math.remainder(pose.heading_rad + (has_failed and fault == "flipped"), math.tau)
        readings = [
            Measurement("target", "position_m", (pose.centre.real, pose.centre.imag), t_ns, t_ns),
            Measurement("target", "heading_rad", (heading,), t_ns, t_ns),
        ]
        kept = {"silent": 0, "no heading": 1}.get(fault, 2) if has_failed else 2
        tracker.observe(t_ns, of_target(readings[:kept]))
    assert [event.name for event in tracker.events] == ["target_found", "target_lost"]
    assert tracker.target.state.at(t_ns)[1:] == pytest.approx(true.at(t_ns)[1:], abs=1e-4)
