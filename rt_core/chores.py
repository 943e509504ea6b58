"""Work that can wait, cut into slices so that no single tick has to do much of it."""

from collections import deque
from collections.abc import Iterator

# A generator that does one slice of the work before each `yield`, and one after the last.
Chore = Iterator[None]

_MOST_WAITING = 16


class Chores:
    """One stage's queue. The tick does a slice whenever it does not have to run the law.

    The stage calls `finish` before it uses the results, so it gets them at any loop rate.
    """

    def __init__(self) -> None:
        self.waiting: deque[Chore] = deque()

    def add(self, chore: Chore) -> None:
        if len(self.waiting) == _MOST_WAITING:
            self.finish()
        self.waiting.append(chore)

    def do_a_slice(self) -> None:
        chore = self.waiting.popleft()  # so that one which raises is not tried again
        for _ in chore:
            self.waiting.appendleft(chore)
            break

    def finish(self) -> None:
        while self.waiting:
            self.do_a_slice()
