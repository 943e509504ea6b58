"""`airbed board`: what it orders and when, and whom it obeys."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_interface.protocol import Arm, Decoder, Disarm, Fire, encode
from rt_core.clock import MILLISECOND
from rt_core.messages import SAFE, Command, Pulse
from tests.drivers.outputs.served import FAN, Served, command, small_vehicle

SHUT = (0.0, 0.0)
BOTH = pytest.mark.parametrize("sends", ["levels", "duties"])


def served(sends, pinned=False, **vehicle):
    return Served(small_vehicle(**vehicle), sends, pinned)


def is_open(board):
    return any(any(order.thrusters) for _, order in board.output.orders)


def last_status(caller):
    caller.read()
    return Decoder().feed(caller.datagrams[-1])[-1]


def test_levels_go_out_at_each_edge():
    pulses = Pulse(7 * MILLISECOND, 20 * MILLISECOND), Pulse(0, 12 * MILLISECOND)
    board = served("levels").armed().wait(100, Command(True, True, 100 * MILLISECOND, pulses))
    assert board.changes() == [(100, (0, 1)), (107, (1, 1)), (112, (1, 0)), (127, SHUT)]


@pytest.mark.parametrize(("off_s", "edges_ms"), [(0.0, [100, 200, 203, 243]), (0.2, [100, 243])])
def test_a_late_command_leaves_no_gap_in_the_pulse_of_a_valve_that_must_rest(off_s, edges_ms):
    board = served("levels", off_s=off_s).armed()
    board.wait(103, command(100, 0)).wait(100, command(40, 0))
    assert [ms for ms, _ in board.changes()] == edges_ms


def test_duties_go_out_once_for_each_command_even_if_it_comes_late_or_is_the_same():
    board = served("duties").armed()
    for late_ms in (0, 9, 0):
        board.wait(100 + late_ms, command(25, 100))
    sent = [(ms, order.thrusters) for ms, order in board.output.orders]
    assert sent == [(ms, (0.25, 1.0)) for ms in (100, 200, 309)]


def test_duties_end_when_no_command_follows():
    board = served("duties").armed().wait(280, command(25, 100))
    assert board.changes() == [(100, (0.25, 1.0)), (250, SHUT)]


def test_a_fan_in_reverse_has_a_negative_duty():
    board = served("duties", fan=FAN).armed(valves=4).wait(1, command(30, 0, 0, 80))
    assert board.changes() == [(100, (0.3, -0.8))]


def test_a_wheel_is_known_from_its_ordered_rate_up_to_its_limit():
    board = served("levels", wheel={"momentum_n_m_s": 1, "torque_n_m": 1}).armed()
    turn = command(0, 0, hold_ms=200, gimbal_rate_radps=2.0)
    assert board.wait(260, turn).host.heard[-1].gimbal_rad == pytest.approx(0.4)
    assert board.wait(260, turn).wait(260, turn).host.heard[-1].gimbal_rad == 1


@BOTH
@pytest.mark.parametrize("after_ms", [1, 13, 24])
def test_a_cut_link_shuts_the_valves_within_320_ms_and_the_order_is_repeated(sends, after_ms):
    board = served(sends).armed().wait(after_ms, command(5000, 5000, hold_ms=5000))
    board.host.is_cut, cut_ms = True, board.ms
    (_, opened), (shut_ms, shut) = board.wait(1000).changes()
    assert (opened, shut) == ((1, 1), SHUT)
    assert shut_ms - cut_ms <= 320
    later = [order for ms, order in board.output.orders if ms >= shut_ms]
    assert len(later) > 20
    assert not any(order.bearings or order.armed for order in later)


@pytest.mark.parametrize(("period_s", "least_ms"), [(0.1, 500), (0.2, 500), (1.0, 2500)])
def test_before_it_ends_it_orders_the_valves_shut_for_over_two_periods(period_s, least_ms):
    board = served("duties", period_s=period_s).armed().wait(1, command(100, 100))

    class Clock:
        def now_ns(self):
            board.host.write(encode(Disarm(0)))  # so that it never waits
            board.ms += 1
            return board.ms * MILLISECOND

    board.service.serve(Clock(), lambda: True)
    shut_ms = board.changes()[-1][0]
    assert board.changes()[-1][1] == SHUT
    assert board.output.orders[-1][0] - shut_ms >= least_ms - 30


def test_a_board_that_is_closing_cannot_be_armed_again():
    board = served("levels").armed()
    board.service.shut(board.ms * MILLISECOND)
    assert not is_open(board.wait(10, SAFE).wait(200, command(100, 100)).wait(50, command(50, 50)))


def test_each_start_and_each_caller_has_a_challenge_of_its_own():
    challenges = set()
    for board in (served("levels"), served("levels")):
        for caller in (board.host, board.caller()):
            board.wait(5, caller=caller)
            challenges.add(last_status(caller).challenge)
    assert len(challenges) == 4
    assert max(challenges) > 2**20


@pytest.mark.parametrize("pinned", [False, True])
def test_a_sender_without_the_challenge_cannot_arm_or_fire(pinned):
    board = served("levels", pinned)
    stranger = board.caller()
    for guess in (0, 1 << 16, (1 << 16) + 1, 2**32 - 1):
        stranger.write(encode(Arm(0, guess, 300, 2, 0)))
        stranger.write(encode(Fire(1, guess, 300, 100, True, 0, ((0, 99),) * 2, ())))
        board.service.step(0)
    assert not any(order.armed for _, order in board.output.orders)


def test_while_it_is_armed_no_other_sender_is_heard_or_answered_even_with_the_challenge():
    board = served("levels").armed()
    stranger, challenge = board.caller(), last_status(board.host).challenge
    stranger.write(encode(Fire(9, challenge, 400, 100, True, 0, ((0, 99),) * 2, ())))
    stranger.write(encode(Disarm(9)))
    assert board.wait(100).host.heard[-1].armed
    assert (is_open(board), stranger.read()) == (False, b"")


def test_a_board_that_a_flight_started_answers_no_other_program():
    board = served("levels", pinned=True)
    stranger = board.caller()
    board.wait(300, command(100, 100), stranger)
    assert (is_open(board), stranger.datagrams) == (False, [])


def test_another_computer_is_ignored_and_named_once():
    board = served("levels")
    stranger = board.caller("127.0.0.2")
    board.wait(300, command(100, 100), stranger)
    assert (is_open(board), stranger.datagrams) == (False, [])
    assert board.said.count("Ignoring 127.0.0.2, because link.host is 127.0.0.1.") == 1


def test_a_second_flight_can_follow_the_first():
    board = served("levels").armed().wait(10, SAFE)
    second = board.caller()
    board.wait(100, command(0, 0), second).wait(5, command(50, 50), second)
    assert is_open(board)


def test_it_is_not_there_for_the_flight_until_its_output_is_and_says_why():
    board = served("levels")
    board.output.complaint = "no node subscribes"
    board.wait(200, command(100, 100))
    assert (board.host.heard, is_open(board)) == ([], False)
    assert board.host.datagrams[-1].startswith(b"no node subscribes\0")
    board.output.complaint = None
    assert board.wait(100).host.heard[-1].armed


@BOTH
def test_an_output_that_raises_disarms_the_board_for_good_and_is_still_told_to_close(sends):
    board = served(sends).armed()
    board.output.error = ZeroDivisionError("pin 7")
    board.wait(5, command(100, 100)).output.error = None
    assert board.changes() == [(100, (1, 1)), (101, SHUT)]
    assert board.host.heard[-1].cause == "its output failed"
    assert b"ZeroDivisionError: pin 7 (served.py:" in board.host.datagrams[-1]
    assert not board.wait(1500, command(100, 100)).host.heard[-1].armed


def test_a_board_for_another_vehicle_is_named_with_the_remedy():
    cause = served("levels").wait(100, command(0, 0, 0)).host.heard[-1].cause
    assert "for 2 thrusters and 0 swivels; start it with this vehicle's file" in cause


@BOTH
@given(st.lists(st.binary(max_size=80) | st.tuples(*[st.integers(0, 9000)] * 3), max_size=8))
def test_whatever_came_before_the_valves_are_shut_after_one_timeout_of_silence(sends, events):
    board = served(sends).armed()
    for event in events:
        if isinstance(event, bytes):
            board.host.write(event)
        else:
            board.wait(3, command(*event[:2], hold_ms=event[2]))
    board.service.step(board.ms * MILLISECOND)
    board.service.step((board.ms + 300) * MILLISECOND)
    assert all(0 <= value <= 1 for _, order in board.output.orders for value in order.thrusters)
    assert board.output.orders[-1][1][:3] == (False, False, SHUT)
