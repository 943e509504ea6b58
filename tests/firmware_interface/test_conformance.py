"""The rules of docs/reference/protocol.md. The C core and both Python boards pass every case."""

import random
import subprocess

import pytest

from firmware_interface.framing import enclose
from firmware_interface.protocol import Arm, Cause, Decoder, Disarm, Fire, encode
from tests.firmware_interface.boards import CoreBoard, ProcessBoard, PythonBoard, compile_core
from tests.support import seeds

CLOSED = 0, False, (0,), 0


class Bench:
    """A board with two valves and a swivel, and the milliseconds in which the first was open."""

    def __init__(self, kind, boots=1):
        self.kind, self.board = kind, kind(2, 1, boots)
        self.ms, self.open_ms, self.stop_pressed, self._sending = 0, [], False, b""
        self.wait(1)

    def send(self, packet):
        self._sending += packet if isinstance(packet, bytes) else encode(packet)
        return packet

    def arm(self, timeout_ms=300, layout=(2, 1)):
        arming = self.send(Arm(0, self.status.challenge, timeout_ms, *layout))
        self.wait(1)
        return arming

    def command(self, number=1, pulse=(5, 20), hold_ms=120, **changes):
        challenge, deadline_ms = self.status.challenge, (self.ms + 300) % 65536
        fire = Fire(number, challenge, deadline_ms, hold_ms, True, 900, (pulse, (0, 0)), (-7,))
        return fire._replace(**changes)

    def fire(self, *arguments, **changes):
        return self.send(self.command(*arguments, **changes))

    def wait(self, ms):
        for _ in range(ms):
            self.outputs, sent = self.board.step(self._sending, self.stop_pressed)
            self._sending = b""
            self.open_ms += [self.ms] * (self.outputs[0] & 1)
            self.ms += 1
            if sent:
                [self.status] = Decoder().feed(sent)


@pytest.fixture(params=[PythonBoard, CoreBoard, ProcessBoard])
def fresh(request):
    return Bench(request.param)


@pytest.fixture
def armed(fresh):
    """At 2 ms."""
    fresh.arming = fresh.arm()
    assert fresh.status.cause == Cause.NONE
    return fresh


def test_it_starts_closed_says_what_it_is_and_obeys_nothing_before_the_handshake(fresh):
    fresh.fire()
    fresh.wait(100)
    assert (fresh.outputs, fresh.open_ms) == (CLOSED, [])
    assert fresh.status == (0, 1 << 16, 100, Cause.POWER_ON, 0, 0, 2, 1)


def test_a_command_reaches_every_output(armed):
    armed.fire(pulses=((0, 0), (0, 9)))
    armed.wait(1)
    assert armed.outputs == (0b10, True, (-7,), 900)


def test_a_pulse_ends_by_itself_and_a_repeat_fires_nothing_twice(armed):
    for _ in range(2):
        armed.fire()
        armed.wait(100)
    assert armed.open_ms == list(range(7, 27))
    assert armed.outputs == (0, True, (-7,), 0)
    assert (armed.status.number, armed.status.gimbal) == (1, 1080)  # 0.9 rad/s for 120 ms


def test_the_longest_delay_is_kept(armed):
    for _ in range(11):
        armed.fire(pulse=(1023, 1), hold_ms=2000)
        armed.wait(100)
    assert armed.open_ms == [1025]


def test_a_pulse_cannot_outlast_its_command(armed):
    armed.fire(pulse=(0, 16383), hold_ms=50)
    armed.wait(200)
    assert len(armed.open_ms) == 50


def test_a_new_command_can_come_every_millisecond(armed):
    for number in range(1, 9):
        armed.fire(number, (0, number % 2), hold_ms=1)
        armed.wait(1)
    assert armed.open_ms == [2, 4, 6, 8]


def test_silence_closes_everything_and_old_frames_do_not_reopen_it(armed):
    fire = armed.fire(pulse=(0, 5000), hold_ms=5000)
    armed.wait(400)
    armed.send(armed.arming)
    armed.send(fire._replace(number=2, deadline_ms=700))
    armed.wait(100)
    assert (armed.status.cause, armed.outputs) == (Cause.LINK_SILENT, (0, False, (-7,), 0))
    assert len(armed.open_ms) == 300


def test_a_new_arming_does_not_resume_the_old_command(armed):
    armed.fire(pulse=(100, 5000), hold_ms=5000)
    armed.send(Disarm(2))
    armed.wait(1)
    armed.arm()
    armed.wait(200)
    assert (armed.status.cause, armed.open_ms, armed.outputs[1]) == (Cause.NONE, [], False)


def test_an_arming_from_before_a_restart_is_void(armed):
    restarted = Bench(armed.kind, boots=2)
    restarted.send(armed.arming)
    restarted.wait(100)
    assert restarted.status.cause == Cause.POWER_ON


def test_repeated_armings_keep_it_alive_only_until_the_first_command(armed):
    for step in range(9):
        armed.send(armed.arming)
        if step == 5:
            armed.fire(pulse=(0, 5000), hold_ms=5000)
        armed.wait(100)
    assert armed.open_ms == list(range(502, 802))


def test_one_frame_repeated_for_ever_does_not_keep_it_alive(armed):
    fire = armed.command(pulse=(0, 5000), hold_ms=5000)
    for _ in range(20):
        armed.send(fire)
        armed.wait(50)
    assert len(armed.open_ms) == 600  # its deadline, and then the timeout


@pytest.mark.parametrize(
    "changes",
    [
        {"number": 4},
        {"deadline_ms": 11},
        {"deadline_ms": 30000},
        {"challenge": 7},
        {"swivels": ()},
        {"pulses": ((0, 9),)},
    ],
    ids=str,
)
def test_reordered_late_foreign_and_misshapen_commands_are_void(armed, changes):
    armed.fire(5, (0, 0))
    armed.wait(10)
    armed.send(armed.command(6)._replace(**changes))
    armed.wait(100)
    assert (armed.open_ms, armed.status.number) == ([], 5)


def test_numbers_and_the_clock_may_wrap(fresh):
    fresh.wait(65500)
    fresh.arm()
    for number in (65535, 0):
        fresh.fire(number)
        fresh.wait(30)
    assert len(fresh.open_ms) == 40


def test_the_stop_switch_latches_and_wipes_the_command(armed):
    fire = armed.fire(pulse=(0, 5000), hold_ms=5000)
    armed.wait(10)
    armed.stop_pressed = True
    armed.wait(1)
    while_held = armed.arm()
    assert armed.status.cause == Cause.STOP_HELD
    armed.stop_pressed = False
    for packet in (armed.arming, while_held, fire._replace(number=2)) * 2:
        armed.send(packet)
        armed.wait(10)
    assert (armed.status.cause, len(armed.open_ms)) == (Cause.STOP_RELEASED, 10)
    armed.arm()
    assert armed.status.cause == Cause.NONE


@pytest.mark.parametrize(
    ("arming", "cause"),
    [
        ({"layout": (8, 0)}, Cause.WRONG_LAYOUT),
        ({"timeout_ms": 29}, Cause.WRONG_TIMEOUT),
        ({"timeout_ms": 5001}, Cause.WRONG_TIMEOUT),
    ],
)
def test_a_bad_arming_is_refused_with_its_cause(fresh, arming, cause):
    fresh.arm(**arming)
    fresh.fire()
    fresh.wait(30)
    assert (fresh.status.cause, fresh.open_ms) == (cause, [])


def test_the_gimbal_stops_at_its_limit(armed):
    armed.fire(hold_ms=250, gimbal_rate=-32767)
    armed.wait(200)
    assert armed.status.gimbal == -15708


def test_damaged_frames_and_other_versions_move_nothing(armed):
    frame = encode(armed.command(pulse=(0, 50)))
    for bit in range(8, 8 * len(frame) - 8):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        armed.send(bytes(damaged))
    armed.send(enclose(b"\x02\x03" + bytes(23)))
    armed.wait(60)
    assert (armed.outputs, armed.open_ms) == (CLOSED, [])
    assert armed.status.corrupt_frames >= 8 * (len(frame) - 2)


@pytest.mark.parametrize("cut", range(1, 31, 3))
def test_the_frame_after_noise_or_a_cut_one_is_obeyed(armed, cut):
    armed.send(b"\xff" * 500 + encode(armed.command(1, (0, 99)))[:cut])
    armed.fire(2)
    armed.wait(100)
    assert len(armed.open_ms) == 20


@pytest.mark.parametrize("seed", seeds(30, quick=2))
def test_both_do_the_same_with_random_traffic(seed):
    chance, benches = random.Random(seed), (Bench(PythonBoard), Bench(CoreBoard))
    python, core = benches
    for number in range(1, 1500):
        pulse = chance.randrange(30), chance.randrange(60)
        frame = bytearray(
            chance.choices(
                [
                    encode(
                        python.command(max(0, number - chance.randrange(3)), pulse, number % 70)
                    ),
                    encode(Arm(0, python.status.challenge, chance.randrange(20, 400), 2, 1)),
                    encode(Disarm(0)),
                    enclose(b"\1" + bytes([chance.randrange(5)] * chance.randrange(20))),
                    chance.randbytes(90),
                ],
                weights=[30, 5, 1, 3, 3],
            )[0]
        )
        if chance.random() < 0.2:
            frame[chance.randrange(len(frame))] = chance.randrange(256)
        stop_pressed, wait_ms = chance.random() < 0.01, chance.randrange(1, 20)
        for bench in benches:
            bench.stop_pressed = stop_pressed
            bench.send(bytes(frame))
            bench.wait(wait_ms)
        assert python.outputs == core.outputs
        assert python.status._replace(gimbal=0) == core.status._replace(gimbal=0)
        assert python.status.gimbal == pytest.approx(core.status.gimbal, abs=10)
    assert python.open_ms == core.open_ms != []


def test_the_core_survives_a_million_random_frames_under_the_sanitizers():
    sanitizers = "-fsanitize=address,undefined", "-fno-sanitize-recover=all"
    fuzzer = compile_core("fuzz.c", "./fuzz", "-O2", *sanitizers)
    done = subprocess.run([fuzzer, "1000000"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    obeyed, damaged, damaged_obeyed = map(int, done.stdout.split())
    assert min(obeyed, damaged) > 240_000
    assert damaged_obeyed == 0
