"""A Dask cluster whose workers may die, and whose loss is one clear line."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakSet

from kpcomplete.support.errors import InputError, WorkerError, import_extra, printable
from kpcomplete.support.version import __version__

_SECONDS_TO_CONNECT = 5
_SECONDS_FOR_WORKERS = 60
_SECONDS_BETWEEN_CHECKS = 0.5


class WorkerLostError(Exception):
    """A worker that some work was bound to has gone, and the work can be tried again."""


class Cluster:
    def __init__(self, client: Any) -> None:
        self.client, self._checked = client, set[str]()
        self.name = f"the Dask cluster at {printable(client.scheduler.address)}"
        self._was_direct = client.direct_to_workers
        self._futures: WeakSet[Any] = WeakSet()
        distributed = import_extra("distributed", "cluster", "a cluster")
        self.failures = (OSError, CancelledError, distributed.KilledWorker)

    def workers(self) -> list[str]:
        """Those that are alive, once there are any. Each new one is checked to have this kpcomplete."""
        deadline = time.monotonic() + _SECONDS_FOR_WORKERS
        while not (alive := self._alive()):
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
        with self._minding_the_scheduler():
            return dict(self.client.run(function, *arguments, workers=workers, on_error="ignore"))

    def submit(self, function: Callable[..., Any], *arguments: Any, worker: str | None = None) -> Any:
        with self._minding_the_scheduler(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # what is sent so can be had again if it is lost
            return self._held(self.client.submit(function, *arguments, workers=worker and [worker], pure=False))

    def sent(self, value: object, worker: str) -> Any:
        """The future of a value that is sent to a worker, and not with a task."""
        try:
            return self._held(self.client.scatter([value], workers=[worker], hash=False, timeout=1)[0])
        except Exception as error:  # what a dead worker gives differs between versions of Dask
            raise WorkerLostError from error

    def result(self, future: Any, needed: Sequence[str] = ()) -> Any:
        """Wait for a future, for as long as the `needed` workers live. Dask itself reruns work that needs none."""
        while True:
            try:
                return future.result(timeout=_SECONDS_BETWEEN_CHECKS)
            except TimeoutError:
                if not set(needed) <= set(self.workers()):
                    raise WorkerLostError from None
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
        with suppress(*self.failures):
            self.client.scatter([b""], workers=self.workers()[:1], direct=True, hash=False)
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
        with self._minding_the_scheduler():
            return sorted(self.client.nthreads())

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
    def _minding_the_scheduler(self) -> Iterator[None]:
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
def connected(address: str) -> Iterator[Cluster]:
    """Closing the client frees all that it had on the cluster."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    # Dask logs a traceback for each lost connection, where the user is owed one line.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {printable(address)}: {error}") from error
    try:
        cluster = Cluster(client)
        cluster.workers()
        yield cluster
    finally:
        with suppress(Exception):
            client.close(timeout=_SECONDS_TO_CONNECT)
