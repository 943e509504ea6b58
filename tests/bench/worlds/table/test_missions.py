"""Whole flights of missions, free drift and starts in motion, and the errors in their files."""

import socket
import struct
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import airbed
from bench.jobs.replay import replay_log
from bench.rigs.kinds import SIM
from bench.rigs.ports import _shared
from bench.scoring.evaluation import Evaluation
from rt_core.errors import InputError
from rt_core.log import LogReader
from tests.support import command, scenario, wait_until

BASE = """
vehicle = "atmos"
table.size_m = [4.0, 4.0]
flight = { settle_s = 1.5, duration_s = 4.0 }
emulator.start = [1.0, 1.0, 0.0]
"""
HOLD = {"kind": "hold"}
DOCK = {"kind": "docking", "docked_m": 0.45, "keep_out_m": 0.8, "standoff_m": 0.95}
SENSED = {"vehicle.target": {}, "emulator.target.start": [2.5, 2.0, 0.0, 0.01, 0.0, 0.05]}
VICON = {"kind": "vicon", "body": "chaser", "rate_hz": 100.0}
VICON |= {"position_noise_m": 0.0005, "heading_noise_rad": 0.002}
WATCHER = """
from pathlib import Path
import airbed

Path("ran").touch()

class Watcher:
    arrival_ns = None

    def __init__(self, plant):
        self.gauges = {}

    def observe(self, now_ns, measurements):
        for each in measurements:
            if each.quantity == "target_position_m":
                self.gauges["seen_x_m"] = each.value[0]

    def start(self, estimate):
        self.pose, self.arrival_ns = estimate.position, estimate.t_ns + 10**9

    def reference(self, t_ns):
        return airbed.Reference(self.pose, [0, 0, 0], [0, 0, 0])
"""


@pytest.fixture(autouse=True)
def base(in_empty_folder):
    Path("base.toml").write_text(BASE, encoding="utf-8")
    Path("watcher.py").write_text(WATCHER, encoding="utf-8")


def mission(*phases):
    return {"guidance": {"kind": "mission", "phases": list(phases)}}


@pytest.mark.parametrize(("second_s", "passes"), [(2.0, True), (4.0, False)])
def test_a_mission_passes_only_if_its_last_phase_finishes(second_s, passes):
    run = airbed.run(
        "base.toml", mission(HOLD | {"duration_s": 2.0}, HOLD | {"duration_s": second_s})
    )
    assert [event.t_s for event in run.events if event.name == "phase"] == [1.5, 3.5]
    assert run.passed == passes
    assert ("in phase 2 of 2 (hold), its time was not up" in run.verdict) != passes


@pytest.mark.parametrize("is_a_phase", [True, False])
def test_a_users_guidance_sees_the_target_and_its_log_never_runs_it(is_a_phase):
    theirs = {"kind": "custom", "file": "watcher.py", "name": "Watcher"}
    settings = SENSED | (mission(theirs, HOLD) if is_a_phase else {"guidance": theirs})
    plan = scenario("base.toml", settings).findings()[-1]
    assert plan.figures["needed_s"] == pytest.approx(1.0, abs=0.2)
    run = airbed.run("base.toml", settings | {"flight.duration_s": 1.5})
    assert run.passed, run.verdict
    gauges = [frame.decision.user_gauges for frame in LogReader(run.log).frames()]
    assert [each for each in gauges if each][-1]["seen_x_m"] == pytest.approx(2.535, abs=0.004)
    Path("ran").unlink()
    if is_a_phase:
        assert command("report", run.log, "--out", "report.html").returncode == 0
        with pytest.raises(InputError, match=r"guidance\.phases\.1\.file: .* never makes"):
            replay_log(run.log)
    assert not Path("ran").exists()


def test_a_target_that_drifts_onto_the_vehicle_ends_the_flight_in_any_phase():
    towards = {"emulator.target.start": [2.1, 1.0, 0.0, -0.1, 0.0, 0.0]}
    run = airbed.run("base.toml", SENSED | towards | mission(HOLD | {"duration_s": 3.0}, DOCK))
    (trip,) = (event for event in run.events if event.trip)
    assert trip.name == "keep_out"
    assert trip.t_s == pytest.approx((1.1 - 0.8) / 0.1 - 0.2, abs=0.05)


def test_without_truth_docking_is_scored_against_the_estimate_of_the_target():
    run = airbed.run("base.toml", SENSED | {"guidance": DOCK, "flight.duration_s": 1.05})
    log = LogReader(run.log)
    evaluation = Evaluation(log.header)
    evaluation.write_all(replace(frame, truth=None) for frame in log.frames())
    for key in ("docking_error_m", "docking_error_rad", "keep_out_clearance_m"):
        assert evaluation.summary().metrics[key] == pytest.approx(run.metrics[key], abs=0.002)


@pytest.mark.parametrize(("bearings", "drifts_from_s"), [("switched", 1.55), ("always-on", 0.0)])
def test_a_vehicle_that_starts_in_motion_drifts_in_a_straight_line(bearings, drifts_from_s):
    start = np.array([1.0, 1.0, 0.0, 0.03, -0.02, 0.2])
    settings = {"controller.kind": "none", "vehicle.bearings": bearings, "emulator.start": start}
    run = airbed.run("base.toml", settings | {"controller": {"kind": "none"}})
    assert run.passed, run.verdict
    flown = {name: values[run.arrays["mode"] == "flying"] for name, values in run.arrays.items()}
    assert not flown["true_impulse_n_s"].any()
    expected = start[:3] + start[3:] * (flown["t_s"][-1] - drifts_from_s)
    for prefix in ("true_", "est_"):
        pose = [flown[prefix + name][-1] for name in ("x_m", "y_m", "psi_rad")]
        assert pose == pytest.approx(expected, abs=0.004)


def test_a_free_drift_is_landed_at_the_geofence_without_thrust():
    start = [0.4, 1.0, 0.0, -0.05, 0.0, 0.0]
    run = airbed.run("base.toml", {"controller.kind": "none", "emulator.start": start})
    assert [event.name for event in run.events if event.trip] == ["fence"]
    assert run.metrics["impulse_n_s"] == 0
    assert run.metrics["table_clearance_m"] > 0
    assert replay_log(run.log).findings["identical"]


def test_a_slow_start_is_not_put_down_to_the_thrusters():
    start = {"emulator.start": [2.0, 2.0, 0.0, 0.003, 0.0, 0.01], "emulator.thrust_error": 0.0}
    settings = start | {"vehicle": "reacsa", "guidance": HOLD, "flight.duration_s": 8.0}
    assert airbed.run("base.toml", settings).arrays["learnt_rotor_gain"][-1] > 0.85


def test_two_bodies_in_one_datagram_share_a_port():
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        address = free.getsockname()
    tracker = VICON | {"listen": "{}:{}".format(*address), "mount_m": [0.1, 0.0]}
    settings = {"vehicle.sensors.mocap": tracker, "vehicle.target.sensor.body": "target"}
    vehicle = scenario("base.toml", settings | {"guidance": HOLD}).vehicle
    assert vehicle.target.sensor.mount_m == (0, 0)
    datagram = struct.pack("<IB", 1, 2) + b"".join(
        struct.pack("<BH24s6d", 0, 72, name, x_mm, 500, 0, 0, 0, 0)
        for name, x_mm in ((b"chaser", 1000), (b"target", 2000))
    )
    with (
        closing(vehicle.sensors["mocap"].open("mocap")) as own,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        target = _shared(vehicle.target.sensor, vehicle, {"mocap": own})
        sender.sendto(datagram, address)
        assert wait_until(lambda: own.read(0))[0].value == (1.0, 0.5)
        assert target.read(0)[0].value == (2.0, 0.5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (mission(), r"guidance.phases: found \[\]; it should have at least 1 entry"),
        (mission(mission(HOLD)["guidance"]), "guidance.phases.1: a phase cannot be a mission"),
        (mission(HOLD, {"kind": "excite"}), "guidance.phases.2: .* needs a duration_s"),
        (mission(HOLD | {"position_m": [1.0]}), "guidance.phases.1.position_m has 1 entries"),
        (mission(HOLD, DOCK), "guidance.phases.2.target_m is missing"),
        (mission(type("Endless", (), {"reference": None})), "phases.1: the phase can never end"),
        (SENSED | mission({"kind": "inspection", "radius_m": 0.7}, DOCK), "inside the target's"),
        (SENSED | {"guidance": DOCK | {"target_m": [2.0, 2.0]}}, "remove target_m"),
        (SENSED | {"vehicle.sensors.mocap": VICON}, "reads the same body as sensors.mocap"),
        ({"vehicle": "nps"} | SENSED, "target.sensor needs a kind"),
        ({"vehicle.target": {}}, "Give emulator.target.start"),
        ({"emulator.target.start": [1.0, 1.0, 0.0]}, r"needs a \[vehicle.target\]"),
        ({"emulator.start": [1.0] * 4}, "emulator.start: found 4 numbers; give x, y and heading"),
        ({"table.size_m": [1.0] * 3}, "; it should have at most 2 entries$"),
        ({"vehicle.sensors.mocap": VICON | {"body": ""}}, "; it should have at least 1 character$"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        scenario("base.toml", {"guidance": HOLD} | settings).rig(SIM)


def test_a_formation_refuses_a_mission():
    with pytest.raises(InputError, match='a mission works only in the world "table"'):
        scenario("table-formation", mission(HOLD))
