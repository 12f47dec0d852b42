"""Slow replies, frozen workers, a worker with a broken numba, and scheduler files."""

import json
import signal
from contextlib import ExitStack
from pathlib import Path
from threading import Timer

import pytest

from kpcomplete import Completer, InputError
from kpcomplete.cluster import address, loading
from kpcomplete.cluster.connection import Cluster
from kpcomplete.reading.options import ReadOptions
from kpcomplete.solvers.shards import kernels
from tests.support import ENDLESS, low_rank, start, wait_until, write_triplets


@pytest.fixture
def ratings():
    return write_triplets(Path("ratings.csv"), low_rank(60, 40, share=0.5, noise=1.0))


def test_after_a_signal_slow_replies_are_waited_for_and_nothing_is_left_there(cluster, ratings):
    def slow_down(dask_worker):
        """Each worker's next three replies take 0.7 s."""
        import asyncio

        dask_worker.slow_replies = 0

        async def actor_execute(**options):
            if dask_worker.slow_replies < 3:
                await asyncio.sleep(0.7)
                dask_worker.slow_replies += 1
            return await dask_worker.actor_execute(**options)

        dask_worker.handlers["actor_execute"] = actor_execute

    with start("fit", ratings, *ENDLESS, "--scheduler", cluster.address) as process:
        assert any(": step " in line for line in process.stderr)
        cluster.client.run(slow_down)
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=30)
    assert process.returncode == 143
    assert min(cluster.client.run(lambda dask_worker: dask_worker.slow_replies).values()) >= 3
    assert Completer.load("ratings.interrupted.kpm").report_.status == "interrupted"
    wait_until(lambda: not cluster.tasks(), 10)


def test_a_result_that_is_slow_to_fetch_is_fetched_once(cluster):
    def slow_down(dask_worker):
        import asyncio

        dask_worker.fetches = 0

        async def get_data(comm, **options):
            dask_worker.fetches += 1
            await asyncio.sleep(0.7 * (dask_worker.fetches < 4))
            return await dask_worker.get_data(comm, **options)

        dask_worker.handlers["get_data"] = get_data

    def restore(dask_worker):
        dask_worker.handlers["get_data"] = dask_worker.get_data
        return dask_worker.fetches

    link = Cluster(cluster.client)
    cluster.client.run(slow_down)
    assert link.result(link.submit(abs, -3)) == 3
    assert sum(cluster.client.run(restore).values()) == 1
    link.release()


def test_a_signal_ends_each_command_while_a_worker_is_frozen(doomed, ratings):
    """The commands run together, since each gives the worker some seconds to answer."""
    scheduler, search = ("--scheduler", doomed.file), ("validate", ratings, "--trials", 50, "--checkpoint", "saved")
    with ExitStack() as stack:
        fits = [stack.enter_context(start("fit", ratings, *ENDLESS, *scheduler)) for _ in range(2)]
        assert all(any(": step " in line for line in process.stderr) for process in fits)
        processes = [*fits, stack.enter_context(start(*search, *scheduler))]
        wait_until(lambda: Path("saved").is_file() and Path("saved").read_text().count("\n") > 1)
        next(iter(doomed.workers.values())).send_signal(signal.SIGSTOP)
        for process, number in zip(processes, (signal.SIGTERM, signal.SIGINT, signal.SIGTERM), strict=True):
            process.send_signal(number)
        errors = [process.communicate(timeout=30)[1] for process in processes]
    assert [process.returncode for process in processes] == [143, 130, 143]
    assert ["results unsaved" in text for text in errors] == [True, True, False]
    assert not any("Traceback" in text for text in errors)
    assert sorted(path.name for path in Path().iterdir()) == ["ratings.csv", "saved"]


def test_a_worker_whose_numba_is_broken_is_named_once(doomed, ratings, monkeypatch):
    def compile_for_any_size():
        __import__("kpcomplete.solvers.shards.kernels", fromlist=["kernels"]).RATINGS_TO_COMPILE = 0

    def load(compiled):
        return loading.load_files(Cluster(doomed.client), ratings, ReadOptions(), compiled)[0]

    Path("numba.py").write_text("raise SystemError('too new a numpy')")
    broken = max(doomed.workers)
    doomed.client.run(lambda folder: __import__("sys").path.insert(0, folder), str(Path.cwd()), workers=[broken])
    doomed.client.run(compile_for_any_size)
    monkeypatch.setattr(kernels, "RATINGS_TO_COMPILE", 0)
    cause = rf"on the worker {broken} \(SystemError: too new a numpy\)"
    with pytest.warns(UserWarning, match=cause) as caught:
        data = load(None)
    assert len(caught) == 1
    assert set(data.shards.each(lambda shard: type(shard.pattern).__name__)) == {"Pattern"}
    with pytest.raises(InputError, match=cause):
        load(True)


def test_a_fault_in_the_work_is_raised_here_and_the_shards_still_answer(cluster, ratings):
    link = Cluster(cluster.client)
    shards = loading.load_files(link, ratings, ReadOptions(), False)[0].shards
    ones = shards.ones(float, weighted=False)
    with pytest.raises(ZeroDivisionError):
        ones.ask(lambda shard: 1 / 0)
    assert ones.squares == len(ratings.read_text().splitlines()) - 1
    link.release()


def test_a_scheduler_file_may_be_written_late():
    Timer(0.2, Path("cluster.json").write_text, [json.dumps({"address": "tcp://127.0.0.1:1"})]).start()
    assert address.scheduler_address("cluster.json") == "tcp://127.0.0.1:1"
    for given in ("tcp://127.0.0.1:1", "127.0.0.1:1"):
        assert address.scheduler_address(given) == given


@pytest.mark.parametrize("content", [None, b"", b"\xff", b"[]", b"{}", b'{"address": null}'])
def test_a_file_with_no_address_is_refused(monkeypatch, content):
    monkeypatch.setattr(address, "_SECONDS_FOR_THE_FILE", 0)
    if content is not None:
        Path("cluster.json").write_bytes(content)
    with pytest.raises(InputError, match="no such file" if content is None else "not a Dask scheduler file"):
        address.scheduler_address("cluster.json")
