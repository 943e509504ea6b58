"""Messages on the wire, against rosbags' own encoder, and where DDS looks for nodes."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from drivers.ros2.settings import Ros2Settings
from rt_core.errors import InputError
from tests.drivers.outputs.served import wired

pytest.importorskip("cyclonedds")

from drivers.ros2.discovery import configuration
from drivers.ros2.layouts import layout_of

MIXED = "std_msgs/Header header\nbyte flag\nfloat64 big\nbool[3] bits\nuint8[2] raw\nint16[] few"
MESSAGE = {"header": {"stamp": {"sec": 7, "nanosec": 9}, "frame_id": "é"}, "flag": 5, "big": 0.25}
MESSAGE |= {"bits": [True, False, True], "raw": [3, 200], "few": [-2]}


def test_a_message_has_the_bytes_that_rosbags_gives_it():
    store = get_typestore(Stores.LATEST)
    store.register(get_types_from_msg(MIXED, "lab/msg/Mixed"))
    types = store.types
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](7, 9), "é")
    arrays = np.array([1, 0, 1], bool), np.array([3, 200], "u1"), np.array([-2], "i2")
    theirs = bytes(
        store.serialize_cdr(types["lab/msg/Mixed"](header, 5, 0.25, *arrays), "lab/msg/Mixed")
    )
    layout = layout_of("lab/Mixed", MIXED)
    assert layout.sample(MESSAGE).serialize() == theirs
    assert layout.decode(theirs) == MESSAGE


def test_a_message_of_another_length_is_told_from_padding():
    layout = layout_of("lab/Mixed", MIXED)
    cdr = layout.sample(MESSAGE).serialize()
    assert {layout.decode(cdr[:size]) for size in range(len(cdr))} == {"short"}
    assert layout.decode(cdr + bytes(3)) == layout.decode(cdr + bytes(9), True) == MESSAGE
    assert layout.decode(cdr + bytes(4)) == "long"


@given(st.binary(max_size=120))
def test_no_bytes_make_the_decoder_raise(data):
    decoded = layout_of("tf2_msgs/TFMessage").decode(b"\0\1\0\0" + data)
    assert decoded in ("short", "long", "malformed") or list(decoded) == ["transforms"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (None, "lab/It is not a standard message. Give its definition in msg_file"),
        ("Bank bank", "lab/Bank is not a standard message"),
        ("It inner", "holds itself"),
        ("float64[1000000] many", "the limit is 100,000"),
        ("bool on\nbool[8 switches", "not in ROS's .msg format"),
    ],
)
def test_a_definition_that_cannot_be_used_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        layout_of("lab/It", text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_msg_file_is_read_with_the_types_inside_it_and_kept_as_text(encoding):
    files = {
        "lab/msg/Order.msg": "# Größe\nuint8 MODE = 3\nBank\tbank  # the valves\nuint8 mode 3\n",
        "lab/msg/Bank.msg": 'string NAME="a # b"\nbool[8] open\nparts/Pump pump\n',
        "parts/msg/Pump.msg": "float32 speed",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, encoding, newline="\r\n")
    keys = {"kind": "ros2", "topic": "valves", "type": "lab/msg/Order", "sends": "levels"}
    keys |= {"msg_file": "lab/msg/Order.msg", "fields": {"bank": {"open": "thrusters"}}}
    output = wired(keys).output
    assert (output.msg_file, output.topic, output.type) == (None, "/valves", "lab/Order")
    layout = layout_of(output.type, output.msg)
    blank = layout.decode(layout.sample({}).serialize())
    assert blank == {"bank": {"open": [False] * 8, "pump": {"speed": 0}}, "mode": 0}


def looks(**keys):
    """The interface, whether it may use multicast, and the peers."""
    root = ElementTree.fromstring(configuration(Ros2Settings(**keys)))
    peers = [peer.get("Address") for peer in root.iter("Peer")]
    [interface] = root.iter("NetworkInterface")
    return interface.attrib, root.findtext(".//AllowMulticast") != "false", peers


def test_it_stays_on_loopback_without_multicast_until_an_interface_is_named():
    local = {"address": "127.0.0.1"}, False, ["127.0.0.1"]
    assert looks() == looks(peers=["192.0.2.7"]) == looks(interface="127.0.0.1") == local
    assert looks(interface="wlan0", peers=["192.0.2.7"]) == (
        {"name": "wlan0"},
        False,
        ["192.0.2.7"],
    )
    assert looks(interface="192.0.2.1") == ({"address": "192.0.2.1"}, True, [])


def test_the_domain_is_the_files_or_else_that_of_the_environment(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    assert (Ros2Settings().domain_id, Ros2Settings(domain=0).domain_id) == (7, 0)
    monkeypatch.setenv("ROS_DOMAIN_ID", "lab")
    with pytest.raises(InputError, match="ROS_DOMAIN_ID is 'lab'"):
        _ = Ros2Settings().domain_id
