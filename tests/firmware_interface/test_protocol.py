import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_interface.framing import crc16, enclose
from firmware_interface.protocol import (
    Arm,
    Decoder,
    Disarm,
    Fire,
    OtherVersion,
    check_fits,
    encode,
    is_after,
)

U8, U16, U32 = (st.integers(0, 2**bits - 1) for bits in (8, 16, 32))
I16 = st.integers(-32767, 32767)
PULSES = st.lists(st.tuples(st.integers(0, 1023), st.integers(0, 16383)), max_size=11).map(tuple)
SWIVELS = st.lists(I16, max_size=4).map(tuple)
FIRES = st.builds(Fire, U16, U32, U16, U16, st.booleans(), I16, PULSES, SWIVELS)
PACKETS = FIRES | st.builds(Arm, U16, U32, U16, U8, U8) | st.builds(Disarm, U16)


def test_the_crc_has_its_catalogued_check_value():
    assert crc16(b"123456789") == 0x29B1


@given(PACKETS, st.binary(max_size=300), st.integers(0, 66))
def test_a_packet_fits_a_radio_and_survives_noise_before_it_and_a_cut_anywhere(packet, noise, cut):
    frame, decoder = encode(packet), Decoder()
    decoder.feed(noise + b"\0")
    assert len(frame) <= 66
    assert decoder.feed(frame[:cut]) + decoder.feed(frame[cut:]) == [packet]


def test_no_single_flipped_bit_is_accepted():
    frame = encode(Fire(7, 9, 300, 120, True, -5, ((0, 40), (12, 0)), (100, -100)))
    for bit in range(8, 8 * len(frame) - 8):
        damaged = bytearray(frame)
        damaged[bit // 8] ^= 1 << bit % 8
        assert Decoder().feed(bytes(damaged)) == []


def test_another_version_is_recognised_as_such():
    assert Decoder().feed(enclose(b"\x09\x80anything")) == [OtherVersion(9)]


def test_numbers_keep_their_order_across_the_wrap():
    assert is_after(2, 65534)
    assert not is_after(65534, 2)


def test_a_vehicle_too_large_for_a_frame_is_refused():
    with pytest.raises(ValueError, match="66"):
        check_fits(valves=16, swivels=0)
