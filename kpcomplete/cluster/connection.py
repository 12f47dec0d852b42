"""A Dask cluster whose workers may be slow, freeze or die, and whose loss is one clear line."""

import logging
import time
import warnings
from asyncio import run_coroutine_threadsafe
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any
from weakref import WeakSet

from kpcomplete.cluster.address import scheduler_address
from kpcomplete.cluster.waiting import started, watching_signals
from kpcomplete.support.errors import InputError, WorkerError, import_extra, printable
from kpcomplete.support.version import __version__

_SECONDS_TO_CONNECT = 5
_SECONDS_FOR_WORKERS = 60
_SECONDS_BETWEEN_CHECKS = 0.5
_SECONDS_TO_ANSWER_AFTER_A_SIGNAL = 5


class WorkerLostError(Exception):
    """A worker that some work was bound to has gone, and the work can be tried again."""


class UnresponsiveError(WorkerError):
    """A signal asked the program to end, and the cluster that it is waiting for does not answer."""


class Cluster:
    """No transfer has a time limit. A wait ends early if a worker that it needs dies, or is silent after a signal."""

    def __init__(self, client: Any, first_signal: Callable[[], int | None] = lambda: None) -> None:
        self.client, self._checked = client, set[str]()
        self.name = f"the Dask cluster at {printable(client.scheduler.address)}"
        self._first_signal, self._is_unresponsive = first_signal, False
        self._was_direct = client.direct_to_workers
        self._futures: WeakSet[Any] = WeakSet()
        distributed = import_extra("distributed", "cluster", "a cluster")
        self.failures = (OSError, CancelledError, distributed.KilledWorker)

    def workers(self) -> list[str]:
        """Those that are alive, once there are any. Each new one is checked to have this kpcomplete."""
        deadline = time.monotonic() + _SECONDS_FOR_WORKERS
        while not (alive := self._alive()):
            if self._first_signal():
                raise UnresponsiveError(f"{self.name} has no workers")
            if time.monotonic() > deadline:
                raise WorkerError(f"{self.name} has had no workers for {_SECONDS_FOR_WORKERS} seconds")
            time.sleep(_SECONDS_BETWEEN_CHECKS)
        if new := set(alive) - self._checked:
            self._check_versions(sorted(new))
        return alive

    def on_each(
        self, function: Callable[..., Any], *arguments: Any, workers: Sequence[str] | None = None
    ) -> dict[str, Any]:
        """Each worker's result. One that dies meanwhile is left out."""
        while asked := [each for each in self._alive() if workers is None or each in workers]:
            with suppress(WorkerLostError), self._reporting_a_lost_scheduler():
                call = partial(self.client.run, function, *arguments, workers=asked, on_error="ignore")
                return dict(self._wait(started(call), asked))
        return {}

    def submit(
        self, function: Callable[..., Any], *arguments: Any, worker: str | None = None, actor: bool = False
    ) -> Any:
        with self._reporting_a_lost_scheduler(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # data in a graph survives the loss of a worker
            workers = worker and [worker]
            return self._held(self.client.submit(function, *arguments, workers=workers, pure=False, actor=actor))

    def call_actors(self, method: str, calls: Mapping[str, tuple[Any, tuple[Any, ...]]]) -> list[Any]:
        """Call a method on some workers, all at once. Each has the finished future of an actor, and the arguments.

        This sends the message that Dask's `Actor` does. That class never answers once its worker has died, and holds
        each call's arguments until garbage is collected. The method must raise nothing.
        """
        from distributed.actor import ProxyRPC
        from distributed.protocol import to_serialize

        client = self.client

        async def call(worker: str, actor: Any, arguments: tuple[Any, ...]) -> Any:
            try:
                link = client.rpc(worker) if client.direct_to_workers else ProxyRPC(client.scheduler, worker)
                sent = [to_serialize(each) for each in arguments]
                return await link.actor_execute(function=method, actor=actor.key, args=sent, kwargs={})
            except Exception as error:
                raise WorkerLostError from error

        with self._reporting_a_lost_scheduler():
            running = [
                run_coroutine_threadsafe(call(at, *each), client.loop.asyncio_loop) for at, each in calls.items()
            ]
        try:
            replies = [self._wait(each, list(calls)) for each in running]
        except CancelledError as error:
            raise WorkerLostError from error
        if any(reply["status"] != "OK" for reply in replies):  # as from a worker that is shutting down
            raise WorkerLostError
        return [reply["result"] for reply in replies]

    def result(self, future: Any) -> Any:
        return self.results([future])[0]

    def results(self, futures: list[Any], needed: Sequence[str] = ()) -> list[Any]:
        """Wait for futures, for as long as the `needed` workers live. Dask itself reruns work that needs none."""
        try:
            for future in futures:
                while not future.done():
                    try:
                        future.exception(timeout=_SECONDS_BETWEEN_CHECKS)  # this waits, but fetches nothing
                    except TimeoutError:
                        self._check(needed)
            return list(self._wait(started(partial(self.client.gather, futures)), needed))
        except self.failures as error:
            self.workers()
            if needed:
                raise WorkerLostError from error
            raise WorkerError(f"{self.name} lost the work, or it keeps killing workers: {error}") from error

    def as_done(self, futures: list[Any]) -> Iterator[Any]:
        """The results of work that needs no worker in particular, as each is finished."""
        waiting, checked = list(futures), time.monotonic()
        while waiting:
            if done := next((each for each in waiting if each.done()), None):
                waiting.remove(done)
                yield self.result(done)
            elif time.monotonic() > checked + _SECONDS_BETWEEN_CHECKS:
                self.workers()
                checked = time.monotonic()
            else:
                time.sleep(0.01)

    def bypass_the_scheduler(self) -> None:
        """Trade arrays with the workers themselves, if they can be reached from here, until `release`."""
        first = self.workers()[:1]
        with suppress(WorkerLostError, *self.failures):
            self._wait(started(partial(self.client.scatter, [b""], workers=first, direct=True, hash=False)), first)
            self.client.direct_to_workers = True

    def release(self) -> None:
        """Free all that was put on the cluster, for a client that goes on to other work."""
        self.client.direct_to_workers = self._was_direct
        for future in list(self._futures):
            future.release()

    def _held(self, future: Any) -> Any:
        self._futures.add(future)
        return future

    def _alive(self) -> list[str]:
        with self._reporting_a_lost_scheduler():
            asked = started(self.client.nthreads)
            while not wait([asked], _SECONDS_BETWEEN_CHECKS).done:
                self._give_up_if_signalled_and_silent()
            return sorted(asked.result())

    def _wait(self, call: Future[Any], needed: Sequence[str]) -> Any:
        while not wait([call], _SECONDS_BETWEEN_CHECKS).done:
            self._check(needed)
        return call.result()

    def _check(self, needed: Sequence[str]) -> None:
        """Raise if waiting for these workers is in vain. Work that needs none in particular needs some worker."""
        if not set(needed) <= set(self._alive() if needed else self.workers()):
            raise WorkerLostError
        self._give_up_if_signalled_and_silent(needed)

    def _give_up_if_signalled_and_silent(self, needed: Sequence[str] = ()) -> None:
        """A busy worker still answers a ping, and is waited for, so that an interrupted fit can save its model."""
        if self._first_signal() and not self._is_unresponsive:
            ping = started(partial(self.client.run, int, workers=sorted(set(needed)) or None, on_error="ignore"))
            if not wait([ping], _SECONDS_TO_ANSWER_AFTER_A_SIGNAL).done:
                self._is_unresponsive = True
        if self._is_unresponsive:
            raise UnresponsiveError(
                f"part of {self.name} did not answer for {_SECONDS_TO_ANSWER_AFTER_A_SIGNAL} seconds"
            )

    def _check_versions(self, workers: list[str]) -> None:
        def version() -> str:  # sent by value, since the worker may lack this module
            try:
                return f"kpcomplete {__import__('kpcomplete').__version__}"
            except ImportError:
                return "no kpcomplete"

        for worker, found in self.on_each(version, workers=workers).items():
            if found != f"kpcomplete {__version__}":
                raise InputError(
                    f"the worker {printable(f'{worker} has {found}')}: install version {__version__} on it"
                )
        self._checked.update(workers)

    @contextmanager
    def _reporting_a_lost_scheduler(self) -> Iterator[None]:
        lost = WorkerError(f"lost the scheduler of {self.name}")
        if self.client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:  # a client that is closing under a call raises almost anything
            if isinstance(error, self.failures) or self.client.status != "running":
                raise lost from error
            raise


@contextmanager
def connected(scheduler: str) -> Iterator[Cluster]:
    """A command's connection, by address or scheduler file. Closing the client frees all that it had on the cluster."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    address = scheduler_address(scheduler)
    # Dask logs a traceback for each lost connection, where the user is owed one line.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {printable(address)}: {error}") from error
    with watching_signals() as first_signal:
        try:
            cluster = Cluster(client, first_signal)
            cluster.workers()
            yield cluster
        except UnresponsiveError as error:
            warnings.warn(f"stopped with results unsaved: {error}", stacklevel=1)
            raise SystemExit(128 + (first_signal() or 0)) from error
        finally:
            with suppress(Exception):
                client.close(timeout=_SECONDS_TO_CONNECT)
