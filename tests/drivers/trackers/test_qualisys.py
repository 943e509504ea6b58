"""The emulated QTM against the maker's client, and the driver against what QTM may do."""

import asyncio
import math
import struct
from contextlib import closing
from itertools import count
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from bench.emulator.devices.qualisys import (
    CAPTURE_STARTED,
    CAPTURE_STOPPED,
    CONNECTED,
    PLAYBACK_STARTED,
    EmulatedQualisys,
    text_packet,
)
from rt_core.clock import MILLISECOND, SECOND
from tests.drivers.decoding import bytes_held, flat
from tests.drivers.lockstep import answering
from tests.drivers.trackers.packets import MACHINE, pose, tracker, wire
from tests.support import real_data

SETTINGS = tracker("qualisys")
POSE = pytest.approx([1.5, 2, 0.5])
LEVEL = (1500, 2000, 350, 1, 0, 0, 0, 1, 0, 0, 0, 1)


def frame(*bodies, time_us=1, extra_bytes=0):
    poses = b"".join(struct.pack("<12f", *body) for body in bodies)
    size = 40 + len(poses) + extra_bytes
    header = struct.pack("<IIqIIIII4x", size, 3, time_us, 1, 1, 16 + len(poses), 5, len(bodies))
    return (header + poses).ljust(size, b"\0")[:size]


def listing(*names, disabled=()):
    bodies = "".join(
        f"<Body><Name>{name}</Name><Enabled>{str(name not in disabled).lower()}</Enabled></Body>"
        for name in names
    )
    return text_packet(2, f"<QTM><The_6D>{bodies}</The_6D></QTM>")


def told(*packets):
    decoder = SETTINGS.decoder("it")
    decoder.feed(b"".join(packets), 0)
    return decoder


class Lab:
    """The open driver and the emulated QTM, which take turns every 10 ms of simulated time."""

    def __init__(self, qtm, client):
        self.qtm, self.client, self.now_ns = qtm, client, 0

    def run(self, seconds):
        readings = []
        for _ in range(round(seconds * 100)):
            self.now_ns += 10 * MILLISECOND
            self.qtm.serve(self.now_ns, pose(1.5, 2, 0.5, self.now_ns))
            readings += self.client.read(self.now_ns)
        return readings


@pytest.fixture
def lab(request):
    with (
        closing(EmulatedQualisys(SETTINGS, MACHINE, getattr(request, "param", 25))) as qtm,
        closing(tracker("qualisys", **qtm.address).open("it")) as client,
    ):
        yield Lab(qtm, client)


def test_the_makers_client_reads_the_emulated_server():
    qtm_rt = pytest.importorskip("qtm_rt")

    async def ask(host, port):
        connection, packets = await qtm_rt.connect(host, int(port)), asyncio.Queue()
        state, xml = await connection.get_state(), await connection.get_parameters(["6d"])
        await connection.stream_frames(components=["6d"], on_packet=packets.put_nowait)
        first, second = await packets.get(), await packets.get()
        connection.disconnect()
        return state, xml, first, second

    times_ns = count(0, 10 * MILLISECOND)
    with (
        closing(EmulatedQualisys(SETTINGS, MACHINE)) as qtm,
        answering(lambda _: qtm.serve(0, pose(1.5, 2, 0.5, next(times_ns)))),
    ):
        asking = asyncio.wait_for(ask(*qtm.address["server"].split(":")), 60)
        state, xml, first, second = asyncio.run(asking)
    assert state == qtm_rt.QRTEvent.EventConnected
    names = [name.text for name in ElementTree.fromstring(xml).findall("*/Body/Name")]
    bodies = dict(zip(names, first.get_6d()[1], strict=True))
    position, rotation = bodies["sled"]
    assert position == pytest.approx((1500, 2000, 350))
    by_columns = Rotation.from_euler("z", 0.5).as_matrix().flatten("F")
    assert rotation.matrix == pytest.approx(by_columns, abs=1e-6)
    assert math.isnan(bodies["not sled"][0].x)
    assert second.timestamp - first.timestamp == 10_000


def test_the_matrices_of_a_real_export_give_the_yaw_that_qtm_wrote_beside_them():
    rows = np.loadtxt(real_data("qualisys/swing_6D.tsv"), skiprows=11).reshape(-1, 16)
    decoder, errors_deg = told(listing("sled")), []
    for time_us, row in enumerate(rows):
        if readings := decoder.feed(frame([*row[:3], *row[7:]], time_us=time_us), 0):
            errors_deg.append(math.remainder(math.degrees(readings[1].value[0]) - row[3], 360))
    print(f"{len(errors_deg)} poses, within {np.abs(errors_deg).max():.4f}°")
    assert len(errors_deg) == np.sum(rows[:, 6] >= 0) > 2000  # a lost body's residual is -1
    assert np.abs(errors_deg).max() < 0.05


@pytest.mark.parametrize("heading", [0, 1.5, math.pi, -2.5])
@pytest.mark.parametrize("roll", [0, math.pi])
def test_half_turns_are_read_as_exactly_as_small_ones(heading, roll):
    matrix = Rotation.from_euler("ZX", [heading, roll]).as_matrix().flatten("F")
    found = flat(told(listing("sled")).feed(frame([*LEVEL[:3], *matrix]), 0))
    assert math.remainder(found[2] - heading, math.tau) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("lab", [10, 24, 25, 27], indirect=True)
def test_old_and_new_versions_of_qtm_are_read(lab):
    assert flat(lab.run(0.2)[-2:]) == POSE
    assert not lab.client.drops()


@pytest.mark.parametrize("lab", [9], indirect=True)
def test_a_qtm_that_is_too_old_is_named(lab):
    assert lab.run(0.2) == []
    assert "refuses protocol versions 1.25 and 1.10" in lab.client.advice()


def test_a_new_capture_is_followed_with_its_own_clock_and_bodies(lab):
    lab.run(0.2)
    lab.qtm.change_state(CAPTURE_STOPPED, lab.now_ns)
    assert lab.run(1) == []
    assert "not streaming" in lab.client.advice()
    lab.qtm.bodies.reverse()
    lab.qtm.change_state(CAPTURE_STARTED, lab.now_ns)
    readings = lab.run(0.1)
    assert (flat(readings[-2:]), readings[-1].taken_ns) == (POSE, lab.now_ns)
    assert not lab.client.drops()


@pytest.mark.parametrize(
    "change", [struct.pack("<IIB", 9, 6, 11), struct.pack("<II", 8, 4), frame(LEVEL)]
)
def test_no_frame_is_read_between_a_sign_of_change_and_the_new_names(change):
    other = (9000, *LEVEL[1:])
    decoder = told(listing("sled", "other"), change)
    assert decoder.feed(frame(other, LEVEL), 0) == []
    assert flat(decoder.feed(listing("other", "sled") + frame(other, LEVEL), 0)) == [1.5, 2, 0]


def test_a_body_that_is_added_without_an_event_is_noticed(lab):
    lab.run(1)
    lab.qtm.bodies.insert(0, "wand")
    assert flat(lab.run(0.1)[-2:]) == POSE
    assert not lab.client.drops()


@pytest.mark.parametrize("before", [[], [[math.nan] * 12]])
def test_a_disabled_body_may_keep_its_place_or_not(before):
    decoder = told(listing("wand", "sled", disabled=["wand"]))
    assert flat(decoder.feed(frame(*before, LEVEL), 0)) == [1.5, 2, 0]


@pytest.mark.parametrize("live_s", [0, 0.2])
def test_a_file_that_is_played_back_gives_no_reading(lab, live_s):
    lab.run(live_s)
    lab.qtm.change_state(PLAYBACK_STARTED, lab.now_ns)
    assert lab.run(0.2) == []
    assert "playing back" in lab.client.advice()
    lab.qtm.change_state(CONNECTED, lab.now_ns)
    assert flat(lab.run(0.1)[-2:]) == POSE


def test_the_advice_and_the_count_for_a_lost_body_outlast_reconnection(lab):
    lab.qtm.is_in_view = False
    lab.run(0.2)
    first, counts = lab.qtm._client, []
    for _ in range(320):
        assert lab.run(0.01) == []
        assert "sled is listed but not tracked" in lab.client.advice()
        counts.append(lab.client.drops().counts["NaN"])
    assert lab.qtm._client is not first
    assert (counts, counts[-1] > 300) == (sorted(counts), True)


@pytest.mark.parametrize(
    ("packets", "advice"),
    [
        ([listing()], "no 6DOF bodies"),
        ([listing("wand", "Sled")], "Did you mean Sled? Allowed: Sled, wand"),
        ([listing("sled", disabled=["sled"]), frame(LEVEL)], "sled is disabled"),
        ([listing("sled"), frame()], "lists 1 bodies, but streams 0"),
        ([listing("sled"), struct.pack("<IIqII", 24, 3, 1, 1, 0)], "Calculate 6DOF"),
        ([text_packet(0, "Parameters not available")], "'Parameters not available'"),
    ],
)
def test_advice(packets, advice):
    assert advice in told(*packets).advice()


@pytest.mark.parametrize(
    ("packet", "cause"),
    [
        (frame(LEVEL, time_us=6, extra_bytes=-4), "short"),
        (struct.pack("<II", 0, 3), "short"),
        (frame(LEVEL, time_us=6, extra_bytes=4), "long"),
        (struct.pack("<II", 2**20 + 1, 2) + b"<" * 5000, "long"),
        (struct.pack("<II", 12, 77) + b"what", "malformed"),
        (frame((*LEVEL[:11], -1), time_us=6), "malformed"),
        (frame((*LEVEL[:3], *[0] * 9), time_us=6), "malformed"),
        (frame((math.nan, *LEVEL[1:]), time_us=6), "NaN"),
        (frame((*LEVEL[:11], math.inf), time_us=6), "NaN"),
        (frame(LEVEL, time_us=5), "stale"),
        (frame(LEVEL, time_us=4), "stale"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_packet_is_counted_once_and_the_next_is_read(packet, cause):
    decoder = told(listing("sled"), frame(LEVEL, time_us=5))
    assert decoder.feed(packet, 0) == []
    assert flat(decoder.feed(frame(LEVEL, time_us=7), 0)) == [1.5, 2, 0]
    assert decoder.drops().counts == {cause: 1}


@pytest.mark.parametrize(
    "xml",
    [
        '<!DOCTYPE Q [<!ENTITY e "sled">]><Q><The_6D><Body><Name>&e;</Name></Body></The_6D></Q>',
        "<Q><The_6D><Body><Name>sled</Name></Body>",
    ],
)
def test_xml_that_declares_entities_or_is_unfinished_is_refused(xml):
    decoder = told(listing("sled"), text_packet(2, xml))
    assert decoder.feed(frame(LEVEL), 0) == []
    assert decoder.drops().counts == {"malformed": 1}


def framed(kind, payload, size_error):
    return struct.pack("<II", max(0, 8 + len(payload) + size_error), kind) + payload


PAYLOADS = st.binary(max_size=60) | st.sampled_from(
    [b"\x08", b"Version NOT supported\0", listing("a", "sled")[8:], frame(LEVEL, LEVEL)[8:]]
)
PACKETS = st.one_of(
    st.builds(framed, st.integers(0, 7), PAYLOADS, st.sampled_from([0, 0, -9, -1, 1, 900, 2**19])),
    st.builds(frame, st.just(LEVEL), st.lists(st.floats(width=32), min_size=12, max_size=12)),
    st.binary(max_size=40),
)


@given(packets=st.lists(PACKETS, max_size=12), piece=st.integers(1, 200))
def test_the_decoder_never_raises_and_recovers_when_qtm_begins_again(packets, piece):
    decoder, frame_at = wire("qualisys")
    data, size = b"".join(packets), bytes_held(decoder)
    for start in range(0, len(data), piece):
        assert all(map(math.isfinite, flat(decoder.feed(data[start : start + piece], 0))))
        decoder.requests(start), decoder.advice(), decoder.doubt()
    again = struct.pack("<IIB", 9, 6, CONNECTED) + listing("a", "sled") + frame_at(SECOND)
    decoder.feed(again, 0)
    assert flat(decoder.feed(again, 0))[:2] == [1.5, 0.25]
    assert bytes_held(decoder) < size + 100
