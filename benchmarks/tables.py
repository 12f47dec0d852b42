"""Error in filling real tables, beside scikit-learn's imputers on standardised columns.

    python benchmarks/tables.py DATA [--trials N] [--tables NAME...]

A fifth of each table's values is hidden. The error is the RMSE on those, in units of each column's standard deviation.
"""

import argparse
import io
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import KPCOMPLETE, find, print_header, print_row, run
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

# Each table's columns of values, and the options that it needs.
TABLES = {
    "benchmark-scores": (slice(1, None), ()),
    "drug-response": (slice(3, None), ()),
    "personality": (slice(2, -3), ("--ignore", "gender,education,age")),
    "parking": (slice(1, None), ()),
}
IMPUTERS = {
    "KNNImputer": lambda: KNNImputer(n_neighbors=10),
    "IterativeImputer": lambda: IterativeImputer(random_state=0),
}


def trial(table: pd.DataFrame, values: slice, options: tuple[str, ...], seed: int) -> dict[str, tuple[float, float]]:
    """Each tool's error and seconds."""
    truth = table.iloc[:, values].to_numpy(float)
    hidden = ~np.isnan(truth) & (np.random.default_rng(seed).random(truth.shape) < 0.2)
    seen = np.where(hidden, np.nan, truth)
    mean, spread = np.nanmean(seen, axis=0), np.nanstd(seen, axis=0)

    def error(filled: np.ndarray) -> float:
        return float(np.sqrt(np.mean(((filled - truth) / np.nanstd(truth, axis=0))[hidden] ** 2)))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        table.assign(**dict(zip(table.columns[values], seen.T, strict=True))).to_csv(path, index=False)
        ours = run(KPCOMPLETE, "complete", path, *options)
    results = {
        "kpcomplete": (error(pd.read_csv(io.StringIO(ours.output)).iloc[:, values].to_numpy(float)), ours.seconds)
    }
    for name, imputer in IMPUTERS.items():
        started = time.perf_counter()
        filled = mean + spread * imputer().fit_transform((seen - mean) / np.where(spread > 0, spread, 1))
        results[name] = error(filled), time.perf_counter() - started
    return results | {"column means": (error(np.broadcast_to(mean, truth.shape)), 0.0)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--trials", type=int, default=3)
    parser.add_argument("--tables", nargs="+", choices=list(TABLES), default=list(TABLES))
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # IterativeImputer says that its ten rounds did not converge

    print_header("table", "kpcomplete", *IMPUTERS, "column means", "ours over the better imputer's")
    ratios = []
    for name in args.tables:
        values, options = TABLES[name]
        table = pd.read_csv(find(args.data, f"{name}.csv"))
        trials = [trial(table, values, options, seed) for seed in range(args.trials)]
        means = {tool: np.mean([each[tool] for each in trials], axis=0) for tool in trials[0]}
        ratios.append(means["kpcomplete"][0] / min(means[tool][0] for tool in IMPUTERS))
        cells = [f"{error:.3f}, {seconds:.1f} s" if seconds else f"{error:.3f}" for error, seconds in means.values()]
        print_row(name, *cells, f"{ratios[-1]:.3f}")
    print(f"\nThe geometric mean of the last column is {np.exp(np.mean(np.log(ratios))):.3f}.")


if __name__ == "__main__":
    main()
