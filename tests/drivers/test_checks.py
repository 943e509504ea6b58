"""What `airbed check` finds through the real drivers, when a device is not as its file says."""

import pytest

from bench.emulator.devices.gx1 import EmulatedGx1
from bench.files.wiring import WiredVehicle
from bench.rigs.device_checks import device_findings, wait_for_devices
from rt_core.clock import MILLISECOND
from tests.drivers.lockstep import TRACKERS, lockstep, nps_with

MIDDLE = {"origin_m": [2.0, 2.5]}
Z_UP = {"axes": ["x", "y"]} | MIDDLE


def checked(tracker, told=None, settings=None, meddle=lambda rig: None, name="it", seconds=3.0):
    """What is wrong, by subject. `told` is what the file says that the device is not."""
    loaded = nps_with(settings, it=tracker)
    filed = loaded.vehicle.model_dump(mode="json")
    filed["sensors"][name] |= told or {}
    vehicle = WiredVehicle.model_validate(filed)
    with lockstep(loaded, lambda rewired: rewired["sensors"][name].update(told or {})) as rig:
        meddle(rig)
        missing = wait_for_devices(rig, vehicle, 1.0, rig.advice)
        findings = device_findings(rig, vehicle, loaded.table.size_m, seconds, list(missing))
    wrong = {
        each.subject: (each.status, each.detail) for each in findings if each.status != "passed"
    }
    return wrong | {device: ("failed", advice) for device, advice in missing.items()}


@pytest.mark.parametrize("kind", TRACKERS)
def test_a_tracker_that_is_as_its_file_says_passes_on_a_rough_network(kind):
    rough = {"emulator.sensors.it.latency_jitter_s": 0.006, "emulator.start": [2.5, 2.0, 2.0]}
    assert checked(TRACKERS[kind] | MIDDLE, settings=rough) == {}


@pytest.mark.parametrize("rate_hz", [90.0, 98.0, 102.0, 110.0, 120.0])
def test_a_vicon_at_100_hz_fails_as_any_other_rate(rate_hz):
    status, detail = checked(TRACKERS["vicon"], {"rate_hz": rate_hz})["it"]
    assert (status, "about 100." in detail or "about 99.9" in detail) == ("failed", True)


def test_a_vicon_passes_with_a_rounded_rate_or_with_lost_frames():
    assert checked(TRACKERS["vicon"] | {"rate_hz": 119.88}, {"rate_hz": 120.0}) == {}
    gap = {"target": "it", "kind": "dropout", "start_s": 1.5, "end_s": 1.65}
    assert checked(TRACKERS["vicon"], settings={"faults": [gap]}) == {}


@pytest.mark.parametrize("stall_ms", [200, 1500, 2700])
def test_a_vicon_does_not_fail_when_the_host_stalls(stall_ms):
    def stall(rig):
        read = rig.ports.read
        rig.ports.read = lambda t_ns: [] if 0 < t_ns / 1e6 - stall_ms < 300 else read(t_ns)

    assert checked(TRACKERS["vicon"], meddle=stall)["it"][0] == "warning"


@pytest.mark.parametrize("seconds", [3.0, 30.0])
def test_an_old_natnet_server_at_another_rate_fails_because_its_readings_age(seconds):
    def downgrade(rig):
        rig.served._devices["it"]._version = (2, 5)

    found = checked(TRACKERS["natnet"], {"rate_hz": 132.0}, meddle=downgrade, seconds=seconds)
    assert (found["it"][0], "ms older each second" in found["it"][1]) == ("failed", True)


def test_a_compass_with_another_tick_fails_because_its_readings_age():
    slow = {"vehicle.sensors.compass.tick_s": 0.01}
    status, detail = checked(TRACKERS["vrpn"], {"tick_s": 0.0065536}, slow, name="compass")[
        "compass"
    ]
    assert (status, "tick_s" in detail) == ("failed", True)


@pytest.mark.parametrize(
    ("streamed", "told", "remedy"),
    [(["x", "y"], ["x", "-z"], 'z up. Set axes = ["x", "y"]'), (["x", "-z"], ["x", "y"], "y up")],
)
def test_motive_with_another_up_axis_fails_at_rest_and_unturned(streamed, told, remedy):
    status, detail = checked(TRACKERS["natnet"] | MIDDLE | {"axes": streamed}, {"axes": told})["it"]
    assert (status, remedy in detail) == ("failed", True)


@pytest.mark.parametrize("kind", ["vrpn", "qualisys", "vicon"])
def test_another_up_axis_shows_as_a_tilt_once_the_vehicle_is_turned(kind):
    turned = {"emulator.start": [2.5, 2.0, 0.7854]}
    status, detail = checked(TRACKERS[kind] | Z_UP, {"axes": ["x", "-z"]}, turned)["it axes"]
    assert (status, "tilted by 45° if y is up" in detail) == ("warning", True)


def test_a_tracker_that_stops_after_its_first_reading_is_explained():
    loaded = nps_with(it=TRACKERS["natnet"])
    with lockstep(loaded) as rig:
        assert wait_for_devices(rig, loaded.vehicle, 1.0, rig.advice) == {}
        rig.served._devices["it"].in_edit_mode = True
        findings = device_findings(rig, loaded.vehicle, loaded.table.size_m, 1.0, [])
    assert "Edit mode" in next(each.detail for each in findings if each.subject == "it")


def test_a_compass_that_loses_power_is_told_to_stream_again():
    loaded = nps_with(it=TRACKERS["marvelmind"])
    with lockstep(loaded) as rig:
        assert wait_for_devices(rig, loaded.vehicle, 1.0, rig.advice) == {}
        rig.served._devices["compass"]._protocol = EmulatedGx1(loaded.vehicle.sensors["compass"])
        rig.read(rig.clock.now_ns() + MILLISECOND)
        assert wait_for_devices(rig, loaded.vehicle, 1.0, rig.advice) == {}
