"""Where a search's jobs run: in this process, in local processes, or on a Dask cluster. All give the same results."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor, as_completed
from contextlib import contextmanager

from kpcomplete.errors import InputError, WorkerError, import_extra, printable
from kpcomplete.machine import available_cores
from kpcomplete.selection.study import Job, Outcome, Study, run_job

# Takes jobs, and yields the outcomes of each as it finishes.
Runner = Callable[[Sequence[Job]], Iterator[list[Outcome]]]

_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_WORKERS = 60
_worker_study: Study


def in_this_process(study: Study) -> Runner:
    return lambda jobs: (run_job(study, job, study.settings.threads) for job in jobs)


@contextmanager
def in_processes(study: Study, count: int) -> Iterator[Runner]:
    """The processes divide the threads among them."""
    threads = max(1, (study.settings.threads or available_cores()) // count)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _adopt, (study,))

    def run(jobs: Sequence[Job]) -> Iterator[list[Outcome]]:
        try:
            for future in as_completed([pool.submit(_run_adopted, job, threads) for job in jobs]):
                yield future.result()
        except BrokenExecutor as error:
            raise WorkerError("a worker process died, perhaps for lack of memory: try fewer --jobs") from error

    try:
        yield run
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown()


@contextmanager
def on_cluster(study: Study, address: str) -> Iterator[Runner]:
    """Dask runs a lost worker's jobs again on the others. A job uses one thread, unless `threads` is set."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {printable(address)}: {error}") from error

    def run(jobs: Sequence[Job]) -> Iterator[list[Outcome]]:
        futures = [client.submit(run_job, shared, job, study.settings.threads or 1, pure=False) for job in jobs]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (OSError, CancelledError, distributed.KilledWorker) as error:
            raise WorkerError(f"lost the Dask cluster at {printable(address)}, or all its workers") from error

    with client:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_WORKERS)
            [shared] = client.scatter([study], broadcast=True, hash=False)
        except (OSError, ImportError) as error:
            problem = f"the Dask scheduler at {printable(address)} has no worker that can run kpcomplete"
            raise WorkerError(f"{problem}: {error}") from error
        yield run


def _adopt(study: Study) -> None:
    """Start a worker process. Its parent answers Ctrl-C for it, and it does not outlive a parent that is killed."""
    global _worker_study
    _worker_study = study
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_adopted(job: Job, threads: int) -> list[Outcome]:
    return run_job(_worker_study, job, threads)
