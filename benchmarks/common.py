"""What the benchmarks share: running the real command, made-up ratings, and Markdown tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kpcomplete.support.arrays import Floats

KPCOMPLETE = str(Path(sys.executable).with_name("kpcomplete"))
PEERS = sys.executable, Path(__file__).with_name("peers.py")
# Where each set's ratings are in a folder of downloads, once unpacked. Jester's stay zipped, and any may end in .xz.
SOURCES = {
    "ml100k": ["ml-100k/u.data"],
    "ml1m": ["ml-1m/ratings.dat"],
    "ml10m": ["ml-10M100K/ratings.dat", "ml-10m/ratings.csv"],
    "mlsmall": ["ml-latest-small/ratings.csv"],
    "jester1": ["jester_dataset_1_1.zip"],
    "jester3": ["jester_dataset_1_3.zip"],
    "filmtrust": ["filmtrust/ratings.txt"],
    "tweetings": ["snapshots/100K/ratings.dat", "movietweetings/ratings.dat"],
}


def find(data: Path, *names: str) -> Path:
    for name in names:
        for path in (*data.rglob(name), *data.rglob(f"{name}.xz")):
            return path
    sys.exit(f"{data} holds no {names[0]}: docs/benchmarks.md says where to get it")


def split_files(splits: Path, name: str) -> tuple[Path, Path]:
    return splits / f"{name}.train.csv", splits / f"{name}.test.csv"


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def run(*command: object) -> Run:
    """Time a whole process, and take its peak memory. Linux only."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return Run(seconds, usage.ru_maxrss * 1024, output.read())


def fit(ratings: Path, *options: object, model: Path | None = None, prefix: Sequence[object] = ()) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        return run(*prefix, KPCOMPLETE, "fit", ratings, "--json", "-o", model or Path(folder, "model.kpm"), *options)


def peer(name: str, train: Path, test: Path) -> dict[str, float]:
    """A peer's `rmse` and `fit_seconds`."""
    return json.loads(run(*PEERS, name, train, test).output.splitlines()[-1])


def middle(runs: Iterable[Run]) -> Run:
    ordered = sorted(runs, key=lambda each: each.seconds)
    return ordered[len(ordered) // 2]


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|" + "---|" * len(names))


def matrix_with_spectrum(values: Floats, rng: np.random.Generator, side: int = 100) -> Floats:
    """A square matrix with these singular values and random singular vectors."""
    left, right = (np.linalg.qr(rng.standard_normal((side, len(values))))[0] for _ in range(2))
    return (left * values) @ right.T


def observe(clean: Floats, share: float, rng: np.random.Generator) -> Floats:
    """A random share of the cells with unit noise added, and NaN elsewhere."""
    noisy = clean + rng.standard_normal(clean.shape)
    noisy.flat[rng.permutation(clean.size)[round(share * clean.size) :]] = np.nan
    return noisy
