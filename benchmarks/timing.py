"""What time adds to ratings and to lists, how honest `--holdout newest` is, and what it all costs.

    python benchmarks/timing.py SPLITS [ratings] [holdout] [lists] [cost]

Our settings come from the training ratings alone. Each peer is told the times, and is shown at its best setting on the
test ratings. Lists are scored here, apart from the product's code, on the users and items of the training file.
"""

import argparse
import io
import json
import math
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp
from common import KPCOMPLETE, fit, middle, print_header, print_row, run, split_files

TIMED = ["ml100k-u1-timed", "mlsmall-timed", "ml1m-timed"]
LIKES = {"ml100k-later": 4, "mlsmall-later": 4, "tweetings-later": 8, "ml1m-later": 4}
DISCOUNTS = 1 / np.log2(2 + np.arange(10))
ITEMS_FOR_EASE = 4000
IDS = {"user": str, "item": str}


def predicted(model: Path, pairs: Path, *options: object) -> dict[str, float]:
    report = model.with_name("report.json")
    run(KPCOMPLETE, "predict", model, pairs, "--report", report, *options)
    return json.loads(report.read_text())


def ratings(splits: Path, folder: Path) -> None:
    print_header("split", "RMSE without times", "with times", "ratio")
    for name in [*TIMED, *LIKES]:
        (train, test), model, untimed = split_files(splits, name), folder / "model.kpm", folder / "untimed.csv"
        pd.read_csv(test, dtype=str).drop(columns="timestamp").to_csv(untimed, index=False)
        fit(train, model=model)
        without, timed = (predicted(model, pairs)["rmse"] for pairs in (untimed, test))
        print_row(name, f"{without:.4f}", f"{timed:.4f}", f"{timed / without:.4f}")


def holdout(splits: Path, folder: Path) -> None:
    print_header("split", "`--holdout`", "reported RMSE", "test RMSE", "ratio", "90% intervals cover")
    for name, kind in product(LIKES, ("random", "newest")):
        (train, test), model = split_files(splits, name), folder / "model.kpm"
        reported = fit(train, "--holdout", kind, model=model).json["validation"]["rmse"]
        found = predicted(model, test, "--interval", 0.9)
        figures = reported, found["rmse"], reported / found["rmse"], found["coverage"]
        print_row(name, kind, *(f"{each:.3f}" for each in figures))


class Later:
    """A split in time. Tables have a row for each user who likes something later, and a column for each item."""

    def __init__(self, train: Path, test: Path, like: float) -> None:
        self.past, future = pd.read_csv(train, dtype=IDS), pd.read_csv(test, dtype=IDS)
        self.users, self.items = (pd.Index(self.past[side].unique()) for side in IDS)
        self.is_like = (self.past.rating >= like).to_numpy(float)
        likes = self.matrix(future, (future.rating >= like).to_numpy(float))
        self.judges = np.flatnonzero(likes.sum(axis=1))
        self.likes, self.rated = likes[self.judges].toarray(), self.matrix(self.past, np.ones(len(self.past)))

    def matrix(self, frame: pd.DataFrame, values: np.ndarray) -> sp.csr_array:
        rows, columns = self.users.get_indexer(frame.user), self.items.get_indexer(frame.item)
        known = (rows >= 0) & (columns >= 0)
        return sp.csr_array((values[known], (rows[known], columns[known])), shape=(len(self.users), len(self.items)))

    def ndcg(self, table: np.ndarray) -> float:
        lists = np.argsort(np.where(self.rated[self.judges].toarray(), np.inf, -table), axis=1)[:, : len(DISCOUNTS)]
        ideal = [DISCOUNTS[: int(count)].sum() for count in self.likes.sum(axis=1)]
        return float(np.mean(np.take_along_axis(self.likes, lists, axis=1) @ DISCOUNTS / ideal))

    def trending(self) -> Iterator[np.ndarray]:
        ages = self.past.timestamp.rank(ascending=False, pct=True).to_numpy()
        for span in (0.01, 0.03, 0.1, math.inf):
            yield self.matrix(self.past, self.is_like * np.exp(-ages / span)).sum(axis=0)

    def ease(self) -> Iterator[np.ndarray]:
        """On every rating or on likes, and from whole histories or from their recent parts."""
        later = self.past.groupby("user").timestamp.rank(ascending=False).to_numpy() - 1
        common = np.argsort(-self.rated.sum(axis=0))[:ITEMS_FOR_EASE]
        for counted, ridge in product((np.ones(len(later)), self.is_like), (100, 500, 2500)):
            pattern = self.matrix(self.past, counted)[:, common]
            precision = np.linalg.inv((pattern.T @ pattern).toarray() + ridge * np.eye(len(common)))
            weights = np.eye(len(common)) - precision / precision.diagonal()
            for length in (3, 15, 75, math.inf):
                histories, table = self.matrix(self.past, counted * np.exp(-later / length)), np.zeros_like(self.likes)
                table[:, common] = histories[self.judges][:, common] @ weights
                yield table

    def ours(self, model: Path, like: float) -> np.ndarray:
        listed = run(KPCOMPLETE, "recommend", model, "--by", "choice", "--like", like).output
        rows = pd.read_csv(io.StringIO(listed), dtype=IDS)
        return self.matrix(rows, 1 / rows["rank"].to_numpy())[self.judges].toarray()


def lists(splits: Path, folder: Path) -> None:
    print_header("split (like)", "users", "`--by choice`", "with `--no-time`", "trending", "EASE", "over the best peer")
    ratios = []
    for name, like in LIKES.items():
        (train, test), model, scores = split_files(splits, name), folder / "model.kpm", []
        split = Later(train, test, like)
        for options in ([], ["--no-time"]):
            fit(train, *options, model=model)
            scores.append(split.ndcg(split.ours(model, like)))
        scores += [max(map(split.ndcg, tables)) for tables in (split.trending(), split.ease())]
        ratios.append(scores[0] / max(scores[2:]))
        print_row(f"{name} ({like})", len(split.judges), *(f"{each:.4f}" for each in scores), f"{ratios[-1]:.3f}")
    print(f"\nAs a geometric mean, `choice` is {np.exp(np.log(ratios).mean()):.3f} times the best peer.")


def cost(splits: Path, folder: Path) -> None:
    print_header("split", "fit with `--no-time`, s", "with times, s", "ratio")
    for name in [*TIMED, "tweetings-later"]:
        train, _ = split_files(splits, name)
        runs = [(fit(train, "--no-time"), fit(train)) for _ in range(5)]
        without, timed = (middle(each).seconds for each in zip(*runs, strict=True))
        print_row(name, f"{without:.2f}", f"{timed:.2f}", f"{timed / without:.2f}")
    print_header("one user's ratings", "fit with `--no-time`, s", "with times, s", "predict them all, s", "a list, s")
    for count in (25_000, 50_000, 100_000, 200_000):
        train, model = folder / "busy.csv", folder / "model.kpm"
        with_a_busy_user(count).to_csv(train, index=False)
        runs = [fit(train, "--no-time"), fit(train, model=model), run(KPCOMPLETE, "predict", model, train)]
        assert "with_time" in runs[1].json, "the second stage was not kept, so this would not time it"
        runs.append(run(KPCOMPLETE, "recommend", model, "--by", "choice", "--user", 0, "--include-rated", "--explain"))
        print_row(f"{count:,}", *(f"{each.seconds:.2f}" for each in runs))


def with_a_busy_user(count: int) -> pd.DataFrame:
    """User 0 rates this many items, and a thousand others rate 20 each. All have moods that change by the week."""
    rng = np.random.default_rng(0)
    users = np.append(np.zeros(count, int), np.repeat(np.arange(1, 1001), 20))
    items, days = np.append(np.arange(count), rng.integers(500, size=20_000)), rng.uniform(0, 365, len(users))
    stars = (3 + np.sin(days + users) + rng.normal(0, 0.7, len(users))).round().clip(1, 5)
    return pd.DataFrame(
        {"user": users, "item": items, "rating": stars, "timestamp": (1.6e9 + 86400 * days).astype(int)}
    )


def main() -> None:
    tables = {each.__name__: each for each in (ratings, holdout, lists, cost)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("splits", type=Path)
    parser.add_argument("tables", nargs="*", help=f"by default all of {', '.join(tables)}")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in args.tables or tables:
            tables[name](args.splits, Path(folder))


if __name__ == "__main__":
    main()
