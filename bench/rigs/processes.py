"""Starting another process of this same installation."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.rigs.blas import one_thread_variables

_PACKAGES = Path(__file__).resolve().parents[2]


@contextmanager
def child_process(
    module: str, *arguments: str, exit_within_s: float = 2.0
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run a module with pipes for its input and output, and see that it ends.

    Our packages come first on its path, so a user's own `bench` or `drivers` cannot shadow them.
    It has its own session, so Ctrl-C reaches only the parent, which can then land the vehicle.
    """
    search_path = os.pathsep.join(filter(None, [str(_PACKAGES), os.environ.get("PYTHONPATH")]))
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        env={**os.environ, **one_thread_variables(), "PYTHONPATH": search_path},
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            if process.stdin:
                process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(exit_within_s)
            process.kill()
