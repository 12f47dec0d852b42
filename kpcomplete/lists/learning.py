"""Fit `Choice`: the top of the pattern's SVD, cut where held-out ratings say that lists are best."""

from dataclasses import replace

import numpy as np

from kpcomplete.lists.choice import Choice, item_damping, user_damping
from kpcomplete.model.history import History
from kpcomplete.model.holdout import MIN_RATINGS_TO_SPLIT, split_for_validation
from kpcomplete.model.model import Model
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.pattern_svd import top_of_pattern
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats
from kpcomplete.support.threads import using_threads

_KEPT = (2, 4, 8, 16, 32, 64, 128, 256)
_ALWAYS_TRIED, _RATINGS_PER_VECTOR = 32, 350
_EXTRA_VECTORS = 12
_STEPS = 3
_USERS_TO_JUDGE, _RATINGS_PER_JUDGE = 6000, 40
# Lists seldom reach past the most rated items.
_ITEMS_TO_JUDGE = 1200
_TOP, _NEAR_TIE = 30, 0.99


def widest_svd(ratings: int, shape: tuple[int, int]) -> int:
    worth_trying = [kept for kept in _KEPT if kept <= max(_ALWAYS_TRIED, ratings / _RATINGS_PER_VECTOR)]
    return min(worth_trying[-1] + _EXTRA_VECTORS, *shape)


def learn_choice(data: ShardedRatings, seed: int) -> Choice:
    most = widest_svd(len(data), data.shards.shape)
    start: Floats = np.random.default_rng(seed).standard_normal((len(data.items), most), dtype=np.float32)
    kept, (low, high) = max(1, most // 2), data.extremes
    mean_weight = data.mean_weight if low == high and data.shards.layout.has_weights else None
    if len(data) >= MIN_RATINGS_TO_SPLIT:
        training, held = split_for_validation(data, seed)
        start, values = _spectrum(training, start, _STEPS, mean_weight)
        kept = _best_count(training, held, start, values, mean_weight)
    vectors, values = _spectrum(data, start[:, : kept + _EXTRA_VECTORS], 2, mean_weight)
    return replace(_cut(data, vectors, values, kept), is_weighted=mean_weight is not None)


def choice_like(choice: Choice, data: ShardedRatings, mean_weight: float, seed: int) -> Choice:
    """One of the same size and kind for other ratings. It starts from nothing, so it knows only those."""
    kept, width = len(choice.values), min(len(choice.values) + _EXTRA_VECTORS, *data.shards.shape)
    start = np.random.default_rng(seed).standard_normal((len(data.items), width), dtype=np.float32)
    vectors, values = _spectrum(data, start, _STEPS, mean_weight if choice.is_weighted else None)
    return replace(_cut(data, vectors, values, kept), is_weighted=choice.is_weighted)


def with_choice(model: Model) -> Model:
    """The model, with its `Choice` made from its ratings if it was saved without one."""
    if model.part(Choice):
        return model
    history = model.history
    ratings = Ratings(model.users, model.items, history.users, history.items.astype(np.int32), history.offsets)
    with using_threads(None):
        return model.with_parts(learn_choice(ShardedRatings.of(ratings), model.settings.seed))


def _spectrum(data: ShardedRatings, start: Floats, steps: int, mean_weight: float | None) -> tuple[Floats, Floats]:
    by_user, by_item = data.shards.counts
    return top_of_pattern(data.shards, user_damping(by_user), item_damping(by_item), start, steps, mean_weight)


def _cut(data: ShardedRatings, vectors: Floats, values: Floats, kept: int) -> Choice:
    threshold = float(values[kept]) if kept < len(values) else float(values[-1]) / 2
    scales = item_damping(np.append(data.shards.counts[1], 0))
    return Choice(np.pad(vectors[:, :kept], ((0, 1), (0, 0))), scales, values[:kept], threshold)


def _best_count(
    training: ShardedRatings, held: Ratings, vectors: Floats, values: Floats, mean_weight: float | None
) -> int:
    """The number of values whose lists put the most held-out, well-liked items near the top.

    The measure is each user's DCG at 30 over the root of their number of likes, summed over a sample of users.
    """
    items, column_of = np.argsort(-training.shards.counts[1])[:_ITEMS_TO_JUDGE], np.full(len(held.items), -1)
    column_of[items] = np.arange(len(items))
    liked = held.select(
        (held.values >= held.values.mean() - 1e-12 * abs(held.values.mean())) & (column_of[held.cols] >= 0)
    )
    users, most = np.unique(liked.rows), min(_USERS_TO_JUDGE, max(2000, len(training) // _RATINGS_PER_JUDGE))
    users = users[:: 1 + len(users) // most]
    seen, liked = training.by(users), liked.select(np.isin(liked.rows, users))
    owners, queries = np.searchsorted(users, seen.rows), np.searchsorted(users, liked.rows)
    history = History.of(np.bincount(owners, minlength=len(users)), {"items": seen.cols})
    if mean_weight and seen.weights is not None:
        history = history.with_column("weights", seen.weights / mean_weight)
    widest, is_judged = _cut(training, vectors, values, len(values)), column_of[seen.cols] >= 0
    tastes = history.summed(np.arange(len(users)), widest.encoder, weighted=True)

    def gain(kept: int) -> float:
        picks = tastes[:, :kept] @ _cut(training, vectors, values, kept).decoder[items].T
        picks[owners[is_judged], column_of[seen.cols[is_judged]]] = -np.inf
        top = min(_TOP, len(items))
        best = np.partition(picks, -top, axis=1)[:, -top:]
        ranks = (best[queries] >= picks[queries, column_of[liked.cols], None]).sum(axis=1).clip(1)
        return float(np.sum((ranks < top) / np.log2(1 + ranks) / np.sqrt(np.bincount(queries)[queries])))

    gains: dict[int, float] = {}
    for kept in reversed([kept for kept in _KEPT if kept < len(values)]):
        gains[kept] = gain(kept)
        if max(gains, key=gains.__getitem__) >= 4 * kept:
            break
    # The refit has more ratings, which support more values, so a near tie goes to the larger number.
    return max((kept for kept, each in gains.items() if each >= _NEAR_TIE * max(gains.values())), default=1)
