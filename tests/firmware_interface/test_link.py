"""The host's side, against the emulated board and against made-up statuses."""

import re

import pytest

from firmware_interface.framing import enclose
from firmware_interface.link import BOARD_PORT, HostLink, LinkSettings
from firmware_interface.protocol import Arm, Cause, Decoder, Disarm, Fire, Status, encode
from firmware_interface.xbee import api_frame
from rt_core.clock import MILLISECOND
from rt_core.messages import SAFE, Alarm, BoardStatus, Command, Pulse
from tests.firmware_interface.boards import PythonBoard
from tests.stepping import Stepper

BURN = Command(True, True, 120 * MILLISECOND, (Pulse(0, 120 * MILLISECOND),))


class Wire:
    def __init__(self, valves=1, **settings):
        self.board, self.link = PythonBoard(valves, 0), HostLink(self, LinkSettings(**settings))
        self.ms, self.open_ms, self.sent, self.heard = 0, [], [], []
        self.up = self.down = b""
        self.cut = self.deaf = self.stop_pressed = False

    def read(self):
        data, self.down = self.down, b""
        return b"" if self.deaf else data

    def write(self, data):
        self.sent.append(data)
        self.up += b"" if self.cut else data

    def wait(self, ms, command=None):
        for _ in range(ms):
            self.heard += self.link.read(self.ms * MILLISECOND)
            self.link.write(self.ms * MILLISECOND, command)
            outputs, self.down = self.board.step(self.up, self.stop_pressed)
            self.open_ms += [self.ms] * outputs[0]
            self.ms, self.up, command = self.ms + 1, b"", None
        return self


def test_a_lost_command_starts_late_but_ends_on_time():
    wire = Wire().wait(200, BURN)
    wire.cut, wire.open_ms = True, []
    wire.wait(1, BURN).cut = False
    assert wire.wait(200).open_ms == list(range(225, 320))


def test_repeats_leave_half_of_a_slow_wire_free():
    wire = Wire(baud=9600).wait(1000, BURN)
    assert isinstance(Decoder().feed(wire.sent[-1])[0], Fire)
    assert 400 < sum(map(len, wire.sent)) <= 480 + len(wire.sent[-1])


def test_releasing_a_switch_that_was_held_during_arming_does_not_arm():
    wire = Wire()
    wire.stop_pressed = True
    wire.wait(100, BURN).stop_pressed = False
    assert not any(status.armed for status in wire.wait(300, BURN).heard)
    assert wire.wait(10, SAFE).wait(100, BURN).heard[-1].armed


def test_a_board_that_reboots_when_the_port_opens_is_armed_once_it_is_up():
    wire = Wire()
    wire.cut = True
    wire.wait(1500, BURN)
    wire.board, wire.cut = PythonBoard(1, 0, boots=2), False
    assert wire.wait(100, BURN).heard[-1].armed


@pytest.mark.parametrize("command", [None, SAFE, BURN])
def test_a_cable_carries_nothing_until_the_board_has_spoken(command):
    wire = Wire()
    wire.deaf = True
    assert wire.wait(12_000, command).wait(1, SAFE).sent == []


def test_a_host_that_only_listens_never_writes():
    wire = Wire().wait(1000).wait(1, SAFE)
    assert (len(wire.heard), wire.sent) == (20, [])


def test_a_silent_modem_is_called_too_seldom_to_hold_a_bootloader():
    wire = Wire(kind="radio")
    wire.deaf = True
    assert [len(wire.wait(ms, BURN).sent) for ms in (1400, 200, 9800, 200)] == [0, 1, 1, 2]
    assert {type(each) for each in Decoder().feed(b"".join(wire.sent))} == {Disarm}


def test_a_board_on_udp_is_called_at_once_and_again_whenever_it_is_quiet():
    wire = Wire(kind="udp")
    wire.deaf = True
    assert [len(wire.wait(ms).sent) for ms in (1, 99, 1, 100)] == [1, 1, 2, 3]
    wire.deaf = False
    assert len(wire.wait(1000).sent) == 3
    wire.deaf = True
    assert [len(wire.wait(ms).sent) for ms in (400, 101, 100)] == [3, 4, 5]


def test_a_board_whose_output_is_down_is_heard_only_by_a_host_that_has_armed_it():
    wire = Wire(kind="udp")
    wire.board._board.output_is_down = True
    assert wire.wait(200, BURN).heard == []
    wire.board._board.output_is_down = False
    assert wire.wait(100).heard[-1].armed
    for is_down in (True, False):
        wire.board._board.output_is_down, wire.heard = is_down, []
        assert wire.wait(100).heard[-1].cause == "its output failed"


def test_a_udp_link_takes_an_address():
    assert LinkSettings(kind="udp", address="127.0.0.1:9").address


def test_the_advice_for_udp_is_about_the_board_process():
    assert Wire(valves=8, kind="udp").wait(100, BURN).heard[-1].cause == (
        "it is for 8 thrusters and 0 swivels; start it with this vehicle's file"
    )
    assert Wire(kind="udp").link.advice() == (
        "Check that `airbed board` runs there with this vehicle file, that link.host is "
        "this computer, and the firewall"
    )
    assert BOARD_PORT == 47800


def test_a_board_that_is_no_longer_heard_is_still_disarmed_at_once_and_then_left_alone():
    wire = Wire(timeout_s=2.0).wait(200, BURN)
    wire.deaf = True
    assert wire.wait(1000).wait(50, BURN).open_ms[-1] == 1249
    assert wire.wait(4000, SAFE).open_ms[-1] == 1249
    wire.sent.clear()
    assert wire.wait(1000, SAFE).wait(1000, BURN).sent == []


def test_a_board_that_another_program_left_armed_is_disarmed():
    wire = Wire(timeout_s=5.0).wait(200, BURN)
    wire.link = HostLink(wire, LinkSettings())
    assert wire.wait(60).heard[-1].cause == "host disarmed"


def test_firmware_for_another_vehicle_is_named_with_the_remedy():
    cause = Wire(valves=8).wait(100, BURN).heard[-1].cause
    assert "for 8 thrusters and 0 swivels; flash what `airbed firmware` builds" in cause


@pytest.mark.slow
def test_another_protocol_version_ends_the_run_with_the_remedy():
    flight = Stepper()
    flight.rig.testbed.read = lambda: enclose(b"\x02\x80 a later status")
    [trip] = [event for event in flight.advance(0.1).events if event.trip]
    assert trip.name == "protocol_mismatch"
    assert "protocol 2 and this Airbed speaks 1; flash what `airbed firmware`" in trip.detail


@pytest.mark.slow
def test_the_stop_switch_ends_a_flight_for_good():
    flight = Stepper().advance(3)
    flight.rig.testbed.board.stop_pressed = True
    flight.advance(0.1).rig.testbed.board.stop_pressed = False
    assert flight.is_landed_and_shut()
    assert "stop switch" in flight.events[-1].detail


def test_a_write_that_fails_becomes_a_link_fault():
    def full(data):
        raise OSError("not taking bytes")

    wire = Wire()
    wire.write = full
    assert wire.wait(3, BURN).heard[-1].name == "link_failed"


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"address": "127.0.0.1"}, ' address and host need kind = "udp", and it is "serial" '),
        ({"host": "127.0.0.1"}, "address and host need"),
        ({"kind": "udp", "port": "COM3"}, " port names a serial port; .* address = HOST:PORT "),
        ({"kind": "xbee"}, "needs xbee.address"),
        ({"xbee": {"address": "0013A20040A1B2C3"}}, "kind should be"),
        ({"kind": "xbee", "xbee": {"address": "40A1B2C3"}}, "16 hexadecimal digits"),
        ({"kind": "xbee", "xbee": {"address": "000000000000FFFF"}}, "broadcast"),
    ],
)
def test_a_bad_link_is_refused(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        LinkSettings(**settings)


XBEE = {"kind": "xbee", "xbee": {"address": "0013A20040A1B2C3"}}
SERIES_1 = XBEE | {"xbee": XBEE["xbee"] | {"legacy": True}}


class Script:
    """A link whose board says only what the test tells it to. Times are in ms."""

    def __init__(self, *leftovers_ns, **settings):
        self.link = HostLink(self, LinkSettings(**settings), *leftovers_ns)
        self.down = self.up = b""

    def read(self):
        data, self.down = self.down, b""
        return data

    def write(self, data):
        self.up += data

    def says(self, ms, cause, challenge=7, clock_ms=0, gimbal=0):
        self.down = encode(Status(0, challenge, clock_ms, cause, gimbal, 0, 1, 0))
        return self.link.read(round(ms * MILLISECOND))

    def sends(self, ms, command=None):
        self.up = b""
        self.link.write(round(ms * MILLISECOND), command)
        return Decoder().feed(self.up)

    def armed(self, clock_ms=0):
        self.says(0, Cause.POWER_ON)
        self.sends(0, BURN)
        assert self.says(10, Cause.NONE, clock_ms=clock_ms)[0].armed
        return self


def test_it_answers_the_challenge_and_fires_only_when_the_board_has_accepted_that():
    board = Script(timeout_s=2.0)
    board.says(0, Cause.POWER_ON)
    assert board.sends(0, BURN) == [Arm(1, 7, 2000, 1, 0)]
    assert board.sends(1, BURN) == [Arm(2, 7, 2000, 1, 0)]
    status = BoardStatus(2 * MILLISECOND, True, "", pytest.approx(0.25))
    assert board.says(2, Cause.NONE, clock_ms=40, gimbal=2500) == [status]
    assert board.sends(5, BURN) == [Fire(3, 7, 40 + 3 + 2000, 120, True, 0, ((0, 120),), ())]


def test_a_board_that_is_armed_under_another_challenge_is_not_ours_and_is_disarmed():
    board = Script()
    board.says(0, Cause.POWER_ON)
    board.sends(0, BURN)
    [status] = board.says(1, Cause.NONE, challenge=8)
    assert (status.armed, status.cause) == (False, "armed by another program")
    assert board.sends(2, BURN) == [Disarm(2)]


@pytest.mark.parametrize(
    ("cause", "said"),
    [
        (Cause.POWER_ON, "power on"),
        (Cause.LINK_SILENT, "link silent"),
        (Cause.WRONG_TIMEOUT, "it refused link.timeout_s"),
        (Cause.STOP_RELEASED, "the stop switch was pressed"),
        (99, "cause 99"),
    ],
)
def test_a_board_that_disarms_itself_says_why_and_is_not_armed_again(cause, said):
    board = Script().armed()
    [status] = board.says(20, cause, challenge=8)
    assert (status.armed, status.cause) == (False, said)
    assert [(type(each), each.challenge) for each in board.sends(21, BURN)] == [(Fire, 7)]


def test_after_disarming_an_old_status_does_not_count_and_a_new_challenge_is_answered():
    board = Script().armed()
    assert board.sends(20, SAFE) == [Disarm(2)]
    assert not board.says(21, Cause.NONE)[0].armed
    board.says(30, Cause.HOST_DISARMED, challenge=8)
    assert board.sends(31, BURN) == [Arm(3, 8, 300, 1, 0)]


def test_a_stop_switch_that_was_released_before_the_request_does_not_prevent_arming():
    board = Script()
    board.says(0, Cause.STOP_HELD)
    board.says(1, Cause.STOP_RELEASED)
    assert board.sends(2, BURN) == [Arm(1, 7, 300, 1, 0)]


@pytest.mark.parametrize(("ms", "count"), [(1500, 1), (1500.001, 0)])
def test_a_challenge_over_half_a_second_old_is_not_answered(ms, count):
    board = Script()
    board.says(1000, Cause.POWER_ON)
    assert len(board.sends(ms, BURN)) == count


@pytest.mark.parametrize(("ms", "count"), [(609.999, 1), (610, 0)])
def test_it_goes_on_disarming_for_two_timeouts_after_the_last_command(ms, count):
    board = Script().armed()
    board.sends(10, BURN)
    assert len(board.sends(ms, SAFE)) == count


def test_a_board_that_is_found_armed_is_disarmed_in_the_first_tick():
    board = Script()
    board.says(0, Cause.NONE)
    assert board.sends(0) == [Disarm(0)]


def test_a_status_left_over_from_before_the_port_was_opened_is_ignored():
    board = Script(100 * MILLISECOND)
    assert [len(board.says(ms, Cause.POWER_ON)) for ms in (1000, 1099, 1100)] == [0, 0, 1]


def test_a_repeat_holds_for_what_is_left_and_the_clock_wraps():
    board = Script().armed(clock_ms=65_500)
    board.sends(10, BURN)
    assert board.sends(34.999) == []
    assert [fire[:4] for fire in board.sends(35)] == [(2, 7, 25 + 300 - 36, 95)]
    assert board.sends(200 - 1e-6)[0].hold_ms == 0


def test_the_sequence_number_wraps_at_sixteen_bits():
    board = Script().armed()
    board.link._number = 65_534
    assert [board.sends(20, BURN)[0].number for _ in range(2)] == [65_535, 0]


def test_what_does_not_fit_in_a_frame_is_cut_down_and_never_fired_early():
    pulses = tuple(Pulse(ms * MILLISECOND, 20_000 * MILLISECOND) for ms in (1023, 1024))
    command = Command(True, False, 70_000 * MILLISECOND, pulses, (0.5, 4.0, -4.0), -0.25)
    [fire] = Script().armed().sends(10, command)
    assert fire[3:] == (65_535, False, -250, ((1023, 16_383), (0, 0)), (5000, 32_767, -32_767))


def test_a_modem_is_called_after_a_second_and_a_half_and_every_ten_until_the_board_speaks():
    board = Script(kind="radio")
    assert board.sends(0, SAFE) == []
    board.link.read(1000 * MILLISECOND)
    assert [len(board.sends(ms, SAFE)) for ms in (2499, 2500, 12_499, 12_500)] == [0, 1, 0, 1]
    board.says(13_000, Cause.POWER_ON)
    assert board.sends(30_000, SAFE) == []


def test_another_protocol_version_is_an_alarm():
    board = Script()
    board.down = enclose(b"\x02\x80")
    [alarm] = board.link.read(0)
    assert alarm.name == "protocol_mismatch"
    assert "speaks protocol 2" in alarm.detail


def test_a_failed_write_is_reported_once_with_its_reason():
    def full(data):
        raise OSError("full")

    board = Script().armed()
    board.write = full
    board.sends(20, BURN)
    assert board.link.read(0) == [Alarm("link_failed", "the link to the board failed: full")]
    assert board.link.read(0) == []


def test_an_xbee_carries_the_frames_in_its_own():
    board = Script(**XBEE)
    board.link.read(0)
    board.sends(1500)
    assert board.up == api_frame(LinkSettings(**XBEE).xbee.transmit_header + encode(Disarm(0)), 1)


@pytest.mark.parametrize(
    ("settings", "advice"), [({}, "^`airbed firm"), ({"kind": "radio"}, "paired"), (XBEE, "AP=1")]
)
def test_the_advice_suits_the_link(settings, advice):
    assert re.search(advice, Script(**settings).link.advice())


@pytest.mark.parametrize(
    ("settings", "port", "board"),
    [
        ({}, 115_200, 115_200),
        ({"baud": 57_600}, 57_600, 58_824),
        (XBEE | {"baud": 57_600}, 57_600, 57_600),
        (SERIES_1, 111_111, 111_111),
        (SERIES_1 | {"baud": 400_000}, 500_000, 500_000),
        (SERIES_1 | {"baud": 4_000_000}, 10**6, 10**6),
    ],
)
def test_the_baud_rates_are_those_that_the_far_ends_really_run_at(settings, port, board):
    link = LinkSettings(**settings)
    assert (link.port_baud, link.board_baud) == (port, board)


def test_a_byte_takes_ten_bits_and_an_xbee_adds_eighteen_bytes():
    assert LinkSettings(baud=9600).wire_ns(1) == 1_041_666
    assert LinkSettings(baud=10_000, **XBEE).wire_ns(2) == 20 * MILLISECOND
