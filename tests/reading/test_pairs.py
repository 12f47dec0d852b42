import numpy as np
import pytest

from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.pairs import open_pairs
from kpcomplete.support.errors import InputError


def stream(path, **options):
    with open_pairs(path, ReadOptions(**options)) as pairs:
        chunks = list(pairs)
    found = [
        (chunk.users.distinct[user], chunk.items.distinct[item])
        for chunk in chunks
        for user, item in zip(chunk.users.codes, chunk.items.codes, strict=True)
    ]
    assert pairs.summary.count == len(found)
    return found, chunks


@pytest.mark.parametrize(
    "text",
    [
        "2,007\n1,5\n2.0,007\n",
        "2 007\n1 5\n2 007\n",
        "item,user\n007,2\n5,1\n007,2\n",
        "a,b\n2,007\n1,5\n2,007\n",
        ",user,item\n0,2,007\n1,1,5\n2,2,007\n",
        "user,item,note\n2,007,x\n1,5,y\n2,007,z\n",
        "2,007,881250949\n1,5,881250949\n2,007,881250949\n",
        "007:\n2\n5:\n1\n007:\n2\n",
        "007:\n2,2005-01-01\n5:\n1,2005-01-01\n007:\n2,2005-01-01\n",
    ],
)
def test_bare_pairs_come_through_in_order(write, text):
    found, [chunk] = stream(write(text))
    assert found == [("2", "007"), ("1", "5"), ("2", "007")]
    assert chunk.values is None
    assert sorted(chunk.users.distinct) == ["1", "2"]


@pytest.mark.parametrize("text", ["John Smith,Toy Story 2\n", "John Smith\tToy Story 2\nann\t7\nbob\t8\n"])
def test_a_first_pair_of_words_is_not_lost(write, text):
    assert stream(write(text))[0][0] == ("John Smith", "Toy Story 2")


@pytest.mark.usefixtures("small_blocks")
def test_every_row_comes_through_a_block_at_a_time(write):
    rows = [(str(row % 7), f"i{row % 5}", row % 4 or "") for row in range(500)]
    found, chunks = stream(write("".join(f"{user},{item},{value}\n" for user, item, value in rows)))
    assert found == [row[:2] for row in rows]
    assert max(map(len, chunks)) < 100
    np.testing.assert_array_equal(
        np.concatenate([chunk.values for chunk in chunks]), [row[2] or np.nan for row in rows]
    )


@pytest.mark.parametrize("header", ["user,item\n", "userId,movieId,rating,timestamp\n"])
def test_a_header_alone_gives_no_chunks(write, header):
    assert stream(write(header)) == ([], [])


def test_a_wide_table_gives_its_rated_cells(write):
    assert stream(write(",a,b\nann,,1\nbob,,3\ncy,2,\n"))[0] == [("ann", "b"), ("bob", "b"), ("cy", "a")]


def test_a_short_row_stops_the_stream(write):
    path = write("1,2\n3\n4,5\n")
    with pytest.raises(InputError, match="line 2"):
        stream(path)
    assert stream(path, skip_bad_lines=True)[0] == [("1", "2"), ("4", "5")]
