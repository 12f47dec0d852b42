"""MovieLens 10M and 1M beside cmfrec, two cores against one, and the speed of the fused pass.

    python benchmarks/large.py SPLITS [PART ...]

It needs the `fast` and `peers` extras. Our times are those of whole processes.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import fit, middle, peer, print_header, print_row, split_files

import kpcomplete
from kpcomplete.solvers.shards.matrix import Answer
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.solvers.thin import aligned_zeros
from kpcomplete.support.threads import using_threads

RANK = 128


def beside_cmfrec(splits: Path, name: str, runs: int, *choices: tuple[object, ...]) -> None:
    train, test = split_files(splits, name)
    theirs = peer("cmfrec-implicit", train, test)
    print_header(name, "RMSE", "time", "over cmfrec's", "peak memory", "rank", "gap", "status")
    print_row("cmfrec-implicit", theirs["rmse"], f"{theirs['fit_seconds']:.0f} s", *[""] * 5)
    for options in choices:
        ours = middle(fit(train, "--test", test, *options) for _ in range(runs))
        print_row(
            f"`{' '.join(map(str, options))}`" if options else "no options",
            f"{ours.json['test']['rmse']:.4f}",
            f"{ours.seconds:.1f} s",
            f"{ours.seconds / theirs['fit_seconds']:.2f}",
            f"{ours.peak_bytes / 1e9:.2f} GB",
            ours.json["rank"],
            f"{ours.json['relative_gap']:.2%}",
            ours.json["status"],
        )


def cores(splits: Path) -> None:
    train, _ = split_files(splits, "ml1m")
    pairs = [[fit(train, prefix=("taskset", "-c", allowed)) for allowed in ("0", "0,1")] for _ in range(5)]
    one, two = (middle(runs).seconds for runs in zip(*pairs, strict=True))
    print(f"\nml1m takes {one:.1f} s on one core and {two:.1f} s on two: {one / two:.2f}.")


def fused(shard: Shard, left: np.ndarray, right: np.ndarray) -> Answer:
    height = len(shard.pattern.starts) - 1
    return shard.pattern.loss_and_gradients(shard.values, None, left[:height], right)[:1]


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def kernel(splits: Path) -> None:
    """A rating costs 6 operations for each component. The best of runs that take turns, on one core."""
    print_header("split", "fused pass at rank 128", "without the extra", "sgemm", "fused over sgemm")
    square, rng = np.ones((2000, 2000), np.float32), np.random.default_rng(0)
    for name in ("ml1m", "ml10m"):
        ratings = kpcomplete.read_ratings(split_files(splits, name)[0])
        both = [ShardedRatings.of(ratings, compiled).shards.astype(np.float32) for compiled in (True, False)]
        rows = [aligned_zeros(count, RANK, np.float32) for count in ratings.shape]
        for each in rows:
            each[:] = rng.random(each.shape)
        works = [
            *(lambda shards=shards, rows=rows: shards.ask(fused, *rows) for shards in both),
            lambda: square @ square,
        ]
        with using_threads(1):
            least = np.min([list(map(seconds, works)) for _ in range(7)], axis=0)
        rates = np.array([6 * RANK * len(ratings)] * 2 + [2 * len(square) ** 3]) / least / 1e9
        print_row(name, *(f"{rate:.0f} GFLOP/s" for rate in rates), f"{rates[0] / rates[2]:.2f}")


PARTS: dict[str, Callable[[Path], None]] = {
    "ml10m": lambda splits: beside_cmfrec(splits, "ml10m", 1, (), ("--rank", 64)),
    "ml1m": lambda splits: beside_cmfrec(splits, "ml1m", 3, (), ("--no-compiled",)),
    "cores": cores,
    "kernel": kernel,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("splits", type=Path)
    parser.add_argument("parts", nargs="*", help=f"by default all of {', '.join(PARTS)}")
    args = parser.parse_args()
    for part in args.parts or PARTS:
        PARTS[part](args.splits)


if __name__ == "__main__":
    main()
