"""Sensors and outputs on ROS 2 topics, against a node in the same process."""

import math
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from scipy.spatial.transform import Rotation

from drivers import SensorSettings
from drivers.outputs.output import Order
from drivers.ros2.common import header, xyzw
from drivers.ros2.px4_messages import ODOMETRY
from drivers.ros2.rviz import PosePublisher
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.messages import Decision, Estimate, Frame, Reference
from tests.drivers.decoding import flat
from tests.drivers.lockstep import ASKEW, POSE_NOISE, lockstep, nps_with
from tests.drivers.outputs.served import wired
from tests.drivers.test_flights import TURNED, events, flown
from tests.support import wait_until

POSE, GYRO = "geometry_msgs/PoseStamped", {"yaw_rate_noise_radps": 0.002}
MOCAP = {"kind": "ros2", "topic": "/pose", "rate_hz": 100.0, **POSE_NOISE}
LUXEMBOURG = {"kind": "ros2", "type": "std_msgs/ByteMultiArray", "sends": "levels"}
LUXEMBOURG |= {"topic": "/valves", "fields": {"data": ["bearings", "thrusters"]}}


def opened(network, **keys):
    keys = MOCAP | {"topic": network.renamed(keys.pop("topic", "/pose"))} | keys
    if keys["kind"] == "px4":
        keys["namespace"] = keys.pop("topic")
    return closing(TypeAdapter(SensorSettings).validate_python(keys).open("it", network.settings))


def output_on(network, **keys):
    keys = LUXEMBOURG | keys
    keys |= {key: network.renamed(keys[key]) for key in ("topic", "stop_topic") if key in keys}
    vehicle = wired(keys)
    return closing(vehicle.output.open(vehicle, network.settings))


def pose_at(stamp_s, x=1.0, w=1.0):
    pose = {"position": xyzw((x, 2, 0)), "orientation": xyzw((0, 0, 0, w))}
    return {"header": header("", round(stamp_s * SECOND)), "pose": pose}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"type": "geometry_msgs/Pose"},
        {"type": "geometry_msgs/Pose2D"},
        {"type": "geometry_msgs/PoseWithCovarianceStamped"},
        {"type": "geometry_msgs/PointStamped", "heading_noise_rad": None},
        {"type": "geometry_msgs/TransformStamped"},
        {"type": "tf2_msgs/TFMessage", "frame": "sled"},
        {"type": "nav_msgs/Odometry", **GYRO},
        {"kind": "px4", "topic": None, **GYRO},
    ],
    ids=lambda keys: keys.get("type", keys.get("kind")),
)
def test_each_type_flies_however_it_is_set_up_and_mounted(network, keys):
    stated = {key: value for key, value in (MOCAP | ASKEW | keys).items() if value is not None}
    loaded = nps_with(TURNED | {"flight.duration_s": 1.0}, it=stated)
    with lockstep(loaded) as rig:
        frames = flown(loaded, rig)
    assert events(frames) == ["armed", "lift_off", "completed"]
    for quantity, truth, within in [
        ("position_m", lambda f: f.truth.position[:2], 0.004),
        ("heading_rad", lambda f: f.truth.position[2:], 0.012),
        ("yaw_rate_radps", lambda f: f.truth.velocity[2:], 0.012),
    ]:
        errors = [
            np.subtract(each.value, truth(frame))
            for frame in frames[110:200]
            for each in frame.inbox
            if getattr(each, "source", "") == "it" and each.quantity == quantity
        ]
        assert bool(errors) == (quantity in loaded.vehicle.sensors["it"].noise)
        assert np.abs(errors or 0).max() < within


def test_px4s_frames_become_east_north_up_as_scipy_turns_them(network):
    to_enu = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    in_ned = Rotation.from_euler("ZYX", [2.5, 0.05, -0.03])
    forward = (to_enu * in_ned).apply([1, 0, 0])
    x, y, z, w = in_ned.as_quat()
    with opened(network, kind="px4", **GYRO) as sensor:
        odometry = {"position": (1, 2, -3), "q": (w, x, y, z), "angular_velocity": (0, 0, 0.25)}
        network.node.advertise(*ODOMETRY.under(network.renamed("/pose"))).publish(odometry)
        expected = [2, 1, math.atan2(forward[1], forward[0]), -0.25]
        assert flat(sensor.read(0)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("axes", "sign"), [(["x", "y"], 1), (["x", "-y"], -1)])
def test_an_imu_without_an_orientation_gives_its_rate_either_way_up(network, axes, sign):
    imu = {"type": "sensor_msgs/Imu", "position_noise_m": None, "heading_noise_rad": None}
    with opened(network, **imu, **GYRO, axes=axes) as sensor:
        publisher = network.node.advertise(network.renamed("/pose"), imu["type"])
        publisher.publish({"angular_velocity": xyzw((0.1, 0.2, 0.5))})
        assert flat(sensor.read(0)) == [0.5 * sign]


def test_nan_stale_and_malformed_poses_are_dropped_and_counted(network):
    with opened(network) as sensor:
        publisher = network.node.advertise(network.renamed("/pose"), POSE)
        for message in (5, 5, 4), (6, math.nan), (7, 1.0, 0.0), (8, 3.0):
            for each in [pose_at(*message)] if message[0] > 5 else map(pose_at, message):
                publisher.publish(each)
        assert flat(sensor.read(0)) == [1, 2, 0, 3, 2, 0]
        assert str(sensor.drops()) == "2 stale, 1 NaN, 1 malformed"


@pytest.mark.parametrize(
    ("topic", "kind", "advice"),
    [
        ("/pose", "nav_msgs/Odometry", "has the type nav_msgs/Odometry, not geometry_msgs/PoseS"),
        ("/robot/pose", POSE, r"Check the topic\. Those of type \S+: .*/robot/pose"),
        ("/pose", POSE, "has a publisher, which has sent nothing"),
    ],
)
def test_a_wrong_type_or_topic_is_named(network, topic, kind, advice):
    with opened(network) as sensor:
        _publisher = network.node.advertise(network.renamed(topic), kind)
        assert sensor.read(0) == []
        with pytest.raises(InputError, match=advice):
            raise InputError(sensor.advice())


def test_a_wrong_frame_is_named_with_those_that_tf_has(network):
    with opened(network, type="tf2_msgs/TFMessage", frame="sled") as sensor:
        publisher = network.node.advertise(network.renamed("/pose"), "tf2_msgs/TFMessage")
        publisher.publish({"transforms": [{"child_frame_id": "/sledge"}]})
        assert sensor.read(0) == []
        assert "Did you mean sledge?" in sensor.advice()


def test_a_wrong_domain_is_named_from_the_ports_that_are_open(network):
    empty = network.settings.model_copy(update={"domain": 68})
    _publisher = network.node.advertise(network.renamed("/pose"), POSE)
    settings = TypeAdapter(SensorSettings).validate_python(MOCAP)
    with closing(settings.open("it", empty)) as sensor:
        in_use = sensor.advice().partition("in ROS domain 68 on this computer")[2]
    assert str(network.settings.domain) in in_use


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"type": "geometry_msgs/PoseStamp"}, "Did you mean geometry_msgs/PoseStamped"),
        ({"type": "sensor_msgs/Imu"}, "gives heading_rad and yaw_rate_radps, not position_m"),
        ({"type": "tf2_msgs/TFMessage"}, "give frame"),
        ({"topic": "/my pose"}, "a ROS name has letters"),
    ],
)
def test_a_sensor_that_could_not_be_read_is_refused(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        TypeAdapter(SensorSettings).validate_python(MOCAP | keys)


def test_luxembourgs_message_has_the_bearing_and_then_eight_valves(network):
    with output_on(network) as output:
        assert "no node subscribes to" in output.trouble(0)
        valves = network.node.subscribe(network.renamed("/valves"), LUXEMBOURG["type"])
        assert wait_until(lambda: output.trouble(SECOND) is None)
        output.send(0, Order(True, True, (0, 1, 0, 0, 0, 0, 0, 1)))
        assert [each["data"] for each in valves.take()] == [[1, 0, 1, 0, 0, 0, 0, 0, 1]]


def test_a_stop_topic_holds_until_it_is_released_and_a_brief_press_is_not_missed(network):
    with output_on(network, stop_topic="/kill") as output:
        switch, seen = network.node.advertise(network.renamed("/kill"), "std_msgs/Bool"), []
        for presses in ([], [True], [], [False], [True, False], []):
            for press in presses:
                switch.publish({"data": press})
            seen.append(output.is_stopped())
    assert seen == [False, True, True, False, True, False]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"fields": {"dta": "thrusters"}}, "has no field dta. Did you mean data"),
        ({"fields": {"layout": "thrusters"}}, "it is a message. Name one of dim, data_offset"),
        ({"fields": {"layout.data_offset": "thrusters"}}, "holds 1 values, and is given 8"),
        ({"sends": "duties"}, "would be rounded to a uint8"),
        ({"type": "a/B", "msg": "bool[8] data"}, "holds 8 values, and is given 9"),
        ({"type": "a/B", "msg": "bool[<=8] data"}, "holds 8 values, and is given 9"),
        ({"type": "a/B", "msg": "bool[] data", "sends": "duties"}, "would be rounded to a bool"),
        ({"type": "std_msgs/String"}, "belongs in `texts`"),
        ({"texts": {"data": "on"}}, "belongs in `fields`"),
    ],
)
def test_fields_that_do_not_suit_the_message_are_refused(network, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        output_on(network, **keys)


def test_the_estimate_and_the_reference_are_published_for_rviz(network):
    body, zeros = network.renamed("").strip("/"), np.zeros(3)
    estimate = Estimate(0, np.array([1, 2, math.pi]), zeros, zeros)
    decision = Decision(0, "flying", estimate, Reference(np.array([3, 4, 0.0]), zeros, zeros))
    heard = [
        network.node.subscribe(f"/airbed/vehicle_{body}/{part}", POSE)
        for part in ("estimate", "reference")
    ]
    with closing(PosePublisher(network.settings, [body])) as publisher:
        publisher.write(Frame([], decision, body=body))
        [first], [second] = (list(each.take()) for each in heard)
    assert (first["header"]["frame_id"], second["pose"]["position"]) == ("map", xyzw((3, 4, 0)))
    assert list(first["pose"]["orientation"].values()) == pytest.approx([0, 0, 1, 0])


def test_joining_the_network_leaves_no_file_behind(network):
    with opened(network):
        assert list(Path().iterdir()) == []
