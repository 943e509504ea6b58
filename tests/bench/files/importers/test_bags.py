import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from rosbags.typesys import get_types_from_msg

from tests.bench.files.importers.binary_writers import Bag
from tests.importing import VALVES, YAW, T, X, Y, assert_is_the_motion, imported, refusal

SWEEP = pytest.mark.sweep
THRUST = "lab_msgs/msg/Thrust"
DEFINITION = "std_msgs/Header header\nuint8 MOST=2\nfloat32[] duty  # 0 to 1\n"


def bag_with_thrust(storage="ros1"):
    bag = Bag(storage)
    bag.store.register(get_types_from_msg(DEFINITION, THRUST))
    return bag


def write_bag(storage, topics):
    bag = bag_with_thrust(storage)
    make, zero = bag.make, bag.make("Vector3", 0, 0, 0)
    twist = make("TwistWithCovariance", make("Twist", zero, zero), np.zeros(36))
    for t, x, y, yaw, valves in zip(T, X, Y, YAW, VALVES, strict=True):
        header = bag.header(1.7e9 + t)
        pose, tf = bag.pose(header, x, y, yaw), bag.tf(header, 0, 0, yaw, "dock")
        tf.transforms += bag.tf(header, x, y, yaw).transforms
        doubted = make("PoseWithCovariance", pose.pose, np.zeros(36))
        messages = {
            "/pose": pose,
            "/goal_pose": bag.pose(header, 0, 0, yaw),
            "/odom": make("nav_msgs/Odometry", header, "puck", doubted, twist),
            "/tf": tf,
            "/thrust": make("lab_msgs/Thrust", header, valves.astype(np.float32)),
        }
        for topic in topics:
            bag.add(topic, t + 0.003, messages[topic])
    return bag.write("run")


@pytest.mark.parametrize("storage", ["ros1", "SQLITE3", "MCAP"])
def test_poses_odometry_tf_and_custom_commands(storage):
    bag = write_bag(storage, ["/pose", "/odom", "/tf", "/thrust"])
    assert "--body /pose or --body /odom or --body /tf:dock or --body /tf:puck" in refusal(bag)
    for body in ("/pose", "odom", "puck"):
        assert_is_the_motion(imported(bag, "--body", body)[1], valves=True)


def test_a_goal_is_not_taken_for_a_vehicle_and_a_bag_is_known_by_content():
    next(write_bag("MCAP", ["/pose", "/goal_pose"]).glob("*.mcap")).rename("what?.dat")
    assert_is_the_motion(imported("what?.dat")[1])


def test_a_bag_without_definitions_takes_them_from_a_msg_file():
    bag = write_bag("SQLITE3", ["/pose", "/thrust"])
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        database.execute("UPDATE schema SET schema_version = 3")
        database.execute("DROP TABLE message_definitions")
    account, _ = imported(bag)
    assert account["valves"] == 0
    assert f"/thrust ({THRUST}). To read these, pass --msg" in account["notes"][0]
    Path("Thrust.msg").write_text(DEFINITION)
    assert_is_the_motion(imported(bag, "--msg=Thrust.msg", "--valves=/thrust")[1], valves=True)


@pytest.mark.parametrize("late_s", [0.001, 0.5])
def test_a_heading_from_another_topic_must_share_the_times_of_the_position(late_s):
    bag = bag_with_thrust()
    for t, x, y, yaw, valves in zip(T, X, Y, YAW, VALVES, strict=True):
        bag.add("/pose", t, bag.pose(bag.header(1.7e9 + t), x, y, 0))
        header = bag.header(1.7e9 + t + late_s)
        angles = bag.make("Vector3Stamped", header, bag.make("Vector3", 0, 0, yaw))
        bag.add("/angles", t + late_s, angles)
        duty = valves.astype(np.float32)
        bag.add("/thrust", t, bag.make("lab_msgs/Thrust", bag.header(1.7e9 + t), duty))
    path = bag.write("run")
    flags = "--x=/pose.pose.position.x", "--y=/pose.pose.position.y", "--heading=/angles.vector.z"
    if late_s < 0.01:
        assert_is_the_motion(imported(path, *flags)[1], valves=True)
    else:
        assert "and /angles.vector.z were sampled at different times" in refusal(path, *flags)


@pytest.mark.parametrize(("topic", "form"), [("/tf", "/tf:{}:puck"), ("/pose", "/pose:{}")])
def test_poses_in_two_parent_frames_are_kept_apart(topic, form):
    bag = Bag()
    make = getattr(bag, topic[1:])
    for t, x, y, yaw in zip(T, X, Y, YAW, strict=True):
        bag.add(topic, t, make(bag.header(1.7e9 + t, "map"), x, y, yaw))
        bag.add(topic, t + 0.01, make(bag.header(1.7e9 + t + 0.01, "odom"), x + 1.5, y, yaw))
    path = bag.write("run")
    assert f"--body {form.format('map')} or --body {form.format('odom')}" in refusal(path)
    assert_is_the_motion(imported(path, "--body", form.format("map"))[1])


@pytest.mark.parametrize(
    ("pose_stamps", "command_stamps", "logged", "has_clock"),
    [
        pytest.param(10 + T, 10 + T, 2 * T, False, id="both stamped in a slow simulation"),
        pytest.param(10 + T, 1.7e9 + 2 * T, 2 * T, False, id="commands on the wall clock"),
        pytest.param(10 + T, 0 * T, T + T**2 + 3 * (T > 2), False, id="an uneven pace and a pause"),
        pytest.param(0 * T, 0 * T, T / 3, True, id="no stamps, but a clock topic"),
        pytest.param(np.repeat(T[::5], 5), 0 * T, 2 * T, False, id="a coarse simulation clock"),
        pytest.param(10 + T, 10 + T, T / 500, False, id="written by a script"),
        pytest.param(1e3 * T, 1e3 * T, T, False, id="milliseconds as seconds", marks=SWEEP),
        pytest.param(0 * T, 0 * T, T, False, id="no stamps", marks=SWEEP),
        pytest.param(10 + T // 1, 10 + T, T, False, id="whole seconds", marks=SWEEP),
        pytest.param(10 + T + 500 * (T > 2), 0 * T, T, False, id="a clock that is set midway"),
    ],
)
def test_poses_and_commands_end_up_on_one_clock(pose_stamps, command_stamps, logged, has_clock):
    bag = bag_with_thrust()
    for n, t in enumerate(logged):
        bag.add("/pose", t, bag.pose(bag.header(pose_stamps[n]), X[n], Y[n], YAW[n]))
        duty = VALVES[n].astype(np.float32)
        bag.add("/thrust", t, bag.make("lab_msgs/Thrust", bag.header(command_stamps[n]), duty))
        if has_clock:
            bag.add("/clock", t, bag.make("rosgraph_msgs/Clock", bag.stamp(T[n])))
    assert_is_the_motion(imported(bag.write("run"))[1], valves=True)
