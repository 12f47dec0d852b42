"""The one pool of threads that reading and all numerical work share."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from kpcomplete.support.arrays import Floats
from kpcomplete.support.machine import available_cores

_Argument = TypeVar("_Argument")
_Returned = TypeVar("_Returned")

# Slices of about this many numbers stay in cache, and are long enough that threads seldom wait for the interpreter.
_NUMBERS_PER_SLICE = 200_000

_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)


@contextmanager
def sharing_work(count: int | None) -> Iterator[None]:
    """Run this module's functions on `count` threads. The default is every available core."""
    count = count or available_cores()
    with ThreadPoolExecutor(count) as pool, _helped_by((pool, count - 1)):
        yield


@contextmanager
def _helped_by(helpers: tuple[ThreadPoolExecutor, int] | None) -> Iterator[None]:
    token = _helpers.set(helpers)
    try:
        yield
    finally:
        _helpers.reset(token)


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Share work, and hold BLAS to one thread: its threads spin between calls, and would take the cores from ours."""
    with _ONE_BLAS_THREAD.held(), sharing_work(count):
        yield


def in_background(work: Callable[[], _Returned]) -> Callable[[], _Returned]:
    """Start `work` if there is a thread to spare. The function returned waits for its result."""
    pool, helpers = _helpers.get() or (None, 0)
    return pool.submit(work).result if pool and helpers else work


def in_parallel(work: Callable[[_Argument], _Returned], jobs: Sequence[_Argument]) -> list[_Returned]:
    """Return `work(job)` for each job, in order. The calling thread takes its share, and each job has one thread."""
    pool, helpers = _helpers.get() or (None, 0)
    if pool is None or not helpers or len(jobs) < 2:
        return [work(job) for job in jobs]
    results: dict[int, _Returned] = {}
    waiting = deque(enumerate(jobs))

    def drain() -> None:
        while True:
            try:
                position, job = waiting.popleft()
            except IndexError:
                return
            results[position] = work(job)

    started = [pool.submit(drain) for _ in range(min(helpers, len(jobs) - 1))]
    with _helped_by(None):
        drain()
    for helper in started:
        if not helper.cancel():
            helper.result()
    return [results[position] for position in range(len(jobs))]


def by_slices(work: Callable[[slice], _Returned], rows: int, width: int = 1) -> list[_Returned]:
    """Return `work(part)` for slices that cover the rows of an array. The cuts depend on its shape alone."""
    count = 2 * round(rows * width / (2 * _NUMBERS_PER_SLICE))
    if not count:
        return [work(slice(0, rows))]
    return in_parallel(work, [slice(rows * at // count, rows * (at + 1) // count) for at in range(count)])


def summed(terms: list[Floats]) -> Floats:
    """Add up the results of parallel work, in order, into the first."""
    for term in terms[1:]:
        terms[0] += term
    return terms[0]


class _BlasLimit:
    """BLAS's thread limit is often process-wide, so when fits overlap, the first sets it and the last lifts it.

    threadpoolctl lets only the thread that set such a limit lift it, so a keeper thread does both.
    """

    def __init__(self) -> None:
        self._lock, self._holders, self._limit = Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                keeper, kept = self._limit.enter_context(ThreadPoolExecutor(1)), ExitStack()
                self._limit.callback(lambda: keeper.submit(kept.close).result())
                keeper.submit(lambda: kept.enter_context(_blas().limit(limits=1))).result()
            self._holders += 1
        try:
            with _blas().limit(limits=1):  # for the libraries whose limit is each thread's own
                yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.close()


_ONE_BLAS_THREAD = _BlasLimit()


@cache
def _blas() -> ThreadpoolController:
    # Finding the loaded libraries takes milliseconds, which would add up over a grid of small fits.
    return ThreadpoolController()
