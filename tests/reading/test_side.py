import gzip

import pandas as pd
import pytest

from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.side import read_side_table
from kpcomplete.support.errors import InputError

IDS, COLUMNS = ["007", "12", "12"], {"kind": ["a|b", "", "c"], "price": ["1.5", "2", ""]}
FRAME = pd.DataFrame({"kind": ["a|b", None, "c"], "item_id": IDS, "price": [1.5, 2, None]})


@pytest.mark.parametrize(
    "content",
    [
        "code,kind,price\n007,a|b,1.5\n12.0,NA,2\n12, c ,\n",
        "Stock list\n\nkind;id;price\na|b;007;1,5\n;12;2\nc;12;n/a\n".encode("utf-16"),
        gzip.compress(FRAME.to_csv(float_format="%g").encode()),
        FRAME.to_parquet(),
        '{"kind":["a","b"],"asin":"007","price":1.5}\n{"asin":12,"price":2}\n{"asin":12,"kind":"c"}\n',
    ],
    ids=range(5),
)
def test_every_form_gives_the_same_table(write, content):
    ids, columns, summary = read_side_table(write(content), "item")
    assert (ids, columns) == (IDS, COLUMNS)
    assert "3 rows" in summary.line()


def test_a_folder_of_parts(tmp_path):
    FRAME.to_parquet(tmp_path, partition_cols=["kind"])
    ids, columns, _ = read_side_table(tmp_path, "item")
    assert sorted(zip(ids, columns["kind"], strict=True)) == sorted(zip(IDS, COLUMNS["kind"], strict=True))


@pytest.mark.parametrize(
    ("text", "side", "ids", "names"),
    [
        ("1::Up (2009)::A|B\n2::Big (1988)::A\n", "item", ["1", "2"], ["title", "genres"]),
        ("1::F::1::10::04806\n2::M::56::16::70072\n", "user", ["1", "2"], ["gender", "age", "occupation", "zip code"]),
        ("1|24|M|cook|85711\n2|53|F|other|T8H1N\n", "user", ["1", "2"], ["age", "gender", "occupation", "zip code"]),
        ("a,red,3\nb,blue,4\n", "item", ["a", "b"], ["column 2", "column 3"]),
        ("a,red\nb,blue\nc,red\n", "item", ["a", "b", "c"], ["column 2"]),
        ("code,title,tag,tag\nx,Up,a,b\ny,Big,c,d\n", "item", ["x", "y"], ["title", "tag", "tag (2)"]),
        ("userId,movieId,tag\n1,5,fun\n1,6,dull\n", "item", ["5", "6"], ["userId", "tag"]),
    ],
)
def test_ids_and_names(write, text, side, ids, names):
    found, columns, _ = read_side_table(write(text), side)
    assert (found, list(columns)) == (ids, names)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "no rows"), ("id\n1\n2\n", "no column beside"), ("id,a\n1,x\n,y\n", "line 3: there is no item")],
)
def test_faults(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_side_table(write(text), "item")


def test_options_choose_the_columns(write):
    options = ReadOptions(id_column="b", ignore=("c",))
    assert read_side_table(write("a,b,c\n1,x,2\n3,y,4\n"), "user", options)[:2] == (["x", "y"], {"a": ["1", "3"]})


@pytest.mark.parametrize(
    ("name", "side", "count", "width", "first"),
    [
        ("ml-100k/u.item", "item", 1682, 23, {"release date": "01-Jan-1995", "Comedy": "1", "Western": "0"}),
        ("ml-100k", "user", 943, 4, {"age": "24", "occupation": "technician"}),
        ("ml-1m/movies.dat", "item", 3883, 2, {"title": "Toy Story (1995)"}),
        ("ml-1m/users.dat", "user", 6040, 4, {"gender": "F", "zip code": "48067"}),
        ("ml-latest-small/movies.csv", "item", 9742, 2, {"title": "Toy Story (1995)"}),
        ("movietweetings/movies.dat", "item", 10_506, 2, {"genres": "Crime|Drama"}),
    ],
)
def test_movielens_as_distributed(real_data, name, side, count, width, first):
    ids, columns, summary = read_side_table(real_data / name, side)
    assert (len(set(ids)), len(columns), summary.bad_lines) == (count, width, 0)
    assert {name: columns[name][0] for name in first} == first
