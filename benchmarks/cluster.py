"""One fit on two one-thread Dask workers of this machine: error, time, the command's memory, and bytes moved.

    python benchmarks/cluster.py SPLITS SCRATCH [PART ...]

`memory` makes 100 million ratings, which need 3 GB in SCRATCH. `bytes` reads Linux's count of loopback traffic.
"""

import argparse
import asyncio
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

from common import Run, fit, print_header, print_row, split_files
from distributed import Client
from scale import ratings_file

from kpcomplete.cluster.connection import connected
from kpcomplete.cluster.loading import load_files
from kpcomplete.fitting.fit import fit_model
from kpcomplete.fitting.problem import Problem
from kpcomplete.model.settings import Settings
from kpcomplete.reading.options import DETECT
from kpcomplete.solvers.control import Control, Progress

WORKERS = 2


@contextmanager
def running() -> Iterator[str]:
    with ExitStack() as stack:
        described = Path(stack.enter_context(tempfile.TemporaryDirectory()), "cluster.json")
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        worker = "worker", "--nthreads", "1", "--no-nanny", "--memory-limit", "0"
        for role in [("scheduler", "--port", "0"), *[worker] * WORKERS]:
            command = sys.executable, "-m", "dask", *role, *local, "--scheduler-file", described
            stack.callback(stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)).kill)
        while not (described.exists() and "}" in described.read_text()):
            time.sleep(0.1)
        address = json.loads(described.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(WORKERS)
        yield address


def default_fit(splits: Path, name: str, address: str, delays: tuple[float, ...]) -> None:
    train, test = split_files(splits, name)
    print_header(name, "RMSE", "time", "over the local fit's", "replies from a worker", "peak memory", "status")
    local = fit(train, "--test", test)

    def show(label: str, run: Run, replies: object) -> None:
        figures = f"{run.json['test']['rmse']:.4f}", f"{run.seconds:.1f} s", f"{run.seconds / local.seconds:.2f}"
        print_row(label, *figures, replies, f"{run.peak_bytes / 1e9:.2f} GB", run.json["status"])

    show("local", local, "")
    for delay in delays:
        with Client(address) as client:
            client.run(delay_replies, delay)
            run = fit(train, "--test", test, "--scheduler", address)
            replies = max(client.run(lambda dask_worker: dask_worker.replies).values())
        show(f"two workers, {1000 * delay:g} ms added to each reply", run, replies)


def delay_replies(seconds: float, dask_worker: Any) -> None:
    async def actor_execute(**options: Any) -> Any:
        reply = await dask_worker.actor_execute(**options)
        dask_worker.replies += 1
        await asyncio.sleep(seconds)
        return reply

    dask_worker.replies, dask_worker.handlers["actor_execute"] = 0, actor_execute


def memory(scratch: Path, address: str) -> None:
    print_header("ratings", "users by items", "rank", "the command's peak memory", "time")
    for size in ("10 million of 100", "100 million"):
        options = "--rank", 16, "--alpha", 50_000, "--max-iter", 10, "--scheduler", address
        run = fit(ratings_file(scratch, size), *options)
        sizes = f"{run.json['ratings']:,}", f"{run.json['users']:,} by {run.json['items']:,}", run.json["rank"]
        print_row(*sizes, f"{run.peak_bytes / 1e9:.2f} GB", f"{run.seconds:.0f} s")


def loopback_bytes() -> int:
    return int(Path("/sys/class/net/lo/statistics/tx_bytes").read_text())


def bytes_moved(splits: Path, address: str) -> None:
    """The median leaves out the steps that begin a round, or backtrack."""
    print_header("split", "rank", "bytes in a step", "by the formula")
    for name, rank in (("ml1m", 30), ("ml10m", 14)):
        seen: list[tuple[int, int]] = []

        def note(step: Progress, seen: list[tuple[int, int]] = seen) -> None:
            seen.append((step.rank, loopback_bytes()))

        with connected(address) as cluster:
            data, _ = load_files(cluster, split_files(splits, name)[0], DETECT, True)
            fit_model(data, Settings(rank=rank, alpha=2000, max_iter=26), Control(note))
            features = Problem.of(data, Settings()).objective.users.features.shape[1]
        moved = sorted(after - before for (_, before), (at, after) in pairwise(seen) if at == rank)
        formula = 8 * (len(data.users) * (rank + 1) + WORKERS * (len(data.items) * (rank + 2) + features * rank))
        print_row(name, rank, f"{moved[len(moved) // 2]:,}", f"{formula:,}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("splits", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("parts", nargs="*", default=["ml1m", "ml10m", "bytes", "memory"])
    args = parser.parse_args()
    args.scratch.mkdir(parents=True, exist_ok=True)
    with running() as address:
        for part in args.parts:
            if part == "bytes":
                bytes_moved(args.splits, address)
            elif part == "memory":
                memory(args.scratch, address)
            else:
                default_fit(args.splits, part, address, (0, 0, 0.02) if part == "ml1m" else (0,))


if __name__ == "__main__":
    main()
