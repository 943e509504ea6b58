"""How broadcasts travel: through an emulated air that delays and loses them, and over ZeroMQ."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import msgspec
import zmq

from bench.emulator.faults import Fault
from bench.emulator.settings import stream
from bench.formations.settings import RadioSettings
from rt_core.clock import Clock, nanoseconds
from rt_core.log.format import encode
from rt_core.loop import Rig
from rt_core.messages import Alarm, Broadcast, Command, Frame, Input, Truth
from rt_core.telemetry import ANY_LOOPBACK_PORT, open_socket

_LONGEST_MESSAGE_BYTES = 2**16
# No neighbour, however talkative, can hold up a tick.
_MOST_A_TICK = 200
_LINGER_MS = 200


@dataclass
class RadioRig:
    """A rig, and what its radio has heard."""

    rig: Rig
    heard: Callable[[int], Iterable[Input]]

    @property
    def clock(self) -> Clock:
        return self.rig.clock

    def read(self, now_ns: int) -> list[Input]:
        return [*self.rig.read(now_ns), *self.heard(now_ns)]

    def write(self, now_ns: int, command: Command | None) -> None:
        self.rig.write(now_ns, command)

    def truth(self) -> Truth | None:
        return self.rig.truth()


class Air:
    """What lies between one listener and the rest. A fault cuts a vehicle off both ways."""

    def __init__(self, listener: str, radio: RadioSettings, seed: int, faults: Sequence[Fault]):
        self._listener = listener
        self._loss = radio.loss
        self._latency_ns = nanoseconds(radio.latency_s)
        self._jitter_ns = nanoseconds(radio.jitter_s)
        self._faults = faults
        self._chance = stream(seed, f"radio/{listener}").random
        self._order = itertools.count()
        self._in_transit: list[tuple[int, int, Broadcast]] = []

    def send(self, now_ns: int, news: Broadcast) -> None:
        if self._loss and self._chance() < self._loss:
            return
        for fault in self._faults:
            aimed = fault.body is None or not {self._listener, news.sender}.isdisjoint(fault.body)
            if aimed and fault.is_active(now_ns) and self._chance() < fault.share_or(1.0):
                return
        delay_ns = self._latency_ns + (self._jitter_ns and round(self._jitter_ns * self._chance()))
        heapq.heappush(self._in_transit, (now_ns + delay_ns, next(self._order), news))

    def deliver(self, now_ns: int) -> list[Broadcast]:
        arrived = []
        while self._in_transit and self._in_transit[0][0] <= now_ns:
            arrived.append(heapq.heappop(self._in_transit)[2])
        return arrived


class Transmitter:
    """A sink that never blocks. `flight` identifies the plan, which all must share."""

    def __init__(self, flight: bytes, address: str = ANY_LOOPBACK_PORT) -> None:
        self._flight = flight
        self._socket = open_socket(zmq.PUB, address, "a vehicle's radio")
        self.address: str = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def write(self, frame: Frame) -> None:
        if news := frame.decision.broadcast:
            self._socket.send_multipart((self._flight, encode(news)))

    def close(self) -> None:
        self._socket.context.destroy(_LINGER_MS)


class Receiver:
    """Drains its socket: conflation would keep one neighbour's message and lose the others'."""

    def __init__(self, flight: bytes, addresses: Mapping[str, str], air: Air | None = None) -> None:
        self._flight = flight
        self._air = air
        self._decode = msgspec.json.Decoder(Broadcast).decode
        self._sockets = {
            name: open_socket(zmq.SUB, address, f"the radio of {name}")
            for name, address in addresses.items()
        }
        self._poller = zmq.Poller()
        for socket in self._sockets.values():
            socket.subscribe("")
            self._poller.register(socket, zmq.POLLIN)

    def heard(self, now_ns: int) -> list[Input]:
        inbox = list(self._drain())
        if self._air is None:
            return inbox
        for news in inbox:
            if isinstance(news, Broadcast):
                self._air.send(now_ns, news)
        return [*(each for each in inbox if isinstance(each, Alarm)), *self._air.deliver(now_ns)]

    def close(self) -> None:
        for socket in self._sockets.values():
            socket.context.destroy(0)

    def _drain(self) -> Iterator[Input]:
        readable = dict(self._poller.poll(0))
        for name, socket in self._sockets.items():
            for _ in range(_MOST_A_TICK if socket in readable else 0):
                try:
                    flight, *_, data = socket.recv_multipart(zmq.NOBLOCK)
                    news = self._decode(data[:_LONGEST_MESSAGE_BYTES])
                except zmq.Again:
                    break
                except (ValueError, msgspec.DecodeError):
                    continue
                if flight != self._flight:
                    yield Alarm("formation_differs", f"{name} was given another flight plan")
                elif news.sender == name:
                    yield news
