"""How often pooled 95% intervals from 20 draws hold a true mean and slope, when values are missing at random.

    python benchmarks/draws.py [--trials N]

y = 1 + 0.5 x + 0.5 [group is b] + noise, and z goes with both. Whether x and y are missing depends on z, which is
always known, so that complete rows alone give a biased mean.
"""

import argparse

import numpy as np
import pandas as pd
from common import print_header, print_row
from scipy import stats

from kpcomplete import Imputer

ROWS, DRAWS, TRUE = 300, 20, np.array([1.25, 0.5])


def table(rng: np.random.Generator) -> pd.DataFrame:
    x, is_b = rng.normal(size=ROWS), rng.random(ROWS) < 0.5
    y = 1 + 0.5 * x + 0.5 * is_b + rng.normal(size=ROWS)
    z = 0.5 * x + 0.5 * (y - 1.25) + rng.normal(size=ROWS)
    frame = pd.DataFrame({"x": x, "y": y, "z": z, "group": np.where(is_b, "b", "a")})
    chances = 1 / (1 + np.exp(1 - np.outer(z, [0.5, 1])))
    frame[["x", "y"]] = frame[["x", "y"]].mask(rng.random((ROWS, 2)) < chances)
    return frame.assign(group=frame["group"].mask(rng.random(ROWS) < 0.15))


def estimates(frame: pd.DataFrame) -> np.ndarray:
    """The mean of y and its slope on x, and under them their variances."""
    line = stats.linregress(frame["x"], frame["y"])
    return np.array([[frame["y"].mean(), line.slope], [frame["y"].var() / len(frame), line.stderr**2]])


def covers(frames: list[pd.DataFrame]) -> np.ndarray:
    """By Rubin's rules."""
    found, count = np.array([estimates(frame) for frame in frames]), len(frames)
    within, between = found[:, 1].mean(axis=0), found[:, 0].var(axis=0, ddof=count > 1) * (1 + 1 / count)
    freedom = np.minimum(max(1, count - 1) * (1 + within / np.maximum(between, 1e-12)) ** 2, len(frames[0]) - 2)
    return np.abs(found[:, 0].mean(axis=0) - TRUE) <= stats.t.ppf(0.975, freedom) * np.sqrt(within + between)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=400)
    results = []
    for seed in range(parser.parse_args().trials):
        gappy, imputer = table(np.random.default_rng(seed)), Imputer(fill="all", seed=seed, threads=1)
        drawn = imputer.fit_draws(gappy, DRAWS)
        results.append([covers(each) for each in (drawn, [imputer.transform(gappy)], [gappy.dropna()])])
    print_header("from", "covers the mean", "covers the slope")
    for name, shares in zip(
        [f"{DRAWS} draws", "one best fill", "complete rows"], np.mean(results, axis=0), strict=True
    ):
        print_row(name, *(f"{share:.3f}" for share in shares))


if __name__ == "__main__":
    main()
