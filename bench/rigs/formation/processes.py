"""A formation on the `hil` and `hardware` rigs: a process a vehicle, and this one keeps the log.

The vehicles hear each other directly. Only operator commands and frames pass through here.
"""

import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from queue import Empty, Queue
from subprocess import Popen

import msgspec

from bench.rigs.formation.messages import Answer, Order
from bench.rigs.operator import cause_of_stop
from bench.rigs.processes import child_process
from bench.rigs.runner import Runner
from rt_core.errors import InputError
from rt_core.log.lines import frame_of
from rt_core.loop import Mailbox, Sink
from rt_core.messages import Alarm, Frame, Input, Request
from rt_core.user_code.tracebacks import describe

# Past this a vehicle's frames back up in its own process, which then lands it.
_BACKLOG_FRAMES_EACH = 3000
_POLL_S = 0.01


class _Vehicle:
    def __init__(self, body: str, process: "Popen[bytes]") -> None:
        assert process.stdout
        self.body = body
        self._process = process
        # The process's own pipe has no buffer, and would be read a byte at a time.
        self._lines = os.fdopen(os.dup(process.stdout.fileno()), "rb")

    def tell(self, message: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # its end is noticed by whoever reads from it
            self._process.stdin.write(msgspec.json.encode(message) + b"\n")

    def answer(self) -> Answer:
        if not (line := self._lines.readline()):
            raise InputError(f"vehicle {self.body} ended as it started; its message is above")
        answer = msgspec.json.decode(line, type=Answer)
        if answer.refusal:
            raise InputError(f"vehicle {self.body}: {answer.refusal}")
        return answer

    def relay(self, frames: "Queue[Frame | str]") -> None:
        """Queue its frames, and then its name to mark that it has ended."""
        with self._lines, suppress(OSError, msgspec.DecodeError):  # a kill can cut a line short
            for line in self._lines:
                frames.put(frame_of(line, self.body))
        frames.put(self.body)


class _Processes(Runner):
    def __init__(self, vehicles: Sequence[_Vehicle], key_is_pressed: Callable[[], bool]) -> None:
        self._vehicles = vehicles
        self._key_is_pressed = key_is_pressed
        self._frames: Queue[Frame | str] = Queue(_BACKLOG_FRAMES_EACH * len(vehicles))
        self._told: set[Input] = set()
        origins_ns = {}
        for vehicle in vehicles:
            origins_ns[vehicle.body] = vehicle.answer().origin_ns
            threading.Thread(target=vehicle.relay, args=[self._frames], daemon=True).start()
        self._starts_ns = {body: ns - min(origins_ns.values()) for body, ns in origins_ns.items()}
        self.clock_starts_ns = self._starts_ns

    def fly(self, mailbox: Mailbox, sinks: Sequence[Sink], land_at_ns: int | None) -> None:
        modes, sinks = dict.fromkeys(self._starts_ns, "idle"), list(sinks)
        while modes:
            self._pass_on(mailbox)
            try:
                frame = self._frames.get(timeout=_POLL_S)
            except Empty:
                continue
            if isinstance(frame, str):
                if modes.pop(frame) != "stopped":
                    mailbox.post(Alarm("neighbour_lost", f"the process of {frame} has ended"))
                continue
            modes[frame.body] = frame.decision.mode
            if land_at_ns is not None and frame.decision.t_ns >= land_at_ns:
                mailbox.post(Request("land"))
            for sink in tuple(sinks):
                try:
                    sink.write(frame)
                except Exception as error:
                    sinks.remove(sink)
                    mailbox.post(Alarm("exception", describe(error)))

    def _pass_on(self, mailbox: Mailbox) -> None:
        """Each message is sent once, so a frozen vehicle's pipe cannot fill and block the rest."""
        waiting: list[Input] = [cause_of_stop()] if self._key_is_pressed() else []
        mailbox.drain_into(waiting)
        for message in waiting:
            if isinstance(message, Request | Alarm) and message not in self._told:
                self._told.add(message)
                is_alarm = isinstance(message, Alarm)
                for vehicle in self._vehicles:
                    vehicle.tell({"alarm" if is_alarm else "request": message})


@contextmanager
def in_processes(
    module: str,
    orders: Sequence[Order],
    stated_addresses: Mapping[str, str | None],
    key_is_pressed: Callable[[], bool],
) -> Iterator[Runner]:
    """Run `module` once for each order. `stated_addresses` locates vehicles on other computers."""
    with ExitStack() as stack:
        vehicles = [
            _Vehicle(order.body, stack.enter_context(child_process(module))) for order in orders
        ]
        for vehicle, order in zip(vehicles, orders, strict=True):
            vehicle.tell(order)
        addresses = {**stated_addresses, **{each.body: each.answer().address for each in vehicles}}
        for vehicle in vehicles:
            vehicle.tell(addresses)
        yield _Processes(vehicles, key_is_pressed)
