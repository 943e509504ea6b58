"""The board as a real process: however it or the flight ends, the valves are ordered shut."""

import json
import os
import signal
import socket
from pathlib import Path

import pytest

from bench.emulator.devices.endpoints import address_of, bound_socket
from bench.jobs.benchmark.board import OUTPUTS, closing_ms
from bench.rigs.ports import open_link
from rt_core.clock import WallClock
from rt_core.errors import InputError
from rt_core.messages import Alarm
from tests.drivers.outputs.served import command, wired
from tests.support import children_of, start_airbed, wait_for_line, wait_until
from tests.support import command as airbed

PINS = """
class Pins:
    def __init__(self, path):
        print("A class may print.")
        self.file = open(path, "a", buffering=1)

    def send(self, order):
        self.file.write(str(int(any(order.thrusters))))
        self.file.flush()

    def close(self):
        self.file.write(".")
        self.file.close()
"""
OWN = {"kind": "custom", "sends": "levels", "file": "pins.py", "name": "Pins"}
OWN["parameters"] = {"path": "pins.txt"}
# The longest timeout, so that a busy machine cannot close the valves before the test does.
PATIENT = {"link.timeout_s": 5.0}


@pytest.fixture(autouse=True)
def pins():
    Path("pins.py").write_text(PINS)
    Path("pins.txt").touch()


def history():
    """Each order as 1 if a valve was open, and a full stop where the class was closed."""
    return Path("pins.txt").read_text()


def open_valves(link):
    clock = WallClock()

    def is_open():
        link.read(clock.now_ns())
        link.write(clock.now_ns(), command(*[9000] * 8, hold_ms=9000))
        return history().endswith("1")

    wait_until(is_open)
    return clock


def since_last_open():
    return history().rpartition("1")[2]


@pytest.mark.parametrize("kind", OUTPUTS)
def test_after_kill_9_of_the_flight_each_output_orders_the_valves_shut(kind):
    """`airbed benchmark board` says how soon."""
    assert closing_ms(kind, "SIGKILL") > 0


def test_a_users_class_is_told_to_close_the_valves_again_and_again_before_it_is_closed():
    with open_link(wired(OWN, **PATIENT)) as (_, link):
        open_valves(link)
    assert since_last_open().startswith("00")
    assert since_last_open().endswith("0.")
    assert children_of(os.getpid()) == []


def test_the_flight_notices_a_dead_board_and_starts_another_to_close_the_valves():
    with open_link(wired(OWN, **PATIENT)) as (_, link):
        clock = open_valves(link)
        [board] = children_of(os.getpid())
        os.kill(board, signal.SIGKILL)
        [alarm] = wait_until(lambda: [m for m in link.read(clock.now_ns()) if type(m) is Alarm])
        assert alarm.detail.endswith("the board's process was killed by signal 9")
        assert since_last_open() == ""
    assert since_last_open().endswith("00.")


def test_a_class_that_cannot_start_is_named_with_its_line():
    Path("pins.py").write_text("\nimport RPi_which_is_absent")
    with pytest.raises(InputError, match=r"ModuleNotFoundError.*pins\.py:2"), open_link(wired(OWN)):
        pass


def test_on_its_own_computer_it_serves_a_flight_and_outlives_a_closed_terminal():
    with bound_socket(socket.SOCK_DGRAM) as free:
        address = address_of(free)
    Path("vehicle.toml").write_text(
        f"""extends = "atmos"
        link = {{ kind = "udp", address = "{address}", timeout_s = 5.0 }}
        [output]
        kind = "custom"
        sends = "duties"
        file = "pins.py"
        name = "Pins"
        parameters.path = "pins.txt"
        """
    )
    vehicle = wired(OWN, link={"kind": "udp", "address": address}, **PATIENT)
    with start_airbed("board", "vehicle.toml", "--json") as board, open_link(vehicle) as (_, link):
        try:
            open_valves(link)
            wait_for_line(board.stderr, "Armed by 127.0.0.1")
            board.stderr.close()
            board.send_signal(signal.SIGHUP)
            assert board.wait(60) == 0
        finally:
            board.kill()
        assert json.loads(board.stdout.read())["address"] == address
    assert since_last_open().endswith("00.")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["atmos"], "atmos has no [output]"),
        (["vehicle.toml"], "`airbed run` starts this board itself"),
        (["scenario.toml"], "is a scenario; give the file of its vehicle"),
    ],
)
def test_the_command_says_what_it_needs(arguments, complaint):
    airbed("init", "--vehicle", "spot")
    result = airbed("board", *arguments)
    assert (result.returncode, complaint in result.stderr) == (2, True)
