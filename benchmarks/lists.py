"""The quality of top-10 lists, beside EASE and iALS, and what lists cost.

    python benchmarks/lists.py SPLITS [--no-peers]

Our settings come from the training ratings alone. Each peer is shown at its best setting on the test ratings, trained
on every rating or on the likes alone, whichever does better. All lists are scored here, apart from the product's code.
"""

import argparse
import io
import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp
from common import KPCOMPLETE, fit, middle, print_header, print_row, run, split_files

LIKES = {"ml100k-u1": 4, "ml1m": 4, "mlsmall": 4, "filmtrust": 3.5, "tweetings": 8}
TOP = 10
DISCOUNTS = 1 / np.log2(2 + np.arange(TOP))

Scores = Callable[[np.ndarray], np.ndarray]


class Split:
    def __init__(self, train: Path, test: Path, like: float) -> None:
        seen, unseen = (pd.read_csv(path, dtype={"user": str, "item": str}) for path in (train, test))
        self.users, self.items = (pd.Index(seen[side].unique()) for side in ("user", "item"))
        self.rated, self.liked = (self._matrix(each) for each in (seen, seen[seen.rating >= like]))
        self.wanted = unseen[unseen.rating >= like].groupby("user").item.agg(set).to_dict()

    def ndcg(self, lists: dict[str, list[str]]) -> float:
        gains = [
            DISCOUNTS[: len(lists[user])] @ [item in likes for item in lists[user]] / DISCOUNTS[: len(likes)].sum()
            for user, likes in self.wanted.items()
        ]
        return float(np.mean(gains))

    def lists(self, scores: Scores | None) -> dict[str, list[str]]:
        """With no scores, and for a user whom a peer knows nothing of, the most liked items."""
        popularity, names, lists = self.liked.sum(axis=0), list(self.wanted), {}
        for first in range(0, len(names), 1000):
            users = self.users.get_indexer(names[first : first + 1000])
            table = scores(users) if scores else np.zeros((len(users), len(self.items)))
            table[(users < 0) | ~table.any(axis=1)] = popularity
            table[(self.rated[users].toarray() > 0) & (users >= 0)[:, None]] = -np.inf
            best = np.argpartition(-table, TOP, axis=1)[:, :TOP]
            best = np.take_along_axis(best, np.argsort(-np.take_along_axis(table, best, 1), axis=1), 1)
            lists |= dict(zip(names[first : first + 1000], self.items.to_numpy()[best].tolist(), strict=True))
        return lists

    def _matrix(self, frame: pd.DataFrame) -> sp.csr_array:
        cells = self.users.get_indexer(frame.user).astype(np.int32), self.items.get_indexer(frame.item).astype(np.int32)
        return sp.csr_array((np.ones(len(frame), np.float32), cells), shape=(len(self.users), len(self.items)))


def ease(pattern: sp.csr_array) -> Iterator[Scores]:
    from scipy.linalg import inv

    gram = (pattern.T @ pattern).toarray()
    for ridge in (30, 100, 300, 1000):
        weights = inv(gram + ridge * np.eye(len(gram), dtype=np.float32), overwrite_a=True, check_finite=False)
        weights /= -weights.diagonal()
        np.fill_diagonal(weights, 0)
        weights = np.ascontiguousarray(weights)
        yield lambda users, weights=weights: pattern[users] @ weights


def ials(pattern: sp.csr_array) -> Iterator[Scores]:
    from implicit.cpu.als import AlternatingLeastSquares
    from threadpoolctl import threadpool_limits

    for factors, ridge, confidence in product((16, 64, 128), (3, 10, 30, 60), (1, 3)):
        with threadpool_limits(1, "blas"):
            model = AlternatingLeastSquares(factors, ridge, confidence, random_state=0)
            model.fit(sp.csr_matrix(pattern), show_progress=False)
        yield lambda users, model=model: model.user_factors[users] @ model.item_factors.T


def ours(model: Path, test: Path, by: str) -> dict[str, list[str]]:
    rows = pd.read_csv(io.StringIO(run(KPCOMPLETE, "recommend", model, "--by", by, "--test", test).output), dtype=str)
    return rows.groupby("user").item.agg(list).to_dict()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("splits", type=Path)
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    peers, ratios = [] if args.no_peers else [ials, ease], []
    names = ["iALS", "EASE", "`choice` over the better peer"][: 3 * bool(peers)]
    print_header("split (like)", "`--by choice`", "`--by rating`", "most liked", *names, "one list: choice over rating")
    for name, like in LIKES.items():
        train, test = split_files(args.splits, name)
        split = Split(train, test, like)
        with tempfile.TemporaryDirectory() as folder:
            fit(train, model=(model := Path(folder, "model.kpm")))
            scores = [split.ndcg(ours(model, test, by)) for by in ("choice", "rating")] + [
                split.ndcg(split.lists(None))
            ]
            command = KPCOMPLETE, "recommend", model, "--user", split.users[0], "--by"
            runs = [[run(*command, by) for by in ("choice", "rating")] for _ in range(5)]
        for tool in peers:
            scores.append(
                max(split.ndcg(split.lists(each)) for data in (split.rated, split.liked) for each in tool(data))
            )
        ratios += [scores[0] / max(scores[3:])] if peers else []
        by_choice, by_rating = (middle(each).seconds for each in zip(*runs, strict=True))
        print_row(f"{name} ({like})", *(f"{each:.3f}" for each in scores + ratios[-1:]), f"{by_choice / by_rating:.2f}")
    if ratios:
        print(f"\nOn average `choice` is {np.mean(ratios):.3f} times the better peer.")


if __name__ == "__main__":
    main()
