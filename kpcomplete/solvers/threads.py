"""The one pool of threads that the kernels share."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Job = TypeVar("Job")
Result = TypeVar("Result")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


def available_cores() -> int:
    """The cores that this process may run on, which `taskset` and batch schedulers restrict."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Run `in_parallel` on `count` threads (default: every available core), and BLAS on one.

    BLAS threads spin between calls, and would take the cores from ours.
    """
    count = count or available_cores()
    with _blas().limit(limits=1), ThreadPoolExecutor(count) as pool:
        token = _pool.set(pool if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def in_parallel(work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    """Return `work(job)` for each job, in order. Nested calls run serially."""
    pool = _pool.get()
    if pool is None or len(jobs) < 2:
        return [work(job) for job in jobs]
    return list(pool.map(work, jobs))


@cache
def _blas() -> ThreadpoolController:
    # Finding the loaded libraries takes milliseconds, which would add up over a grid of small fits.
    return ThreadpoolController()
