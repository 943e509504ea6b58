"""Keeps the linear algebra library (BLAS) to one thread, unless the user has chosen a number.

A flight's matrices are too small to share out, and the idle threads spin on the other cores.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

_VARIABLES = {"openblas": "OPENBLAS_NUM_THREADS", "mkl": "MKL_NUM_THREADS"}


def one_thread_variables() -> dict[str, str]:
    """What to add to the environment of a process of ours, before it imports NumPy."""
    return {name: "1" for name in _VARIABLES.values() if name not in os.environ}


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For a flight inside a user's program, which has its threads back afterwards."""
    counts = [(each, each.get_num_threads()) for each in _libraries(len(sys.modules))]
    for library, _ in counts:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in counts:
            # A count of 1 may be the doing of a flight in another thread, which restores it.
            if count != 1:
                library.set_num_threads(count)


@lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> list[Any]:
    """The search is slow, so it is repeated only after an import, which may load another BLAS."""
    unchosen = [library for library, name in _VARIABLES.items() if name not in os.environ]
    if not unchosen:
        return []
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(internal_api=unchosen).lib_controllers)
