"""Poses as packets of numbers, and from a user's own class."""

import math
import struct
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from drivers.trackers.custom import CustomSensor
from drivers.trackers.udp_packet import UdpPacket
from rt_core.clock import MILLISECOND, SECOND
from rt_core.errors import InputError
from tests.drivers.decoding import flat
from tests.drivers.lockstep import POSE_NOISE, lockstep, nps_with
from tests.drivers.test_checks import MIDDLE, checked
from tests.drivers.test_flights import TURNED, events, flown
from tests.support import scenario, wait_until

STATED = {"rate_hz": 100.0, **POSE_NOISE}
SPOT = STATED | {"kind": "udp", "listen": "127.0.0.1:31534"}
SPOT["values"] = ["time_s", "x_mm", "y_mm", "heading_rad", *["skip"] * 6]


def decoder(**keys):
    return UdpPacket(**SPOT | keys).decoder("it")


def red(time_s, x_mm=1500.0, heading_rad=0.5):
    return struct.pack("<10d", time_s, x_mm, 800, heading_rad, math.nan, 0, 0, 0, 0, 0)


def test_spots_packet_gives_red_in_metres_with_its_heading_wrapped():
    found = decoder().feed(red(3.0, heading_rad=0.5 + 3 * math.tau), 0)
    assert flat(found) == pytest.approx([1.5, 0.8, 0.5])


@pytest.mark.parametrize(
    ("keys", "packet"),
    [
        (
            {"values": [77, "Heading_Deg", "y_cm", "x_cm"], "number": "int16", "byte_order": "big"},
            struct.pack(">4h", 77, 90, 200, 100),
        ),
        (
            {"values": ["x_m", "y_m", "z_m", "qw", "qx", "qy", "qz"], "axes": ["x", "-z"]},
            struct.pack("<7d", 1, 9, -2, 0.5**0.5, 0, 0.5**0.5, 0),
        ),
    ],
)
def test_other_units_orders_and_types(keys, packet):
    assert flat(decoder(**keys).feed(packet, 0)) == pytest.approx([1, 2, math.pi / 2])


def test_short_long_nan_and_stale_packets_are_dropped_and_counted():
    reader = decoder()
    bad = [red(2)[:-1], red(2) + b"\0", red(2, math.nan), red(2, 1, math.inf), red(math.nan)]
    assert reader.feed(red(1), 0)
    assert [reader.feed(each, 0) for each in (*bad, red(1), red(0.5), red(0.6))] == [[]] * 8
    assert reader.drops().counts == {"short": 1, "long": 1, "NaN": 3, "stale": 3}
    assert reader.feed(red(1.01), 0)


@pytest.mark.parametrize("step_s", [-100, -0.05, 1e6])
def test_a_sender_whose_clock_steps_is_soon_heard_again_and_on_time(step_s):
    reader, ages_ms = decoder(), []
    for n in range(60):
        time_s = 200 + n / 100 + step_s * (n == 20 or (n > 20 and step_s < 0))
        found = reader.feed(red(time_s), n * 10 * MILLISECOND)
        ages_ms += [(each.arrived_ns - each.taken_ns) / MILLISECOND for each in found[:1]]
    assert len(ages_ms) >= 48
    assert max(ages_ms) < 1


@given(st.lists(st.binary(min_size=80, max_size=80) | st.binary(max_size=99), max_size=5))
def test_no_bytes_make_it_raise_or_give_what_is_not_a_number(packets):
    reader = decoder()
    assert all(map(math.isfinite, flat([m for each in packets for m in reader.feed(each, 0)])))
    recovered = [reader.feed(red(1 + n), n * SECOND) for n in range(3)]
    assert flat(recovered[-1]) == pytest.approx([1.5, 0.8, 0.5])


@pytest.mark.parametrize(
    ("told", "advice"),
    [
        ({"values": SPOT["values"][:4]}, "80 bytes, or 10 of float64, and `values` lists 4, or 32"),
        ({"number": "float32"}, "80 bytes, or 20 of float32"),
        ({"values": [1.0, *SPOT["values"][1:]]}, "malformed). Check `values`, `byte_order`"),
    ],
)
def test_check_names_a_wrong_packet(told, advice):
    status, detail = checked(SPOT | MIDDLE, told)["it"]
    assert (status, advice in detail) == ("failed", True)


def test_check_counts_what_it_drops():
    zeros = {"target": "it", "kind": "zero", "start_s": 1.0, "end_s": 1.1}
    found = checked(SPOT | MIDDLE, settings={"faults": [zeros]})
    assert found == {"it packets": ("warning", "dropped 10 malformed")}


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        (["x_m", "y_m", "yaw_rad"], "found 'yaw_rad'"),
        (["x_m", "y_m", "heading_rad", "x_mm"], "x is named 2 times"),
        (["x_m", "z_m", "heading_rad"], "gives heading_rad, not position_m"),
    ],
)
def test_values_that_could_not_give_a_pose_are_refused(values, complaint):
    with pytest.raises(ValidationError, match=complaint):
        decoder(values=values)


def own(body):
    lines = ["class Own:", "    def __init__(self, x):", "        self.x = x"]
    lines += ["    def close(self):", "        open('closed', 'w').close()"]
    Path("own.py").write_text("\n".join([*lines, "    def read(self):", f"        {body}"]))
    return STATED | {"kind": "custom", "file": "own.py", "name": "Own", "parameters": {"x": 250}}


def test_a_users_class_is_read_in_its_own_units_and_closed():
    settings = CustomSensor(
        **own("return dict(x_mm=self.x, y_m=2, heading_deg=90)"), origin_m=[1, 0]
    )
    with closing(settings.open("it")) as sensor:
        assert flat(wait_until(lambda: sensor.read(0)))[:3] == pytest.approx([1.25, 2, math.pi / 2])
    assert Path("closed").exists()


def test_a_users_object_is_read_with_its_gauges_and_stays_open():
    class Own:
        def read(self):
            self.gauges = {"markers": 4}
            return {"x_m": 1, "y_m": 2, "heading_rad": 0}

        def close(self):
            Path("closed").touch()

    loaded = scenario(settings={"vehicle.sensors.own": STATED | {"name": Own()}})
    with closing(loaded.vehicle.sensors["own"].open("own")) as sensor:
        readings = wait_until(lambda: sensor.read(0))
    assert loaded.tick().step(0, readings).user_gauges == {"markers": 4}
    assert not Path("closed").exists()


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("return 1 / 0", r"ZeroDivisionError: division by zero \(own.py:7\)"),
        ("return 1, 2, 3", "it gave a tuple, and should give a dict"),
        ("return {'x': 1}", "it gave the key 'x'"),
    ],
)
def test_a_users_class_that_fails_is_named(body, complaint):
    sensor = CustomSensor(**own(body)).open("it")
    with closing(sensor), pytest.raises(OSError, match=complaint):
        wait_until(lambda: sensor.read(0))
    with pytest.raises(InputError, match="has no class Other with a method read"):
        CustomSensor(**own(body) | {"name": "Other"}).open("it")


def test_the_emulator_stands_in_for_a_users_class_and_never_runs_it():
    stated = own("pass") | {"axes": ["z", "x"], "origin_m": [1.0, 3.0], "mount_m": [0.1, 0.0]}
    Path("own.py").write_text("raise SystemExit")
    loaded = nps_with(TURNED | {"flight.duration_s": 1.0}, it=stated)
    with lockstep(loaded) as rig:
        frames = flown(loaded, rig)
    assert events(frames) == ["armed", "lift_off", "completed"]
    assert frames[190].decision.estimate.position == pytest.approx(
        frames[190].truth.position, abs=0.005
    )
