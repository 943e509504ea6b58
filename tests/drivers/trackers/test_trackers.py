"""What holds for every tracker: frame conversion, timing and recovery from damaged input."""

import math
import struct
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from bench.emulator.devices.natnet import EmulatedNatNet
from bench.emulator.devices.qualisys import EmulatedQualisys
from bench.emulator.devices.vrpn import EmulatedVrpn
from rt_core.clock import MILLISECOND, SECOND
from tests.drivers.decoding import bytes_held, flat
from tests.drivers.lockstep import TRACKERS
from tests.drivers.trackers.packets import MACHINE, VERSIONS, VIEW, marvelmind_packet, tracker, wire

# A driver that drops stale frames takes this long to believe that its sender's clock went back.
DOUBT_MS = {"qualisys": 100}


@pytest.mark.parametrize(
    ("axes", "position", "turn_about"),
    [
        (["x", "y"], (1, 2, 9), (0, 0, 1)),
        (["x", "-z"], (1, 9, -2), (0, 1, 0)),
        (["Z", "+X"], (2, 9, 1), (0, 1, 0)),
        (["y", "x"], (2, 1, -9), (0, 0, -1)),
    ],
)
def test_plus_y_stays_plus_y_and_anticlockwise_stays_so(axes, position, turn_about):
    turn = Rotation.from_rotvec(0.5 * np.array(turn_about)).as_quat().tolist()
    found = flat(tracker("vrpn", axes=axes).readings("it", position, turn, 0, 0))
    assert found == pytest.approx([1, 2, 0.5])


def test_the_origin_and_the_mount_turn_and_shift_the_pose():
    settings = tracker("vrpn", origin_m=[3, 1], origin_rad=math.pi / 2, mount_rad=0.5)
    found = flat(settings.readings("it", (1, 2, 0), (0, 0, 0, 1), 0, 0))
    assert found == pytest.approx([1, 2, math.pi / 2 - 0.5])


@pytest.mark.parametrize("kind", TRACKERS)
def test_a_dead_streamers_zeros_are_no_pose_wherever_the_origin_is(kind):
    assert tracker(kind, origin_m=[1, 1]).readings("it", (0, 0, 0), (0, 0, 0, 1), 0, 0) == []


def test_a_hidden_body_that_repeats_its_last_pose_gives_nothing():
    decoder, _ = wire("natnet")
    with closing(EmulatedNatNet(tracker("natnet"), MACHINE)) as motive:
        assert decoder.feed(motive.frame(SECOND, VIEW, tracked=False), 0) == []
    hidden = marvelmind_packet(0x11, struct.pack("<IiiiBB4x", 5, 1500, -2000, 300, 1, 7))
    assert tracker("marvelmind").decoder("it").feed(hidden, 0) == []
    assert "not tracked" in decoder.advice()


@pytest.mark.parametrize(
    ("kind", "other"),
    [("natnet", 9), ("marvelmind", 9), *((k, "sledge") for k in ("vrpn", "qualisys", "vicon"))],
)
def test_another_vehicles_pose_is_never_taken_and_the_advice_lists_it(kind, other):
    _, frame_at = wire(kind)
    decoder = tracker(kind, body=other).decoder("it")
    with closing(EmulatedVrpn(tracker("vrpn"), MACHINE)) as vrpn:
        greeting = b"vrpn: ver. 07.38  0\0\0\0\0\0" + vrpn.names()
    with closing(EmulatedQualisys(tracker("qualisys"), MACHINE)) as qtm:
        greeting = qtm.parameters() if kind == "qualisys" else greeting
    with closing(EmulatedNatNet(tracker("natnet"), MACHINE)) as motive:
        decoder.feed(motive.server_info() if kind == "natnet" else greeting, 0)
    assert decoder.feed(frame_at(SECOND), 0) == []
    assert f"no body {other}." in decoder.advice()
    assert str(TRACKERS[kind]["body"]) in decoder.advice().partition("Allowed:")[2]


EVERY_CLOCK = pytest.mark.parametrize(
    ("kind", "version"),
    [*((kind, None) for kind in TRACKERS if kind != "natnet"), *(("natnet", v) for v in VERSIONS)],
)


@EVERY_CLOCK
@pytest.mark.parametrize("step_ms", [-80_000, -1200, -20, 1200])
def test_live_poses_stay_fresh_when_the_senders_clock_steps(kind, version, step_ms):
    decoder, frame_at = wire(kind, tracker(kind, rate_hz=100.0), version)
    for ms in range(0, 250, 10):
        stamp_ms = ms + step_ms * (ms >= 100)
        readings = decoder.feed(frame_at(stamp_ms * MILLISECOND), ms * MILLISECOND)
        if readings or not 100 <= ms < 100 + DOUBT_MS.get(kind, 0):
            assert readings[0].taken_ns / MILLISECOND == pytest.approx(ms, abs=0.2)


@EVERY_CLOCK
def test_frames_that_arrive_bunched_keep_the_spacing_of_their_source(kind, version):
    decoder, frame_at = wire(kind, tracker(kind, rate_hz=250.0), version)
    decoder.feed(frame_at(0), 7 * SECOND)
    bunch = [decoder.feed(frame_at(ms * MILLISECOND), 7012 * MILLISECOND) for ms in (4, 8, 12)]
    taken_ms = [readings[0].taken_ns / MILLISECOND for readings in bunch]
    assert taken_ms == pytest.approx([7004, 7008, 7012], abs=0.2)


@pytest.mark.parametrize("kind", TRACKERS)
@given(noise=st.binary(max_size=600), at=st.integers(0, 255), piece=st.integers(1, 300))
def test_after_noise_and_a_damaged_frame_the_second_good_frame_is_read(kind, noise, at, piece):
    decoder, frame_at = wire(kind)
    frame = frame_at(SECOND)
    expected = flat(decoder.feed(frame, 0))
    damaged = frame[:at] + noise[:8] + frame[at + len(noise[:8]) :]
    for data in (noise, damaged, frame[:at], frame_at(2 * SECOND)):
        assert all(map(math.isfinite, flat(decoder.feed(data, 0))))
    frame, now_ns = frame_at(3 * SECOND), DOUBT_MS.get(kind, 0) * MILLISECOND
    piece = piece if kind in ("vrpn", "qualisys", "marvelmind") else len(frame)
    pieces = [frame[start : start + piece] for start in range(0, len(frame), piece)]
    assert flat(each for data in pieces for each in decoder.feed(data, now_ns)) == expected != []


@pytest.mark.parametrize("kind", TRACKERS)
def test_frames_cut_at_every_byte_never_raise_nor_fill_the_decoder(kind):
    decoder, frame_at = wire(kind)
    frame = frame_at(SECOND)
    expected, size = flat(decoder.feed(frame, 0)), bytes_held(decoder)
    for cut in range(len(frame)):
        decoder.feed(frame[:cut], 0)
        decoder.feed(frame_at((2 * cut + 2) * SECOND), 0)
        assert flat(decoder.feed(frame_at((2 * cut + 3) * SECOND), 0)) == expected
    for seed in range(200):
        decoder.feed(frame[:12] + np.random.default_rng(seed).bytes(1000), 0)
        assert bytes_held(decoder) < size + 600
