"""Time the norm and the projection against numpy.sort, and the projection of short vectors. Prints Markdown.

python benchmarks/norms.py [--size 1000000] [--repeats 3]
"""

import argparse
import math
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

from kpcomplete.norms.ball import Ball

POWERS = (1.0001, 1.5, 2.0, 10.0, 50_000.0, math.inf)
# How many times the radius the norm of the projected point is.
DISTANCES = (1.001, 2.0, 1000.0)
SHORT_SIZE = 100


def best_seconds(call: Callable[[], object], repeats: int, calls: int = 1) -> float:
    return min(timeit.repeat(call, repeat=repeats, number=calls)) / calls


def projections(w: np.ndarray, k: int, p: float) -> list[Callable[[], object]]:
    """One projection of w for each of the distances."""
    norm = Ball(k, p).norm(w)
    return [partial(Ball(k, p, norm / distance).project, w) for distance in DISTANCES]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(title: str, *columns: str) -> None:
    columns = (*columns, *(f"project from {distance:g} radii" for distance in DISTANCES))
    print(f"\n{title}\n")
    print_row(*columns)
    print_row(*["---:"] * len(columns))


def report_long(size: int, repeats: int) -> None:
    w = np.random.default_rng(0).normal(size=size)
    sort = best_seconds(partial(np.sort, w), 3 * repeats)
    print_header(f"Multiples of numpy.sort ({1e3 * sort:.1f} ms) on {size:,} normal entries", "k", "p", "norm")
    for k in (5, size // 100, size // 2, size * 9 // 10):
        for p in POWERS:
            calls = [partial(Ball(k, p).norm, w), *projections(w, k, p)]
            print_row(f"{k:,}", f"{p:g}", *(f"{best_seconds(call, repeats) / sort:.1f}" for call in calls))


def report_short(repeats: int) -> None:
    # The decay is fast enough that the l1 shortcut rarely applies.
    spectrum = np.arange(1, SHORT_SIZE + 1) ** -2.0
    print_header(f"Microseconds on a decaying spectrum of {SHORT_SIZE} entries", "k", "p")
    for k in (2, 5):
        for p in POWERS:
            seconds = [best_seconds(call, repeats, calls=50) for call in projections(spectrum, k, p)]
            print_row(k, f"{p:g}", *(f"{1e6 * each:.0f}" for each in seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1_000_000, help="length of the long vector")
    parser.add_argument("--repeats", type=int, default=3, help="each figure is the best of this many runs")
    options = parser.parse_args()
    report_long(options.size, options.repeats)
    report_short(options.repeats)


if __name__ == "__main__":
    main()
