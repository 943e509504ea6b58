"""Orders as UDP packets, and what a vehicle file may say of any output."""

import socket
import struct
from contextlib import closing

import pytest

from bench.emulator.devices.endpoints import address_of, bound_socket
from drivers.outputs.output import Order
from rt_core.clock import SECOND
from rt_core.errors import InputError
from tests.drivers.outputs.served import FAN, wired

UDP = {"kind": "udp", "address": "127.0.0.1:1", "sends": "levels", "values": ["thrusters"]}
LEVELS = Order(True, True, (1, 0, 0, 1, 0, 0, 0, 1))
WHEEL = {"momentum_n_m_s": 2.0, "torque_n_m": 1.0}


def packets(keys, *orders, **vehicle):
    with bound_socket(socket.SOCK_DGRAM) as far_end:
        vehicle = wired(UDP | keys | {"address": address_of(far_end)}, **vehicle)
        with closing(vehicle.output.open(vehicle, vehicle.network)) as output:
            for number, order in enumerate(orders):
                output.send(number * SECOND, order)
        return [far_end.recv(4096) for _ in orders]


def test_spots_packet_is_its_key_its_frequency_and_eight_percentages():
    keys = {"sends": "duties", "values": [568471, 5.0, "thrusters"], "on": 100}
    [packet] = packets(keys, Order(True, True, (0.25, 0, 0, 1, 0, 0, 0, 0.5)))
    assert struct.unpack("<10d", packet) == (568471, 5, 25, 0, 0, 100, 0, 0, 0, 50)


def test_signals_go_in_any_order_and_any_letter_case():
    values = ["Bearings", *(f"THRUSTER.{n}" for n in (8, 7, 6, 5, 4, 3, 2, 1)), "time_s", "armed"]
    keys = {"values": values, "number": "uint16", "byte_order": "big"}
    *_, packet = packets(keys, LEVELS, LEVELS, LEVELS)
    assert struct.unpack(">11H", packet) == (1, 1, 0, 0, 0, 1, 0, 0, 1, 2, 1)


@pytest.mark.parametrize(("on", "off", "byte"), [(1, 0, 0b10001001), (0, 1, 0b01110110)])
def test_the_thrusters_can_share_one_number_active_high_or_low(on, off, byte):
    keys = {"values": ["thruster_bits"], "number": "uint8", "on": on, "off": off}
    assert packets(keys, LEVELS) == [bytes([byte])]


def test_a_count_wraps_around():
    keys = {"values": ["thruster_bits", "count"], "number": "uint8"}
    with bound_socket(socket.SOCK_DGRAM) as far_end:
        vehicle = wired(UDP | keys | {"address": address_of(far_end)})
        with closing(vehicle.output.open(vehicle, vehicle.network)) as output:
            counts = [output.send(0, LEVELS) or far_end.recv(9)[1] for _ in range(258)]
    assert counts[254:] == [254, 255, 0, 1]


def test_a_speed_controllers_pulse_lies_to_either_side_of_its_neutral():
    keys = {"sends": "duties", "number": "uint16", "off": 1500, "on": 2000}
    fans = {f"thrusters.{n}.fan": FAN for n in (1, 2)}
    [packet] = packets(keys, Order(True, True, (-1, 0.5, 0, 0, 0, 0, 0, 0)), **fans)
    assert struct.unpack("<8H", packet)[:3] == (1000, 1750, 1500)


def test_a_wheel_is_sent_its_torque():
    order = LEVELS._replace(gimbal_rate_radps=-0.25)
    [packet] = packets({"values": ["wheel_torque", "thrusters"]}, order, wheel=WHEEL)
    assert struct.unpack("<9d", packet)[0] == -0.5


def test_a_port_at_which_nothing_listens_is_named_until_something_does():
    with bound_socket(socket.SOCK_DGRAM) as taken:
        address, where = taken.getsockname(), address_of(taken)
    vehicle = wired(UDP | {"address": where})
    with closing(vehicle.output.open(vehicle, vehicle.network)) as output:
        output.send(0, LEVELS)
        assert f"nothing listens at {where}" in output.trouble(SECOND)
        with socket.socket(type=socket.SOCK_DGRAM) as far_end:
            far_end.bind(address)
            output.send(2 * SECOND, LEVELS)
            assert (output.trouble(3 * SECOND), len(far_end.recv(99))) == (None, 64)


@pytest.mark.parametrize(
    ("keys", "vehicle", "complaint"),
    [
        ({"values": ["thruster"]}, {}, "'thruster' is not a signal. Did you mean thrusters"),
        ({"values": ["thrusters", "thruster.9"]}, {}, "'thruster.9' is not a signal"),
        ({"values": [f"thruster.{n}" for n in range(1, 8)]}, {}, "does not send thruster.8"),
        ({}, {"bearings": "switched"}, 'cannot land this vehicle.*"always-on"'),
        ({}, {"wheel": WHEEL}, "does not send wheel_torque"),
        ({"sends": "duties", "number": "uint8"}, {}, "would be rounded to a uint8. Set `on`"),
        ({"number": "int8", "on": 255}, {}, "can be 255, which does not fit a int8"),
        ({"number": "uint8"}, {"thrusters.1.fan": FAN | {"proportional": False}}, "can be -1"),
        ({"number": "float32", "values": [1e24, "thrusters"], "on": 0}, {}, "both 0"),
        ({"sends": "duties", "values": ["thruster_bits"]}, {}, "can carry only levels"),
        ({}, {"thrusters.1.fan": FAN}, 'proportional fan needs output.sends = "duties"'),
        ({"address": "127.0.0.1"}, {}, "needs a port too"),
        ({}, {"link.port": "/dev/ttyACM0"}, "link cannot be a serial port"),
        ({}, {"link.host": "127.0.0.1"}, 'address and host need kind = "udp"'),
    ],
)
def test_a_file_that_could_not_drive_the_vehicle_is_refused(keys, vehicle, complaint):
    with pytest.raises(InputError, match=complaint):
        wired(UDP | keys, **vehicle)
