"""Makes a run watchable, and starts a console beside it. The flight never waits for either."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import msgspec

from bench.rigs.processes import child_process
from bench.views.console.attendance import Attendance
from bench.views.console.live import HAND_OVER_S, Live, going_live
from rt_core.clock import WallClock
from rt_core.errors import InputError
from rt_core.frames import TABLE_AXES
from rt_core.log import Header
from rt_core.loop import Sink
from rt_core.messages import Input


@contextmanager
def watchable(
    header: Header,
    post: Callable[[Input], None],
    show_link: Callable[[str], None] | None,
    must_be_attended: bool,
) -> Iterator[Sink]:
    """Gives the sink that publishes. With `show_link`, a console is started.

    A flight that `must_be_attended` lands if the console or the page that armed it is lost.
    """
    if show_link and header.layout.axes != TABLE_AXES:
        raise InputError("--console shows a table in real time, and this scenario is in orbit")
    attendance = Attendance(WallClock(), post) if must_be_attended else None
    with ExitStack() as stack:
        publisher, live = stack.enter_context(going_live(header, None, post, attendance))
        if show_link:
            show_link(stack.enter_context(_console_process(live)))
        yield publisher


@contextmanager
def _console_process(live: Live) -> Iterator[str]:
    """Gives the page's link. The token goes by a pipe, where other users cannot read it."""
    with child_process("bench.views.console.server", exit_within_s=HAND_OVER_S + 1) as process:
        assert process.stdin
        assert process.stdout
        process.stdin.write(msgspec.json.encode(live) + b"\n")
        if not (link := process.stdout.readline().decode().strip()):
            raise InputError("the console ended as it started; its message is above")
        yield link
