"""Time the reading of shuffled triplets against a bare pandas.read_csv of the same rows. Prints a Markdown table."""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from kpcomplete.reading.pairs import open_pairs
from kpcomplete.reading.read import read_ratings

USERS, ITEMS = 200_000, 30_000
BLOCK_ROWS = 200_000


def write_files(commas: Path, colons: Path, count: int) -> None:
    rng = np.random.default_rng(0)
    with commas.open("w") as comma_file, colons.open("w") as colon_file:
        for start in range(0, count, BLOCK_ROWS):
            size = min(BLOCK_ROWS, count - start)
            users = rng.integers(1, USERS + 1, size).tolist()
            items = (1 + ITEMS * rng.random(size) ** 2).astype(int).tolist()
            values = (rng.integers(1, 11, size) / 2).tolist()
            text = "".join(map("{},{},{}\n".format, users, items, values))
            comma_file.write(text)
            colon_file.write(text.replace(",", "::"))


def bare_pandas(path: Path) -> float:
    import pandas as pd

    return seconds_for(lambda: pd.read_csv(path, header=None))


def whole_file(path: Path) -> float:
    return seconds_for(lambda: read_ratings(path))


def stream_of_pairs(path: Path) -> float:
    with open_pairs(path) as pairs:
        return seconds_for(lambda: sum(map(len, pairs)))


def seconds_for(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(reader: Callable[[Path], float], path: Path) -> tuple[float, float]:
    """Seconds, and this process's peak memory in MB."""
    seconds = reader(path)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the best time of this many is shown")
    arguments = parser.parse_args()
    fresh_processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh_processes:
        commas, colons = Path(folder, "ratings.csv"), Path(folder, "ratings.dat")
        write_files(commas, colons, arguments.rows)
        cases = {
            "`pandas.read_csv`, commas": (bare_pandas, commas),
            "`read_ratings`, commas": (whole_file, commas),
            "`read_ratings`, `::`": (whole_file, colons),
            "streamed as pairs, commas": (stream_of_pairs, commas),
        }
        # The cases take turns, so that a busy spell on the machine does not fall on one alone.
        rounds = [
            {name: fresh_processes.submit(measure, *case).result() for name, case in cases.items()}
            for _ in range(arguments.repeats)
        ]
    results = {name: min(figures[name] for figures in rounds) for name in cases}
    baseline = next(iter(results.values()))[0]
    print(f"| {arguments.rows:,} triplets | seconds | times pandas | peak MB |\n|---|---:|---:|---:|")
    for name, (seconds, megabytes) in results.items():
        print(f"| {name} | {seconds:.2f} | {seconds / baseline:.1f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
