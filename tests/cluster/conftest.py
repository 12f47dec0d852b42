import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from tests.support import wait_until


class RealCluster:
    """A `dask scheduler` and its workers, each a process on 127.0.0.1."""

    def __init__(self, stack, folder, workers):
        from distributed import Client

        self._stack, self._folder = stack, folder
        self.scheduler = self._start("scheduler", "--port", "0")
        processes = [self._start("worker", "--nthreads", "1", "--no-nanny") for _ in range(workers)]
        wait_until(lambda: (folder / "cluster.json").is_file() and "}" in (folder / "cluster.json").read_text())
        self.file = folder / "cluster.json"
        self.address = json.loads((folder / "cluster.json").read_text())["address"]
        self.client = stack.enter_context(Client(self.address, set_as_default=False))
        self.client.wait_for_workers(workers, timeout=60)
        by_id = {process.pid: process for process in processes}
        self.workers = {name: by_id[pid] for name, pid in self.client.run(lambda: __import__("os").getpid()).items()}

    def tasks(self):
        return self.client.run_on_scheduler(lambda dask_scheduler: list(map(str, dask_scheduler.tasks)))

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "cluster.json"]
        process = self._stack.enter_context(subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL))
        self._stack.callback(process.kill)
        return process


@contextmanager
def started(folder, workers):
    with ExitStack() as stack:
        yield RealCluster(stack, folder, workers)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster"), 2) as running:
        yield running


@pytest.fixture
def doomed(tmp_path_factory, request):
    """A cluster of the test's own, to kill parts of."""
    with started(tmp_path_factory.mktemp("doomed"), getattr(request, "param", 2)) as running:
        yield running


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
