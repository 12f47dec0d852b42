"""How well `validate` recovers a flat low-rank matrix, and how near folding in comes to a refit.

python benchmarks/recovery.py SPLITS
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import KPCOMPLETE, matrix_with_spectrum, observe, print_header, print_row, run

from kpcomplete import Completer, Ratings, read_ratings
from kpcomplete.ratings.convert import as_ratings


def flat_error(seed: int) -> tuple[float, int]:
    """The relative squared error against the clean matrix on the unobserved cells, and the rank picked."""
    rng = np.random.default_rng(seed)
    clean = matrix_with_spectrum(np.full(5, 100.0), rng)
    noisy = observe(clean, 0.2, rng)
    with tempfile.TemporaryDirectory() as folder:
        path, model = Path(folder, "flat.csv"), Path(folder, "flat.kpm")
        as_ratings(noisy).to_frame().to_csv(path, index=False)
        grid = ("--k", "1,2,5", "--p", "1,2,inf", "--rank", "3,5,8,none", "--trials", 3, "--jobs", 2)
        best = run(KPCOMPLETE, "validate", path, "--model", "plain", *grid, "-o", model, "--json").json["best"]
        filled = Completer.load(model).complete(noisy)
    hidden = np.isnan(noisy)
    return float(np.sum((filled - clean)[hidden] ** 2) / np.sum(clean[hidden] ** 2)), best["rank"]


def rmse(completer: Completer, ratings: Ratings) -> float:
    return float(np.sqrt(np.mean((completer.predict(ratings) - ratings.values) ** 2)))


def fold_in(splits: Path) -> None:
    train, test = (read_ratings(splits / f"ml100k-u1.{part}.csv") for part in ("train", "test"))
    refit = Completer().fit(train)
    print_header("users left out", "test ratings", "RMSE folded in", "RMSE of a full refit", "difference")
    for remainder in range(3):
        in_train, in_test = (np.array(each.users.ids, dtype=int)[each.rows] % 10 == remainder for each in (train, test))
        folded = Completer().fit(train.select(~in_train).to_frame()).fold_in(train.select(in_train).to_frame())
        theirs = test.select(in_test)
        errors = rmse(folded, theirs), rmse(refit, theirs)
        print_row(f"ids ending in {remainder}", len(theirs), *(f"{e:.4f}" for e in (*errors, errors[0] - errors[1])))
    change = np.abs(refit.fold_in(train).predict(test) - refit.predict(test))
    print(f"\nFolding in training users moves predictions {change.mean():.4f} on average, {change.max():.3f} at most.")


def main() -> None:
    fold_in(Path(sys.argv[1]))
    errors, ranks = zip(*map(flat_error, range(8)), strict=True)
    print(
        f"\nFlat rank 5, {len(errors)} matrices: {np.mean(errors):.3f} (sd {np.std(errors, ddof=1):.3f}), ranks {ranks}"
    )


if __name__ == "__main__":
    main()
