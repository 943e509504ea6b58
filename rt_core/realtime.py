"""Real-time support for the loop: scheduling priority, signal handling and background sinks."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from queue import SimpleQueue
from types import FrameType

from rt_core.clock import WallClock, system_ns
from rt_core.loop import Mailbox, Sink
from rt_core.messages import Alarm, Frame
from rt_core.user_code.tracebacks import describe

PRIORITY = 20
# How long another thread may hold the GIL once the loop needs it. Python's default is 5 ms.
_SWITCH_INTERVAL_S = 0.00004
ENDING_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")]
_KEYS = {"SIGINT": "Ctrl-C", "SIGQUIT": "Ctrl-\\"}
# A landing takes about half a second, and a key that is pressed twice must not cut it short.
_LANDING_S = 3.0


@contextmanager
def _first_in_first_out(priority: int = PRIORITY) -> Iterator[bool]:
    try:
        before = os.sched_getscheduler(0), os.sched_getparam(0)
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except (AttributeError, OSError):
        before = None
    try:
        yield before is not None
    finally:
        if before:
            os.sched_setscheduler(0, *before)


def may_have_priority() -> bool:
    """Whether the system lets this process use SCHED_FIFO."""
    with _first_in_first_out() as granted:
        return granted


@contextmanager
def real_time_priority() -> Iterator[None]:
    """Give the calling thread real-time scheduling (SCHED_FIFO), if the system allows it."""
    switch_interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.freeze()  # a full collection would otherwise walk every imported module mid-flight
    try:
        with _first_in_first_out():
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(switch_interval_s)


@dataclass
class Signals:
    """Signals are posted to `mailbox`. Once the vehicle `has_landed`, none aborts the run."""

    mailbox: Mailbox
    has_landed: bool = False
    first_s: float | None = None

    def handle(self, number: int, _: FrameType | None) -> None:
        if self.first_s is None:
            self.first_s = time.monotonic()
            name = signal.Signals(number).name
            self.mailbox.post(Alarm("interrupted", _KEYS.get(name, name)))
        is_overdue = not self.has_landed and time.monotonic() - self.first_s > _LANDING_S
        if number == signal.SIGINT and is_overdue:
            raise KeyboardInterrupt


@contextmanager
def landing_on_signals(mailbox: Mailbox, until_exit: bool = False) -> Iterator[Signals]:
    """Turn Ctrl-C, `kill` and their like into a landing. If that hangs, another Ctrl-C aborts it.

    With `until_exit`, signals after the first stay ignored, and cannot change the exit status.
    """
    signals = Signals(mailbox)
    if threading.current_thread() is not threading.main_thread():
        yield signals
        return
    before = [signal.signal(number, signals.handle) for number in ENDING_SIGNALS]
    try:
        yield signals
    finally:
        ignoring = until_exit and signals.first_s is not None
        for number, handler in zip(ENDING_SIGNALS, before, strict=True):
            signal.signal(number, signal.SIG_IGN if ignoring else handler)


class Pacer:
    """A sink that slows a simulation or a replay to the wall clock, for someone to watch."""

    def __init__(self) -> None:
        self._clock: WallClock | None = None

    def write(self, frame: Frame) -> None:
        t_ns = frame.decision.t_ns
        self._clock = self._clock or WallClock(system_ns() - t_ns)
        self._clock.sleep_until(t_ns)


class Background:
    """Feeds sinks from another thread through a bounded queue, so that none can delay a tick.

    A sink that falls a whole queue behind, or fails, lands the vehicle.
    """

    def __init__(self, sinks: Sequence[Sink], mailbox: Mailbox, capacity: int = 1000) -> None:
        self._sinks = list(sinks)
        self._mailbox = mailbox
        self._frames: SimpleQueue[Frame | None] = SimpleQueue()
        self._capacity = capacity
        self._thread = threading.Thread(target=self._serve, name="airbed-sinks", daemon=True)
        self._thread.start()

    def write(self, frame: Frame) -> None:
        # The alarm ends the run a few ticks later, so the queue is bounded and drops no frame.
        if self._frames.qsize() == self._capacity:
            detail = f"the log is {self._capacity} ticks behind; is the disk stalled?"
            self._mailbox.post(Alarm("log_stalled", detail))
        self._frames.put(frame)

    def close(self) -> None:
        self._frames.put(None)
        self._thread.join()

    def _serve(self) -> None:
        # This avoids priority inversion: the loop waits if this thread is preempted with the GIL.
        with _first_in_first_out(PRIORITY - 1):
            while frame := self._frames.get():
                self._pass_on(frame)

    def _pass_on(self, frame: Frame) -> None:
        for sink in tuple(self._sinks):
            try:
                sink.write(frame)
            except Exception as error:
                self._sinks.remove(sink)
                self._mailbox.post(Alarm("exception", describe(error)))
