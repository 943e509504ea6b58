"""PX4's heartbeat, mode and arming, on a simulated clock."""

from contextlib import closing

import pytest

from bench.emulator.receivers import px4 as emulated
from drivers.outputs.output import Order
from drivers.ros2.px4_messages import COMMAND, HEARTBEAT, MOTORS
from rt_core.clock import MILLISECOND
from tests.drivers.outputs.served import wired

SHUT, FIRING = Order(False, False, (0.0,) * 8), Order(True, True, (0.5, *[0.0] * 7))


class Flight:
    def __init__(self, output, autopilot):
        self.output, self.autopilot, self.ms, self.obeyed = output, autopilot, 0, []

    def wait(self, ms, order):
        """Gives the output's trouble at the end."""
        for _ in range(ms // 25):
            self.ms += 25
            self.output.send(self.ms * MILLISECOND, order)
            self.obeyed += self.autopilot.orders(self.ms * MILLISECOND)
            trouble = self.output.trouble(self.ms * MILLISECOND)
        return trouble

    def state(self):
        return self.autopilot.is_armed, self.autopilot.is_offboard


@pytest.fixture
def flight(network, monkeypatch):
    # Within one process, Cyclone matches a reader only to a writer of the very same layout.
    monkeypatch.setattr(emulated, "_LATER_FLAGS", "")
    vehicle = wired({"kind": "px4", "system": 3})
    autopilot = emulated.Autopilot(vehicle.output, vehicle, network)
    settings = vehicle.output.model_copy(update=autopilot.address)
    with closing(settings.open(vehicle, network.settings)) as output:
        flight = Flight(output, autopilot)
        flight.listen = lambda topic: network.node.subscribe(*topic.under(settings.namespace))
        yield flight


def flying(flight):
    assert (flight.wait(1300, SHUT), flight.wait(500, FIRING)) == (None, None)
    assert flight.obeyed[-1].thrusters == FIRING.thrusters
    return flight


def test_it_is_ready_after_a_second_of_heartbeats_and_asks_for_nothing_until_armed(flight):
    commands = flight.listen(COMMAND)
    assert "a second of heartbeats" in flight.wait(1000, SHUT)
    assert (flight.wait(500, SHUT), list(commands.take())) == (None, [])


def test_it_sets_the_mode_and_then_arms_and_at_the_end_forces_a_disarming(flight):
    commands = flight.listen(COMMAND)
    flying(flight).wait(500, SHUT)
    sent = [(c["command"], c["param1"], c["param2"], c["target_system"]) for c in commands.take()]
    assert sent == [(176, 1, 6, 3), (400, 1, 0, 3), (400, 0, 21196, 3)]
    assert not flight.autopilot.is_armed


def test_no_heartbeat_goes_out_without_a_motor_message(flight):
    beats, motors = flight.listen(HEARTBEAT), flight.listen(MOTORS)
    flight.wait(500, SHUT)
    for ms in range(500, 2000, 25):
        flight.output.trouble(ms * MILLISECOND)
    assert len(list(beats.take())) == len(list(motors.take())) == 20


@pytest.mark.parametrize(
    ("change", "trouble", "left"),
    [
        ("is_offboard", "PX4 left offboard mode", (True, False)),
        ("is_armed", "PX4 disarmed", (False, True)),
    ],
)
def test_it_never_takes_the_vehicle_back_from_a_pilot(flight, change, trouble, left):
    setattr(flying(flight).autopilot, change, False)
    assert (flight.wait(500, FIRING), flight.state()) == (trouble, left)
    flight.wait(1000, SHUT)
    assert flight.state() == left


def test_a_refusal_to_arm_is_named(flight):
    flight.autopilot.passes_preflight_checks = False
    flight.wait(1300, SHUT)
    assert "PX4 did not arm. Check its preflight checks" in flight.wait(1600, FIRING)


def test_an_autopilot_that_falls_silent_is_named(flight):
    flying(flight).autopilot.orders = lambda now_ns: ()
    assert "nothing comes on" in flight.wait(2100, FIRING)


def test_an_autopilot_left_armed_by_a_board_that_died_is_disarmed(flight):
    flight.autopilot.is_armed = True
    flight.wait(25, SHUT)
    assert flight.wait(500, SHUT)
    assert flight.autopilot.is_armed, "a pilot's own flight is left alone"
    flight.autopilot.is_offboard = True
    flight.wait(100, SHUT)
    assert not flight.autopilot.is_armed
