"""A device that cannot be reached, or is not understood, gets a message that says what to try."""

import errno
import os
import socket
from contextlib import closing
from unittest.mock import MagicMock

import pytest

from bench.emulator.devices.endpoints import Terminal, address_of, bound_socket
from bench.rigs.device_checks import wait_for_devices
from drivers.transport.serial_channel import SerialChannel
from drivers.transport.sockets import UdpChannel
from firmware_interface.framing import enclose
from rt_core.errors import InputError
from tests.drivers.lockstep import TRACKERS, lockstep, nps_with
from tests.drivers.trackers.packets import tracker
from tests.support import command, set_options, wait_until


@pytest.fixture
def terminal():
    with closing(Terminal()) as opened:
        yield opened


def missing(loaded, edit=lambda told: None, meddle=lambda: None):
    with lockstep(loaded, edit) as rig:
        meddle()
        return wait_for_devices(rig, loaded.vehicle, 1.0, rig.advice)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "vehicle.link: no port is given. Set `port`"),
        ({"vehicle.link.port": "ttyNone"}, "no such port. Check the cable"),
        ({"vehicle.link.port": os.devnull}, "Check that it is a serial port"),
    ],
)
@pytest.mark.parametrize("verb", ["run", "check"])
def test_a_missing_port(verb, settings, message):
    answer = command(verb, "--rig", "hardware", *set_options(settings))
    assert (answer.returncode, message in answer.stderr) == (2, True)


def test_a_denied_permission(terminal, monkeypatch):
    def refuse(path, *_):
        raise PermissionError(errno.EACCES, "Permission denied", path)

    monkeypatch.setattr(os, "open", refuse)  # no file's mode would stop root
    with pytest.raises(InputError, match=r"permission denied. Run `sudo usermod -aG \w+ \$USER`"):
        SerialChannel(terminal.port, 9600)


def test_a_port_that_is_in_use(terminal):
    with closing(SerialChannel(terminal.port, 9600)), pytest.raises(InputError, match="in use"):
        SerialChannel(terminal.port, 9600)


@pytest.mark.parametrize("device", ["gyro", "compass", "it", "board"])
def test_a_wrong_baud_rate(terminal, device):
    def rewire(told):
        (told["link"] if device == "board" else told["sensors"][device])["port"] = terminal.port

    garbled = bytes.fromhex("80f8007880e01e98e6f800fe") * 20
    found = missing(nps_with(it=TRACKERS["marvelmind"]), rewire, lambda: terminal.write(garbled))
    assert list(found) == [device]
    assert "240 bytes came" in found[device]
    assert " baud" in found[device]


def test_a_board_with_another_protocol_version(terminal):
    found = missing(
        nps_with(it=TRACKERS["vrpn"]),
        lambda told: told["link"].update(port=terminal.port),
        lambda: terminal.write(enclose(bytes([99, 128, 0]))),
    )
    assert "speaks protocol 99" in found["board"]


def test_sensors_on_each_others_ports():
    def cross(told):
        gyro, it = told["sensors"]["gyro"], told["sensors"]["it"]
        gyro["port"], it["port"] = it["port"], gyro["port"]

    found = missing(nps_with(it=TRACKERS["marvelmind"]), cross)
    assert [name for name in found if "the one on this port" in found[name]] == ["gyro", "it"]


def test_a_sender_of_another_protocol():
    def mistake(told):
        told["sensors"]["it"] = TRACKERS["vicon"] | {"listen": told["sensors"]["it"]["listen"]}

    assert "Check that `kind`" in missing(nps_with(it=TRACKERS["pose-line"]), mistake)["it"]


def test_a_natnet_server_that_is_silent_or_too_new():
    with bound_socket(socket.SOCK_DGRAM) as server:
        settings = tracker("natnet", server=address_of(server))
        with closing(settings.open("it")) as client:
            assert client.read(0) == []
            assert "no NatNet server answers" in client.advice()
            server.setblocking(True)
            info = b"\1\0\x08\1" + bytes(260) + bytes([5, 0, 0, 0])
            server.sendto(info, server.recvfrom(99)[1])
            wait_until(lambda: client.read(1) or "speaks NatNet 5.0" in client.advice())


@pytest.mark.parametrize(
    ("kind", "greeting", "advice"),
    [
        ("vrpn", b"HTTP/1.1 400 Bad Request\r\n", "is not a VRPN 7 server"),
        ("qualisys", b"HTTP/1.1 400 Bad Request\r\n", "is not QTM's little-endian port"),
        ("qualisys", b"\0\0\0\x23\0\0\0\1QTM RT Interface connected\0", "usually 22223"),
        ("qualisys", b"\x1b\0\0\0\0\0\0\0Connection refused\0", "'Connection refused'"),
    ],
)
def test_a_tcp_server_that_is_off_or_is_something_else(kind, greeting, advice):
    with bound_socket(socket.SOCK_STREAM) as server:
        settings = tracker(kind, server=address_of(server))
        with pytest.raises(InputError, match=r"refused.*streaming is switched on"):
            settings.open("it")
        server.listen()
        server.setblocking(True)
        with closing(settings.open("it")) as client, server.accept()[0] as connection:
            connection.sendall(greeting)
            wait_until(lambda: client.read(0) or advice in client.advice())


def test_a_udp_port_that_is_taken():
    with bound_socket(socket.SOCK_DGRAM) as other, pytest.raises(InputError, match="Close the"):
        tracker("vicon", listen=address_of(other)).open("it")


def test_a_multicast_group_is_joined_on_the_interface_that_faces_the_server(monkeypatch):
    monkeypatch.setattr(socket, "socket", fake := MagicMock())
    UdpChannel(("127.0.0.1", 1511), ("127.0.0.1", 1510), "239.0.0.1")
    fake().bind.assert_called_once_with(("239.0.0.1", 1511))
    membership = bytes([239, 0, 0, 1, 127, 0, 0, 1])
    fake().setsockopt.assert_called_with(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"server": "motive:99999"}, "HOST:PORT"),
        ({"axes": ["x", "-x"]}, "two different"),
        ({"multicast_group": "127.0.0.1"}, "multicast address"),
    ],
)
def test_bad_settings_are_refused_by_key(changes, message):
    with pytest.raises(InputError, match=f"vehicle.sensors.it.*{message}"):
        nps_with(it=TRACKERS["natnet"] | changes)
