import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from kpcomplete.ratings.convert import as_pairs, as_ratings
from kpcomplete.ratings.vocabulary import Vocabulary, id_text
from kpcomplete.reading.read import read_ratings
from kpcomplete.support.errors import InputError

FRAME = pd.DataFrame({"user": [10, 2, 2, 10, 3], "item": [7, 7, 8, 7, 9], "rating": [1, 0, 4.5, 2, np.nan]})
PAIRS = FRAME[["user", "item"]]


def cells(ratings):
    return {(user, item): rating for user, item, rating in ratings.to_frame().iloc[:, :3].itertuples(index=False)}


@pytest.mark.parametrize("value", [12, 12.0, "12.0", " 12 ", b"12", np.int8(12), np.float32(12), "1.2e+01", "12\xa0"])
def test_spellings_of_one_id(value):
    assert id_text(value) == "12"


@pytest.mark.parametrize("text", ["007", "007.0", "NA", "nan", "1.10", "1e5", "1.23457E+11", "9" * 20, "a b"])
def test_ids_that_stay(text):
    assert id_text(text) == text


def test_vocabulary():
    assert Vocabulary(["b", "a"]).find(iter(["a", "c", "b"])).tolist() == [1, -1, 0]


@pytest.mark.parametrize(
    ("data", "y"),
    [
        (FRAME, None),
        (FRAME.convert_dtypes(), None),
        (FRAME.astype({"user": "category", "item": str}), None),
        (FRAME.set_axis(["userId", "movieId", "Rating"], axis=1).iloc[:, ::-1], None),
        (pd.DataFrame(FRAME.to_numpy()), None),
        (PAIRS, FRAME["rating"]),
        (PAIRS.to_numpy(float), FRAME["rating"].tolist()),
        (PAIRS.to_numpy().tolist(), FRAME["rating"].to_numpy()),
    ],
)
def test_columns(data, y):
    ratings = as_ratings(data, y)
    assert list(cells(ratings).items()) == [(("2", "7"), 0), (("2", "8"), 4.5), (("10", "7"), 2)]
    assert ratings.shape == (2, 2)


@pytest.mark.parametrize(
    "matrix",
    [
        np.array([[np.nan, 0, np.nan], [np.nan] * 3, [3, np.nan, np.nan]]),
        np.ma.masked_equal([[9, 0, 9], [9, 9, 9], [3, 9, 9]], 9),
        scipy.sparse.coo_array(([1, 0, 3], ([2, 0, 2], [0, 1, 0])), shape=(3, 3)),
        scipy.sparse.csc_matrix(([3, 0], ([2, 0], [0, 1])), shape=(3, 3)),
    ],
)
def test_matrices_keep_their_shape_and_zeros(matrix):
    ratings = as_ratings(matrix)
    assert (cells(ratings), ratings.shape) == ({("0", "1"): 0, ("2", "0"): 3}, (3, 3))
    sparse = ratings.to_sparse()
    assert (sparse.nnz, sparse.toarray().tolist()) == (2, [[0, 0, 0], [0, 0, 0], [3, 0, 0]])


@pytest.mark.parametrize(
    ("data", "y", "cause"),
    [
        (PAIRS.set_axis(["a", "b"], axis=1), None, "rating"),
        (PAIRS, [1, 2], "one rating for each"),
        (FRAME.assign(rating="good"), None, "real numbers"),
        (FRAME.assign(rating=np.inf), None, "finite"),
        (FRAME.assign(user=None), None, "missing"),
        (pd.DataFrame(np.ones((3, 9))), None, "to_numpy"),
        (np.ones(3), None, "shape"),
        (np.ones((2, 3)), [1, 2], "shape"),
        (np.full((2, 2), np.nan), None, "no ratings"),
    ],
)
def test_unusable_data(data, y, cause):
    with pytest.raises(InputError, match=cause):
        as_ratings(data, y)


def test_a_file_and_its_frame_agree(samples):
    from_file = read_ratings(samples / "ratings.csv", times=True)
    frame = pd.read_csv(samples / "ratings.csv").sort_values(["user", "item"], ignore_index=True)
    np.testing.assert_array_equal(from_file.to_frame().to_numpy(float), frame)
    dated = frame.assign(timestamp=pd.to_datetime(frame["timestamp"], unit="s", utc=True))
    pd.testing.assert_frame_equal(as_ratings(dated[::-1]).to_frame(), from_file.to_frame())
    chosen = from_file.select(from_file.values == 5)
    assert (chosen.shape, chosen.times.tolist()) == ((300, 200), frame.query("rating == 5")["timestamp"].tolist())


def test_pairs_keep_their_order():
    pairs = as_pairs([(12.0, "007"), ("a", 7), ("12", "007")])
    assert [pairs.users.distinct[code] for code in pairs.users.codes] == ["12", "a", "12"]
    assert [pairs.items.distinct[code] for code in pairs.items.codes] == ["007", "7", "007"]
    assert len(as_pairs([])) == 0


@pytest.mark.parametrize("seed", range(20))
def test_repeats_keep_the_last_among_empty_rows_and_rows_that_share_a_column(seed):
    rng = np.random.default_rng(seed)
    rows, cols, values = rng.integers(0, 9, 12), rng.integers(0, 2, 12), rng.normal(size=12)
    ratings = as_ratings(scipy.sparse.coo_array((values, (rows, cols)), shape=(9, 3)))
    expected = {(str(row), str(col)): value for row, col, value in zip(rows, cols, values, strict=True)}
    assert list(cells(ratings).items()) == sorted(expected.items())
    assert ratings.rows.dtype == ratings.cols.dtype == np.int32
