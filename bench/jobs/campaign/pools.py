"""Where cases are flown: on local cores, or on a Dask cluster that is already running."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import NamedTuple

from bench.jobs.campaign.worker import Job, Outcome, Worker, fly_alone
from rt_core.errors import InputError
from rt_core.extras import install_extra_command

_MOST_WORKERS = 1024
_CONNECT_TIMEOUT_S = 5


class Pool(NamedTuple):
    executor: Executor
    fly: Callable[[Job], Outcome]
    slots: int


@contextmanager
def local_pool(count: int | None) -> Iterator[Pool]:
    if count is None:
        has_affinity = hasattr(os, "sched_getaffinity")
        count = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    if not 1 <= count <= _MOST_WORKERS:
        raise InputError(f"--workers: found {count}; it should be from 1 to {_MOST_WORKERS}")
    workers, idle = [Worker() for _ in range(count)], SimpleQueue[Worker]()
    for worker in workers:
        idle.put(worker)

    def fly(job: Job) -> Outcome:
        worker = idle.get()
        try:
            return worker.fly(job)
        finally:
            idle.put(worker)

    executor = ThreadPoolExecutor(count)
    try:
        yield Pool(executor, fly, count)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.abandon()
        executor.shutdown()
        for worker in workers:
            worker.close()


@contextmanager
def dask_pool(scheduler: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, from the cluster extra. "
            f"Run: {install_extra_command('cluster')}"
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None
    with client:
        if not (slots := sum(client.nthreads().values())):
            raise InputError(f"--scheduler {scheduler}: that cluster has no workers")
        yield Pool(client.get_executor(pure=False), fly_alone, slots)
