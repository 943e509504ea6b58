"""A free-flyer as another lab might simulate it: plain rclpy, and nothing of Airbed's.

It is held still until SIGUSR1. It writes its true state to the file that is its argument, as one
line of JSON for each step.
"""

import cmath
import json
import math
import os
import random
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import rclpy
from flyer_msgs.msg import ValveCommand
from geometry_msgs.msg import PoseStamped, Quaternion, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

# These differ by a few percent from what vehicle.toml tells the controller.
MASS_KG, INERTIA_KG_M2, THRUST_N = 15.4, 0.21, 0.29
# In the body frame, as x + iy: each thruster's place in metres, and the way that it pushes.
THRUSTERS = [
    (0.12 * corner, push)
    for corner, pushes in [(1 + 1j, (-1, -1j)), (-1 + 1j, (-1j, 1)), (-1 - 1j, (1, 1j))]
    for push in pushes
] + [(0.12 - 0.12j, 1j), (0.12 - 0.12j, -1)]
DOWNHILL_MPS2 = 9.81 * cmath.rect(1e-4, 2.0)
POSITION_NOISE_M, HEADING_NOISE_RAD, GYRO_NOISE_RADPS = 0.0005, 0.002, 0.001


class Body:
    def __init__(self):
        self.position, self.velocity, self.heading, self.spin = 1.2 + 1.7j, 0j, 0.6, 0.0
        self.valves = [False] * len(THRUSTERS)
        self.is_free = False
        self.time_s = time.monotonic()

    def catch_up(self):
        """Move to the present. The valves have not changed since the last call."""
        step_s = time.monotonic() - self.time_s
        self.time_s += step_s
        if not self.is_free:
            return
        firing = [each for each, is_open in zip(THRUSTERS, self.valves, strict=True) if is_open]
        force = THRUST_N * sum(push for _, push in firing) * cmath.rect(1, self.heading)
        torque = THRUST_N * sum((place.conjugate() * push).imag for place, push in firing)
        linear, angular = force / MASS_KG + DOWNHILL_MPS2, torque / INERTIA_KG_M2
        self.position += (self.velocity + linear * step_s / 2) * step_s
        self.heading += (self.spin + angular * step_s / 2) * step_s
        self.velocity += linear * step_s
        self.spin += angular * step_s


class Flyer(Node):
    def __init__(self, log):
        super().__init__("flyer")
        self.body, self.log, self.noise = Body(), log, random.Random(1)
        self.counts, self.latest = Counter(), {}
        self.outputs = {
            kind: self.create_publisher(kind, topic, quality)
            for kind, topic, quality in [
                (PoseStamped, "/flyer/pose", qos_profile_sensor_data),
                (Odometry, "/flyer/odom", 10),
                (TFMessage, "/tf", 100),
                (Imu, "/flyer/imu", qos_profile_sensor_data),
            ]
        }
        self.create_subscription(ValveCommand, "/flyer/valves", self.on_valves, 10)
        for part in ("estimate", "reference"):
            self.create_subscription(PoseStamped, f"/airbed/{part}", self.recorder(part), 10)
        self.create_timer(0.01, self.step)

    def on_valves(self, command):
        self.body.catch_up()
        self.body.valves = [bool(level) for level in command.bank.open]
        stamp = command.header.stamp
        age_s = time.time() - stamp.sec - stamp.nanosec / 1e9
        self.note("command", [age_s, command.mode, command.bank.number, command.supply_bar])

    def recorder(self, part):
        def record(message):
            place, turn = message.pose.position, message.pose.orientation
            self.note(part, [place.x, place.y, 2 * math.atan2(turn.z, turn.w)])

        return record

    def note(self, name, values):
        self.counts[name] += 1
        self.latest[name] = values

    def step(self):
        body = self.body
        body.catch_up()
        self.publish_readings()
        row = {
            "time_s": body.time_s,
            "is_free": body.is_free,
            "pose": [body.position.real, body.position.imag, body.heading],
            "valves": body.valves,
            "downhill_mps2": abs(DOWNHILL_MPS2),
            "counts": self.counts,
            "latest": self.latest,
        }
        print(json.dumps(row), file=self.log, flush=True)

    def publish_readings(self):
        body, gauss = self.body, self.noise.gauss
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id="world")
        x, y = (gauss(each, POSITION_NOISE_M) for each in (body.position.real, body.position.imag))
        half = gauss(body.heading, HEADING_NOISE_RAD) / 2
        turn = Quaternion(z=math.sin(half), w=math.cos(half))

        pose = PoseStamped(header=header)
        pose.pose.position.x, pose.pose.position.y, pose.pose.orientation = x, y, turn
        odometry = Odometry(header=header, child_frame_id="flyer")
        odometry.pose.pose = pose.pose
        imu = Imu(header=header, orientation=turn)
        imu.angular_velocity.z = gauss(body.spin, GYRO_NOISE_RADPS)
        odometry.twist.twist.angular = imu.angular_velocity
        other, ours = (TransformStamped(header=header, child_frame_id=n) for n in ("dock", "flyer"))
        other.transform.translation.x = 2.5
        ours.transform.translation.x, ours.transform.translation.y = x, y
        ours.transform.rotation = turn
        for message in (pose, odometry, imu, TFMessage(transforms=[other, ours])):
            self.outputs[type(message)].publish(message)


def main():
    # Without these, DDS would announce this node to the whole network.
    os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(Path(__file__).with_name("loopback.xml"))
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
    rclpy.init()
    with Path(sys.argv[1]).open("w") as log:
        node = Flyer(log)
        signal.signal(signal.SIGUSR1, lambda *_: setattr(node.body, "is_free", True))
        rclpy.spin(node)


if __name__ == "__main__":
    main()
