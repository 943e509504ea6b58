"""Airbed against a node in real ROS 2, judged by that node's own truth."""

import json
import math
import os
import signal
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.support import ROOT, set_options, start_airbed, wait_for_line, wait_until

pytestmark = [pytest.mark.interop, pytest.mark.realtime]

HERE = Path(__file__).parent
ENVIRONMENT = ROOT / ".venv-interop"
SCENARIO = HERE / "scenario.toml"
VEHICLE = tomllib.loads((HERE / "vehicle.toml").read_text())
MOCAP = VEHICLE["sensors"]["mocap"]


class Flyer:
    def __init__(self, process, log):
        self._process, self._log = process, log

    def rows(self):
        assert self._process.poll() is None, "the node has ended"
        return [json.loads(line) for line in self._log.read_text().split("\n")[:-1]]

    def let_go(self):
        self._process.send_signal(signal.SIGUSR1)


@pytest.fixture
def flyer(tmp_path):
    if not (ENVIRONMENT / ".installed").exists():
        pytest.skip("real ROS 2 is not installed in .venv-interop; run `make interop`")
    log = tmp_path / "truth.jsonl"
    log.touch()
    # Nothing is inherited, so neither Airbed nor a ROS of this computer's can reach the node.
    variables = {
        "AMENT_PREFIX_PATH": str(ENVIRONMENT),
        "ROS_DOMAIN_ID": str(VEHICLE["ros2"]["domain"]),
        "ROS_HOME": str(tmp_path),
    }
    command = [ENVIRONMENT / "bin" / "python", HERE / "flyer_node.py", log]
    with subprocess.Popen(command, env=variables) as process:
        try:
            node = Flyer(process, log)
            wait_until(node.rows)
            yield node
        finally:
            process.kill()


def check(settings):
    """The exit status of `airbed check`, and its findings by subject."""
    options = ["--rig", "hardware", "--json", *set_options(settings)]
    with start_airbed("check", SCENARIO, *options) as airbed:
        output, errors = airbed.communicate()
    assert airbed.returncode in (0, 1), output + errors
    return airbed.returncode, {each["subject"]: each for each in json.loads(output)["findings"]}


def fly(flyer):
    """Type the word that arms at a terminal, and let go of the vehicle as control begins."""
    keyboard, terminal = os.openpty()
    with start_airbed("run", SCENARIO, "--rig", "hardware", stdin=terminal) as airbed:
        try:
            wait_for_line(airbed.stderr, "Any key will stop it")
            os.write(keyboard, b"arm\n")
            wait_until(lambda: "reference" in flyer.rows()[-1]["counts"])
            flyer.let_go()
            said = airbed.communicate(timeout=120)
        finally:
            airbed.kill()
            os.close(keyboard)
            os.close(terminal)
    assert airbed.returncode == 0, "".join(said)


def test_airbed_holds_the_nodes_vehicle_within_10_mm(flyer):
    fly(flyer)
    steps = len(flyer.rows())
    wait_until(lambda: len(flyer.rows()) > steps + 20)  # for the last command to arrive
    rows = [row for row in flyer.rows() if row["is_free"]]
    first, last = rows[0], rows[-1]
    flight = [row for row in rows if row["time_s"] - first["time_s"] <= 15]
    errors = np.array([row["pose"] for row in flight]) - first["pose"]
    worst_m, worst_rad = np.hypot(*errors[:, :2].T).max(), np.abs(errors[:, 2]).max()
    unheld_m = first["downhill_mps2"] * (flight[-1]["time_s"] - first["time_s"]) ** 2 / 2
    print(f"{1000 * worst_m:.1f} mm and {math.degrees(worst_rad):.2f}°", end="; ")
    print(f"unheld {1000 * unheld_m:.0f} mm; received {last['counts']}")
    assert worst_m < 0.010 < unheld_m / 10
    assert worst_rad < 0.05
    assert not any(last["valves"])

    age_s, *constants = last["latest"]["command"]
    assert abs(age_s) < 60, "the header holds the time of day"
    assert constants == [3, 513, 6.5]
    assert min(last["counts"]["estimate"], last["counts"]["reference"]) > 100
    midway = flight[len(flight) // 2]
    assert midway["latest"]["estimate"] == pytest.approx(midway["pose"], abs=0.01)
    assert midway["latest"]["reference"] == pytest.approx([1.2, 1.7, 0.6], abs=0.002)


def test_check_hears_each_type_of_message_and_never_opens_a_valve(flyer):
    gyro = {"yaw_rate_noise_radps": 0.001}
    imu = {key: value for key, value in MOCAP.items() if key != "position_noise_m"}
    sensors = {
        "odom": MOCAP | gyro | {"topic": "/flyer/odom", "type": "nav_msgs/Odometry"},
        "tf": MOCAP | {"topic": "/tf", "type": "tf2_msgs/TFMessage", "frame": "flyer"},
        "imu": imu | gyro | {"topic": "/flyer/imu", "type": "sensor_msgs/Imu"},
    }
    status, found = check({f"vehicle.sensors.{name}": each for name, each in sensors.items()})
    assert (status, [each for each in found.values() if each["status"] == "failed"]) == (0, [])
    x_m, y_m, heading_rad = flyer.rows()[-1]["pose"]
    for name in ("mocap", "odom", "tf"):
        figures = found[f"{name} position"]["figures"]
        assert (figures["x_m"], figures["y_m"]) == pytest.approx((x_m, y_m), abs=3e-4)
    for name in ("mocap", *sensors):
        figures = found[f"{name} heading"]["figures"]
        assert figures["heading_rad"] == pytest.approx(heading_rad, abs=1e-3)
    for name in ("odom", "imu"):
        # At rest, only its noise tells the yaw rate from the zeros around it.
        figures = found[f"{name} yaw rate"]["figures"]
        assert figures["yaw_rate_radps"] == pytest.approx(0, abs=5e-4)
        assert figures["yaw_rate_noise_radps"] == pytest.approx(0.001, rel=0.3)
    assert not any(any(row["valves"]) for row in flyer.rows())


@pytest.mark.parametrize(
    ("mistake", "board_advice"),
    [
        ({"topic": "/flyer/valve"}, "/flyer/valves"),
        ({"type": "flyer_msgs/Valves"}, "has the type flyer_msgs/ValveCommand"),
    ],
    ids=["topic", "type"],
)
def test_check_names_a_wrong_topic_and_a_wrong_type(flyer, mistake, board_advice):
    wrong = {
        "misspelt": MOCAP | {"topic": "/flyer/poses"},
        "mistyped": MOCAP | {"topic": "/flyer/odom"},
    }
    settings = {f"vehicle.sensors.{name}": each for name, each in wrong.items()}
    settings |= {f"vehicle.output.{key}": value for key, value in mistake.items()}
    status, found = check(settings)
    assert status == 1
    assert "no node publishes /flyer/poses" in found["misspelt"]["detail"]
    assert found["misspelt"]["detail"].endswith(": /flyer/pose")
    assert "has the type nav_msgs/Odometry" in found["mistyped"]["detail"]
    assert board_advice in found["board"]["detail"]
