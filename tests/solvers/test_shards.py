"""Ratings in five shards answer as the whole matrix does, though each shard has a range and levels of its own."""

import numpy as np
import pytest

from kpcomplete import Completer
from kpcomplete.fitting.data import levels_of
from kpcomplete.ratings.convert import from_matrix
from kpcomplete.solvers import pattern_svd
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.objective import Objective
from kpcomplete.solvers.shards import local, matrix
from kpcomplete.solvers.shards.ratings import ShardedRatings
from tests.support import low_rank

RATINGS = np.round(low_rank(60, 12) + np.arange(60)[:, None] / 5)
IS_RATED = ~np.isnan(RATINGS)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, RATINGS.shape)


@pytest.fixture
def data(monkeypatch):
    monkeypatch.setattr(local, "_shard_count", lambda *_: 5)
    sharded = ShardedRatings.of(from_matrix(RATINGS, WEIGHTS))
    assert sharded.shards.shard_count == 5
    return sharded


@pytest.mark.parametrize("is_stacked_by_threads", [False, True])
def test_sums_and_products_take_in_every_shard(data, monkeypatch, is_stacked_by_threads):
    if is_stacked_by_threads:
        monkeypatch.setattr(matrix, "_MIN_NUMBERS_TO_SHARE", 0)
    dense, rng = np.nan_to_num(WEIGHTS * RATINGS), np.random.default_rng(1)
    left, right = rng.normal(size=(60, 3)), rng.normal(size=(12, 3))
    assert data.shards.times(right) == pytest.approx(dense @ right)
    assert data.shards.transposed_times(left) == pytest.approx(dense.T @ left)
    assert data.mean_weight == pytest.approx(WEIGHTS[IS_RATED].mean())


def test_each_shard_applies_its_own_users_rows_of_the_basis(data):
    rng = np.random.default_rng(1)
    bases = [Basis(rng.uniform(0.5, 2, count), rng.normal(size=(count, 4))) for count in (60, 12)]
    a, b = (np.hstack([np.diag(basis.weights), basis.features]) for basis in bases)
    left, right, biases, ridge = rng.normal(size=(64, 3)), rng.normal(size=(16, 3)), rng.normal(size=72), rng.random(72)
    misses = np.nan_to_num(a @ left @ right.T @ b.T + biases[:60, None] + biases[60:] - RATINGS)
    pull, in_factors, in_biases = WEIGHTS * misses, np.empty((80, 3)), np.empty(72)
    value = Objective(data.shards, *bases, ridge).at_factors(np.vstack([left, right]), biases, in_factors, in_biases)
    assert value == pytest.approx((np.sum(pull * misses) + ridge @ biases**2) / 2)
    assert in_factors == pytest.approx(np.vstack([a.T @ pull @ b @ right, b.T @ pull.T @ a @ left]))
    assert in_biases == pytest.approx(np.append(pull.sum(axis=1), pull.sum(axis=0)) + ridge * biases)


def test_leverages_are_the_diagonal_of_the_hat_matrix():
    rng = np.random.default_rng(1)
    counts, features = rng.integers(0, 9, 40).astype(float), rng.normal(size=(40, 5))
    features[:, 3], features[1:, 0], counts[0] = features[:, 2], 0, 3
    weighted = np.sqrt(counts)[:, None] * features
    leverages = Basis(np.ones(40), features).leverages(counts)
    assert leverages == pytest.approx(np.diag(weighted @ np.linalg.pinv(weighted)))
    assert leverages[0] == pytest.approx(1)


def test_ranges_and_levels_are_those_of_all_the_ratings(data):
    assert data.extremes == (np.nanmin(RATINGS), np.nanmax(RATINGS))
    assert levels_of(data).tolist() == np.unique(RATINGS[IS_RATED]).tolist()
    scaled = Completer(model="biased", scale="items").fit(RATINGS)
    whole_range = scaled.predict_interval([(0, item) for item in range(12)], 0.9999)
    assert np.array_equal(whole_range, [np.nanmin(RATINGS, axis=0), np.nanmax(RATINGS, axis=0)])


def test_held_out_positions_split_the_ratings_exactly(data):
    is_held = np.arange(len(data)) % 7 == 3
    held, rest = data.at(np.flatnonzero(is_held)), data.without(np.flatnonzero(is_held))
    for found, which in ((held, is_held), (rest.at(np.arange(len(rest))), ~is_held)):
        wanted = np.column_stack([*np.nonzero(IS_RATED), RATINGS[IS_RATED], WEIGHTS[IS_RATED]])[which]
        assert np.array_equal(np.column_stack([found.rows, found.cols, found.values, found.weights]), wanted)


def test_the_digest_changes_with_any_last_rating_or_weight(data):
    is_last = np.arange(RATINGS.size).reshape(RATINGS.shape) == np.flatnonzero(IS_RATED)[-1]
    given = (RATINGS, WEIGHTS), (RATINGS + is_last, WEIGHTS), (RATINGS, WEIGHTS + is_last)
    is_same = [ShardedRatings.of(from_matrix(*each)).digest() == data.digest() for each in given]
    assert is_same == [True, False, False]


def test_a_sample_of_the_users_gives_the_singular_values_of_all(monkeypatch):
    """Users come in threes that rated alike, so every third one stands for the rest exactly."""
    is_rated, scales = np.repeat(IS_RATED, 3, axis=0), (np.full(180, 0.3), np.linspace(1, 2, 12))
    monkeypatch.setattr(pattern_svd, "_ENOUGH_ENTRIES", int(0.4 * is_rated.sum()))
    shards = local.LocalShards.of(from_matrix(np.where(is_rated, 1.0, np.nan)))
    _, values = pattern_svd.top_of_pattern(shards, *scales, np.eye(12, dtype=np.float32), 1)
    assert values == pytest.approx(np.linalg.svd(np.outer(*scales) * is_rated)[1], rel=1e-3)
