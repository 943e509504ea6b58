import pytest

from bench.emulator.board import Board
from firmware_interface.protocol import Arm, Cause, Decoder, Disarm, Fire, encode
from rt_core.clock import MILLISECOND


class Bench:
    """A board with one valve, and the milliseconds for which that valve was driven."""

    gimbal_rad = 0.0

    def __init__(self):
        self.ms, self.open_ms, self.valve, self.bearings = 0, [], False, False
        self.board = Board(self, valves=1, swivels=0)
        self.wait(1)
        self.arming = Arm(0, self.status.challenge, 300, 1, 0)
        self.send(self.arming)

    def set_valve(self, index, on):
        self.valve = on

    def set_bearings(self, on):
        self.bearings = on

    def set_gimbal_rate(self, rate_radps):
        self.gimbal_rate = rate_radps

    def send(self, packet):
        self.board.receive(self.ms * MILLISECOND, encode(packet))

    def fire(self, number=1, pulse=(5, 20), hold_ms=120, deadline_ms=300):
        self.send(Fire(number, self.arming.challenge, deadline_ms, hold_ms, True, 9, (pulse,), ()))

    def wait(self, ms):
        for _ in range(ms):
            self.board.run(self.ms * MILLISECOND)
            self.open_ms += [self.ms] * self.valve
            self.ms += 1
        for status in Decoder().feed(self.board.transmit()):
            self.status = status


@pytest.fixture
def bench():
    return Bench()


def test_a_pulse_ends_by_itself_and_a_repeat_fires_nothing_twice(bench):
    for _ in range(2):
        bench.fire()
        bench.wait(100)
    assert bench.open_ms == list(range(6, 26))
    assert bench.gimbal_rate == 0


def test_a_pulse_cannot_outlast_its_command(bench):
    bench.fire(pulse=(0, 5000), hold_ms=50)
    bench.wait(200)
    assert len(bench.open_ms) == 50


def test_silence_closes_everything_and_an_old_arming_does_not_reopen_it(bench):
    bench.fire(pulse=(0, 5000), hold_ms=5000)
    bench.wait(400)
    assert (bench.status.cause, bench.bearings) == (Cause.LINK_SILENT, False)
    bench.send(bench.arming)
    bench.fire(number=2, deadline_ms=1000)
    bench.wait(100)
    assert len(bench.open_ms) == 300


def test_late_reordered_and_disarmed_commands_are_void(bench):
    bench.fire(number=5, pulse=(0, 0))
    bench.wait(100)
    bench.fire(number=4)
    bench.wait(50)
    bench.fire(number=6, deadline_ms=100)
    bench.wait(50)
    bench.send(Disarm(7))
    bench.fire(number=8)
    bench.wait(50)
    assert bench.open_ms == []
