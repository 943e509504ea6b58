"""A pair of radios between the host and the board, and the API mode of the host's XBee."""

import random
from collections import deque

from bench.emulator.settings import RadioSettings
from firmware_interface.board import FarEnd
from firmware_interface.link import BITS_PER_BYTE
from firmware_interface.xbee import ApiDecoder, XBee, api_frame
from rt_core.clock import SECOND, nanoseconds

# Those of a SiK radio: a packet with error correction, and the smaller serial buffer.
_PACKET_BYTES = 118
_BUFFER_BYTES = 1024
_NEVER = 2**63


class RadioPath:
    """One direction. Packets keep their order, and a full buffer drops what comes next."""

    def __init__(self, settings: RadioSettings, link_baud: int, chance: random.Random) -> None:
        self._settings = settings
        self._byte_ns = BITS_PER_BYTE * SECOND // (settings.baud or link_baud)
        self._chance = chance
        self._free_ns = 0
        self._flying: deque[tuple[int, bytes]] = deque()

    @property
    def next_ns(self) -> int:
        return self._flying[0][0] if self._flying else _NEVER

    def send(self, now_ns: int, data: bytes) -> None:
        settings, chance = self._settings, self._chance
        queued_bytes = max(0, self._free_ns - now_ns) // self._byte_ns
        data = data[: max(0, _BUFFER_BYTES - queued_bytes)]
        for start in range(0, len(data), _PACKET_BYTES):
            packet = data[start : start + _PACKET_BYTES]
            self._free_ns = max(self._free_ns, now_ns) + len(packet) * self._byte_ns
            if chance.random() >= settings.loss:
                delay_ns = nanoseconds(settings.delay_s + chance.uniform(0, settings.jitter_s))
                self._flying.append((self._free_ns + delay_ns, self._corrupted(packet)))

    def arrived(self, now_ns: int) -> bytes:
        data = b""
        while self.next_ns <= now_ns:
            data += self._flying.popleft()[1]
        return data

    def _corrupted(self, packet: bytes) -> bytes:
        share, chance = self._settings.corruption, self._chance
        if not share:
            return packet
        return bytes(b ^ chance.randint(1, 255) if chance.random() < share else b for b in packet)


class OverRadio:
    def __init__(self, board: FarEnd, up: RadioPath, down: RadioPath) -> None:
        self.board = board
        self._up, self._down = up, down
        self._gathered = b""
        self._outbox = b""

    @property
    def next_ns(self) -> int:
        return min(self.board.next_ns, self._up.next_ns, self._down.next_ns)

    def run(self, now_ns: int) -> None:
        if data := self._up.arrived(now_ns):
            self.board.receive(now_ns, data)
        self.board.run(now_ns)
        # A radio sends at a pause in the bytes, which comes at the end of a frame.
        self._gathered += self.board.transmit()
        if len(self._gathered) > 1 and self._gathered.endswith(b"\0"):
            self._down.send(now_ns, self._gathered)
            self._gathered = b""
        self._outbox += self._down.arrived(now_ns)

    def receive(self, now_ns: int, data: bytes) -> None:
        self._up.send(now_ns, data)

    def transmit(self) -> bytes:
        data, self._outbox = self._outbox, b""
        return data


class BehindXBee:
    """The host's XBee. Only packets for the vehicle's address reach `remote`."""

    def __init__(self, remote: FarEnd, settings: XBee) -> None:
        self._remote = remote
        self._api_mode = settings.api_mode
        self._frames = ApiDecoder(settings.api_mode)
        self._address = address = bytes.fromhex(settings.address)
        if settings.legacy:  # then come the signal strength and options
            self._transmit, self._payload_at, self._header = 0x00, 11, b"\x80%b\x28\0" % address
        else:  # then come the 16-bit address and options
            self._transmit, self._payload_at, self._header = 0x10, 14, b"\x90%b\xff\xfe\1" % address

    @property
    def next_ns(self) -> int:
        return self._remote.next_ns

    def run(self, now_ns: int) -> None:
        self._remote.run(now_ns)

    def receive(self, now_ns: int, data: bytes) -> None:
        for frame in self._frames.feed(data):
            if frame[0] == self._transmit and frame[2:10] == self._address:
                self._remote.receive(now_ns, frame[self._payload_at :])

    def transmit(self) -> bytes:
        data = self._remote.transmit()
        packets = [data[at : at + _PACKET_BYTES] for at in range(0, len(data), _PACKET_BYTES)]
        return b"".join(api_frame(self._header + packet, self._api_mode) for packet in packets)
