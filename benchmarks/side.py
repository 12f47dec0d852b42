"""Side features beside cmfrec, new items folded in, and the coverage of intervals.

python benchmarks/side.py DATA SPLITS [--no-peers]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import TARGETS
from common import find, fit, print_header, print_row, split_files

from kpcomplete import Completer
from kpcomplete.ratings.convert import as_ratings
from kpcomplete.ratings.features import FeatureTable
from kpcomplete.reading.side import read_side_table
from kpcomplete.side.description import describe

# Each split's files of user features and of item features.
FEATURES = {
    "ml100k-new-items": (None, "ml-100k/u.item"),
    "mlsmall-new-items": (None, "ml-latest-small/movies.csv"),
    "ml100k-u1": ("ml-100k/u.user", "ml-100k/u.item"),
    "mlsmall": (None, "ml-latest-small/movies.csv"),
}
SIDES = ("user", "item")
LEVEL = 0.9


def frames(splits: Path, name: str) -> list[pd.DataFrame]:
    return [pd.read_csv(path, dtype={"user": str, "item": str}) for path in split_files(splits, name)]


def rmse(predictions: np.ndarray, test: pd.DataFrame) -> float:
    return float(np.sqrt(np.mean((predictions - test.rating.to_numpy()) ** 2)))


def table_of(path: Path | None, side: str) -> FeatureTable | None:
    return FeatureTable(path.name, *read_side_table(path, side)[:2]) if path else None


def cmfrec_error(train: pd.DataFrame, test: pd.DataFrame, paths: list[Path | None]) -> float:
    """With our encoding of the features, and at its best of nine settings on the test ratings."""
    from cmfrec import CMF

    everyone = as_ratings(pd.concat([train, test]))
    described = describe(tuple(map(table_of, paths, SIDES)), everyone)
    known = {"user": everyone.users, "item": everyone.items}
    rows, cols = ([known[side].find(frame[side]) for frame in (train, test)] for side in SIDES)
    given = pd.DataFrame({"UserId": rows[0], "ItemId": cols[0], "Rating": train.rating})
    dense = [each and each.rows.toarray() for each in described]
    sides = {
        letter: pd.DataFrame(matrix).assign(**{column: np.arange(len(matrix))}).iloc[np.unique(seen)]
        for letter, column, matrix, seen in zip("UI", ("UserId", "ItemId"), dense, (rows[0], cols[0]), strict=True)
        if matrix is not None
    }
    is_new, errors = ~np.isin(cols[1], cols[0]), []
    for penalty in (10, 17, 30):
        for weight in (0.5, 2, 8):
            model = CMF(k=50, lambda_=[5, 5, *[penalty] * 4], w_user=weight, w_item=weight, niter=15, verbose=False)
            predictions = model.fit(given, **sides).predict(rows[1], cols[1]).astype(float)
            is_cold = is_new & np.isin(rows[1], rows[0])
            predictions[is_cold] = model.predict_new(rows[1][is_cold], dense[1][cols[1][is_cold]])
            errors.append(rmse(predictions.clip(train.rating.min(), train.rating.max()), test))
    return min(errors)


def side_features(data: Path, splits: Path, with_peer: bool) -> None:
    print_header("split", "features", "with them", "without", *["cmfrec with them"] * with_peer)
    for name, files in FEATURES.items():
        (train, test), paths = split_files(splits, name), [file and find(data, file) for file in files]
        flags = [part for side, path in zip(SIDES, paths, strict=True) if path for part in (f"--{side}-features", path)]
        errors = [fit(train, "--test", test, *options).json["test"]["rmse"] for options in (flags, ())]
        errors += [cmfrec_error(*frames(splits, name), paths)] if with_peer else []
        print_row(name, ", ".join(f"`{path.name}`" for path in paths if path), *(f"{each:.4f}" for each in errors))


def new_items(data: Path, splits: Path) -> None:
    print_header(
        "split, a tenth of its items left out", "folded in", "a refit", "folded in with features", "a refit with them"
    )
    for name in ("ml100k-u1", "mlsmall"):
        train, test = frames(splits, name)
        is_new, test = train.item.astype(int) % 10 == 3, test[test.item.astype(int) % 10 == 3]
        errors = []
        for features in (None, table_of(find(data, FEATURES[name][1]), "item")):
            folded = Completer().fit(train[~is_new], item_features=features).fold_in(train[is_new])
            errors += [
                rmse(each.predict(test), test) for each in (folded, Completer().fit(train, item_features=features))
            ]
        print_row(name, *(f"{each:.4f}" for each in errors))


def interval_score(low: np.ndarray, high: np.ndarray, true: np.ndarray) -> float:
    return float(np.mean(high - low + 2 / (1 - LEVEL) * (np.maximum(low - true, 0) + np.maximum(true - high, 0))))


def intervals_and_noise(splits: Path) -> None:
    """The fixed width is the test ratings' own best, which flatters it."""
    print_header(
        "split",
        "coverage",
        "narrowest, middle and widest third",
        "score over a fixed width's",
        "RMSE with noise features",
    )
    for name in TARGETS:
        train, test = frames(splits, name)
        completer, true = Completer().fit(train), test.rating.to_numpy()
        predictions, (low, high) = completer.predict(test), completer.predict_interval(test, LEVEL)
        is_covered = (low <= true) & (true <= high)
        thirds = [is_covered[part].mean() for part in np.array_split(np.argsort(high - low, kind="stable"), 3)]
        width = np.quantile(np.abs(true - predictions), LEVEL)
        fixed = (np.clip(predictions + side * width, train.rating.min(), train.rating.max()) for side in (-1, 1))
        rng, noise = np.random.default_rng(0), {}
        for side in SIDES:
            ids = pd.unique(pd.concat([train[side], test[side]]))
            columns = {
                side: ids,
                "number": rng.normal(size=len(ids)),
                "label": rng.choice(list("abcdefghij"), len(ids)),
            }
            noise[f"{side}_features"] = pd.DataFrame(columns)
        change = rmse(Completer().fit(train, **noise).predict(test), test) / rmse(predictions, test) - 1
        print_row(
            name,
            f"{is_covered.mean():.3f}",
            ", ".join(f"{each:.3f}" for each in thirds),
            f"{interval_score(low, high, true) / interval_score(*fixed, true):.3f}",
            f"{change:+.2%}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("splits", type=Path)
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    side_features(args.data, args.splits, not args.no_peers)
    new_items(args.data, args.splits)
    intervals_and_noise(args.splits)


if __name__ == "__main__":
    main()
