"""A software watchdog that interrupts a hung tick, so that the run can end and say why.

The valves do not wait for this: the board closes them when the commands stop.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from rt_core.tick import Tick
from rt_core.user_code.tracebacks import Hung

# The watchdog counts checks and not elapsed time, so that suspending the computer is not a hang.
_CHECKS = 6


@contextmanager
def breaking_hangs(*ticks: Tick) -> Iterator[None]:
    """Raise `Hung` in any of these ticks that takes longer than `supervisor.hung_after_s`.

    It uses a signal, so it works only on the main thread of a POSIX system.
    """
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
        checks = 0
        while not finished.wait(hung_after_s / _CHECKS):
            checks = checks + 1 if stepping_ns() == suspect_ns is not None else 0
            suspect_ns = stepping_ns()
            if checks >= _CHECKS:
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
