"""Flights through the real drivers, on real ports, to the emulated devices."""

import math

import numpy as np
import pytest

import airbed
from rt_core.clock import nanoseconds
from rt_core.loop import Mailbox, fly
from rt_core.messages import Measurement, Request
from tests.drivers.lockstep import ASKEW, TRACKERS, lockstep, nps_with
from tests.support import BRIEF

TURNED = {"emulator.start": [2.5, 2.0, 0.3], "flight.duration_s": 3.0}
ALL_AT_ONCE = {f"vehicle.sensors.{kind}": tracker | ASKEW for kind, tracker in TRACKERS.items()}
ALL_AT_ONCE |= {"vehicle.gimbal.kind": "dynamixel"}


class Frames(list):
    write = list.append


class At:
    """A sink that does something once, at a time of the flight."""

    def __init__(self, seconds, action):
        self._t_ns, self._action = nanoseconds(seconds), action

    def write(self, frame):
        if frame.decision.t_ns == self._t_ns:
            self._action()


def flown(loaded, rig, *sinks):
    mailbox, frames = Mailbox(), Frames()
    mailbox.post(Request("arm"))
    fly(loaded.tick(), rig, mailbox, [frames, *sinks])
    return frames


def events(frames):
    return [event.name for frame in frames for event in frame.decision.events]


@pytest.mark.parametrize("kind", TRACKERS)
def test_each_tracker_flies_however_it_is_set_up_and_mounted(kind):
    loaded = nps_with(TURNED | {"vehicle.gimbal.kind": "dynamixel"}, it=TRACKERS[kind] | ASKEW)
    with lockstep(loaded) as rig:
        frames = flown(loaded, rig)
    assert events(frames) == ["armed", "lift_off", "completed"]
    errors = np.array([f.decision.estimate.position - f.truth.position for f in frames[150:400]])
    assert np.all(np.abs(errors).max(axis=0) < [0.004, 0.004, 0.005])
    assert abs(frames[390].truth.position[2]) < 0.2, "the servo turned the vehicle the right way"


def test_a_mount_left_out_of_the_file_shifts_the_pose_by_its_length():
    def forget(told):
        told["sensors"]["it"]["mount_m"] = [0.0, 0.0]

    loaded = nps_with(TURNED, it=TRACKERS["vrpn"] | {"mount_m": [0.1, 0.0]})
    with lockstep(loaded, forget) as rig:
        x, y, _ = flown(loaded, rig)[90].decision.estimate.position
    assert (x, y) == pytest.approx((2.5 + 0.1 * math.cos(0.3), 2 + 0.1 * math.sin(0.3)), abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        ("natnet", {"kind": "zero"}),
        ("qualisys", {"kind": "zero"}),
        ("vicon", {"kind": "frozen"}),
        ("vrpn", {"kind": "jump", "position_m": 1.5, "end_s": 9.0}),
    ],
)
def test_a_tracker_that_goes_wrong_on_the_wire_lands_the_vehicle(kind, fault):
    faults = {"faults": [{"target": "it", "start_s": 1.5, **fault}]}
    loaded = nps_with(TURNED | faults, it=TRACKERS[kind] | ASKEW)
    with lockstep(loaded) as rig:
        assert events(flown(loaded, rig))[-2:] == ["coasting", "pose_lost"]


def test_a_frozen_tracker_looks_frozen_though_it_borrows_a_noisy_heading():
    still = {"emulator.sensors.it.noise_scale": 0.0}
    loaded = nps_with(still, it=TRACKERS["marvelmind"] | ASKEW | {"repeats": False})
    with lockstep(loaded) as rig:
        inbox = [each for tick in range(50) for each in rig.read(tick * 10_000_000)]
    places = [m.value for m in inbox if isinstance(m, Measurement) and m.source == "it"]
    assert len(places) > 1 == len(set(places))


@pytest.mark.parametrize(
    ("spare", "ending"),
    [({"spare": TRACKERS["natnet"]}, ["source_lost", "completed"]), ({}, ["sensor_failed"])],
)
def test_an_unplugged_port_ends_the_flight_unless_another_source_remains(spare, ending):
    loaded = nps_with(TURNED, it=TRACKERS["marvelmind"], **spare)
    with lockstep(loaded) as rig:
        unplug = At(2.0, lambda: rig.served._devices.pop("it").close())
        assert events(flown(loaded, rig, unplug))[2:] == ending


@pytest.mark.parametrize("kind", ["vrpn", "qualisys"])
def test_a_flight_goes_on_when_the_server_drops_its_connection(kind):
    loaded = nps_with(TURNED, it=TRACKERS[kind])
    with lockstep(loaded) as rig:
        drop = At(2.0, lambda: rig.served._devices["it"]._client.close())
        assert events(flown(loaded, rig, drop))[2:] == ["completed"]


def test_switching_motive_to_edit_mode_lands_the_vehicle():
    loaded = nps_with(TURNED, it=TRACKERS["natnet"])
    with lockstep(loaded) as rig:
        switch = At(2.0, lambda: setattr(rig.served._devices["it"], "in_edit_mode", True))
        assert events(flown(loaded, rig, switch))[2:] == ["coasting", "pose_lost"]


@pytest.mark.realtime
def test_every_device_at_once_flies_in_hil():
    run = airbed.run(settings=BRIEF | ALL_AT_ONCE | {"flight.duration_s": 1.5}, rig="hil")
    assert [event.name for event in run.events] == ["armed", "lift_off", "completed"]


@pytest.mark.sweep
@pytest.mark.parametrize("kind", TRACKERS)
def test_each_tracker_flies_the_whole_circle(kind):
    servo = {"vehicle.gimbal.kind": "dynamixel", "flight.settle_s": 10.0}
    loaded = nps_with(servo, it=TRACKERS[kind] | ASKEW)
    with lockstep(loaded) as rig:
        frames = flown(loaded, rig)
    assert events(frames)[-1] == "completed"
    errors = [f.truth.position - f.decision.reference.position for f in frames[4000:14600]]
    x_m, y_m, heading_rad = np.abs(errors).mean(axis=0)
    print(f"{kind}: {1000 * x_m:.2f} mm, {1000 * y_m:.2f} mm, {math.degrees(heading_rad):.3f}°")
    assert max(x_m, y_m) < 0.002
    assert heading_rad < 0.0035
