import gzip
import io

import numpy as np
import pytest

from kpcomplete.reading.numbers import read_array
from kpcomplete.support.errors import InputError

MATRIX = [[1.5, -2], [0, 4]]


def npy(array):
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("3 1.5 1.4 0.1\n", [[3, 1.5, 1.4, 0.1]]),
        ("-3, 1e-2", [[-3, 0.01]]),
        ("3,1,2", [[3, 1, 2]]),
        ("7", [[7]]),
        ("x\n1\n \n2\n", [[1], [2]]),
        ("# note\n 1.5  -2\n 0\t4\n\n", MATRIX),
        ("1,5;-2\n0;4\n;\n", MATRIX),
        (",a,b\nr,1.5,-2\ns,0,4\n", MATRIX),
        ("1.5,-2\r\n0,4\r\n".encode("utf-16"), MATRIX),
        (gzip.compress(npy(MATRIX)), MATRIX),
        (npy([1, 2]), [[1, 2]]),
        ("%%MatrixMarket matrix array real general\n2 2\n1.5\n0\n-2\n4\n", MATRIX),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 3\n", [[0, 3], [3, 0]]),
    ],
    ids=range(13),
)
def test_forms(write, content, expected):
    array = read_array(write(content))
    assert (array.dtype, array.tolist()) == (np.float64, expected)


@pytest.mark.parametrize("separator", [" ", ",", ", ", "\n"])
def test_digits_read_back_exactly(write, separator):
    rng = np.random.default_rng(0)
    values = (rng.normal(size=20_000) * 10.0 ** rng.integers(-300, 300, 20_000)).tolist()
    assert read_array(write(separator.join(map(repr, values)))).ravel().tolist() == values


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no numbers"),
        ("1 nan 2", "line 1: 'nan'"),
        ("nan\n1\n", "line 1: 'nan'"),
        ("inf\n1\n", "line 1: 'inf'"),
        ("1,,2", "line 1: ''"),
        ("1,2\n,\n3,4\n", "line 2: has a row of empty"),
        ("1 2\n3 x\n", "line 2: 'x'"),
        ("1 2\n3\n", "line 2: has 1 value"),
        ("1,2\n\n3,4,5\n", "line 3: has 3 values"),
        (npy([1, np.nan]), "column 2 is nan"),
        (npy([]), "no numbers"),
        (npy(np.ones((2, 2, 2))), "3-dimensional"),
        (npy(np.array([{}], dtype=object)), "object"),
        (npy(MATRIX)[:-3], "truncated"),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n", "Matrix Market"),
        ("%%MatrixMarket matrix coordinate real general\n900000 900000 1\n1 1 1\n", "limit"),
    ],
    ids=range(16),
)
def test_faults(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_array(write(content))
