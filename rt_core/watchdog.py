"""Breaks into a tick that does not return, so that the run can end and say why.

The valves do not wait for this: the board closes them when the commands stop.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from rt_core.tick import Hung, Tick

# Looks are counted, not timed, so that a machine that was suspended has not hung.
_LOOKS = 6


@contextmanager
def breaking_hangs(*ticks: Tick) -> Iterator[None]:
    """It works by a signal, so only on the main thread of a POSIX system."""
    main = threading.main_thread()
    if threading.current_thread() is not main or not hasattr(signal, "pthread_kill"):
        yield
        return
    hung_after_s = ticks[0].supervisor.settings.hung_after_s
    finished = threading.Event()
    suspect_ns: int | None = None

    def stepping_ns() -> int | None:
        """Ticks that share a thread step one at a time."""
        return next((at for tick in ticks if (at := tick.stepping_ns) is not None), None)

    def watch() -> None:
        nonlocal suspect_ns
        looks = 0
        while not finished.wait(hung_after_s / _LOOKS):
            looks = looks + 1 if stepping_ns() == suspect_ns is not None else 0
            suspect_ns = stepping_ns()
            if looks >= _LOOKS:
                signal.pthread_kill(main.ident or 0, signal.SIGUSR2)

    def interrupt(number: int, _: FrameType | None) -> None:
        if stepping_ns() == suspect_ns is not None:
            raise Hung(f"a tick did not return within {hung_after_s:g} s")

    before = signal.signal(signal.SIGUSR2, interrupt)
    watcher = threading.Thread(target=watch, name="airbed-watchdog", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
        signal.signal(signal.SIGUSR2, before)
