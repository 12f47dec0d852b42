"""Where a search's jobs run: in this process, in local processes, or on a Dask cluster. All give the same results."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import replace

from kpcomplete.cluster.connection import connected
from kpcomplete.cluster.loading import compiled_on
from kpcomplete.selection.study import Outcome, PathJob, Study, forget_trials, run_job
from kpcomplete.support.errors import WorkerError
from kpcomplete.support.machine import available_cores

# Takes jobs, and yields the outcomes of each as it finishes.
Runner = Callable[[Sequence[PathJob]], Iterator[list[Outcome]]]

_worker_study: Study


def in_this_process(study: Study) -> Runner:
    return lambda jobs: (run_job(study, job, study.settings.threads) for job in jobs)


@contextmanager
def in_processes(study: Study, count: int) -> Iterator[Runner]:
    """The processes divide the threads among them."""
    threads = max(1, (study.settings.threads or available_cores()) // count)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _adopt, (study,))

    def run(jobs: Sequence[PathJob]) -> Iterator[list[Outcome]]:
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
    with connected(address) as cluster:
        compiled = compiled_on(cluster, len(study.ratings), study.settings.compiled)
        study = replace(study, settings=replace(study.settings, compiled=compiled))
        # As a task's result the study can be made again, which scattered data cannot when its last holder dies.
        shared = cluster.submit(pickle.loads, pickle.dumps(study))

        def run(jobs: Sequence[PathJob]) -> Iterator[list[Outcome]]:
            return cluster.as_done([cluster.submit(run_job, shared, job, study.settings.threads or 1) for job in jobs])

        try:
            yield run
        finally:
            with suppress(WorkerError):
                cluster.on_each(forget_trials)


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


def _run_adopted(job: PathJob, threads: int) -> list[Outcome]:
    return run_job(_worker_study, job, threads)
