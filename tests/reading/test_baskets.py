"""A basket on each line, in the forms that such files are shared in."""

import numpy as np
import pytest

from kpcomplete.reading.options import Format
from kpcomplete.reading.read import read_ratings

GOODS = ["whole milk", "rolls/buns", "pip fruit", "long life bakery product", "soda", "tea", "root vegetables", "ham"]
RANDOM = np.random.default_rng(0)
BASKETS = [RANDOM.choice(GOODS, RANDOM.integers(1, 7), replace=False).tolist() for _ in range(60)]
NAMES = ",".join(f"Item {at}" for at in range(1, 7))


def text(line, header=""):
    return header + "".join(line(at, basket) + "\n" for at, basket in enumerate(BASKETS, 1))


def padded(basket, gap=""):
    return ",".join([*basket, *[gap] * (6 - len(basket))])


def expected(user=str, item=str):
    return {(user(at), item(good)): 1 for at, basket in enumerate(BASKETS, 1) for good in basket}


FORMS = {
    "ragged": text(lambda _, basket: ",".join(basket)),
    "spaced": text(lambda _, basket: " ; ".join(basket) + ";"),
    "tabs": text(lambda _, basket: "\t".join(basket)),
    "padded": text(lambda _, basket: padded(basket)),
    "pandas": text(lambda _, basket: padded(basket, "NaN"), "0,1,2,3,4,5\n"),
    "counted": text(lambda _, basket: f"{len(basket)},{padded(basket)}", f"Item(s),{NAMES}\n"),
    "quoted": text(lambda _, basket: f'"{",".join(basket)}"'),
    "named lists": text(lambda _, basket: f'"{{{",".join(basket)}}}"', "items\n"),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("stated", [None, Format.BASKETS])
@pytest.mark.usefixtures("small_blocks")
def test_each_line_is_a_user(read, content, stated):
    assert read(content, format=stated) == expected()


@pytest.mark.parametrize("label", ["7{}", "T{}"])
@pytest.mark.parametrize("header", ["", f"basket_id,{NAMES}\n"])
def test_a_leading_id_is_the_user(read, label, header):
    content = text(lambda at, basket: ",".join([label.format(at), *basket]), header)
    assert read(content, format=Format.BASKETS) == expected(label.format)


def test_an_id_in_words_is_named_by_an_option(read):
    content = text(lambda at, basket: ",".join(["x" * at, *basket]))
    assert read(content, format=Format.BASKETS, id_column="1") == expected(lambda at: "x" * at)


def test_a_leading_date_is_the_time(write, cells):
    content = text(lambda at, basket: ",".join([f"1970-01-01 00:00:{at - 1:02}", *basket]))
    ratings = read_ratings(write(content), format="baskets", times=True)
    assert cells(ratings) == expected()
    assert ratings.times.tolist() == ratings.rows.tolist()


def test_numbered_items_need_the_option(read, refusal):
    content = text(lambda _, basket: " ".join(str(GOODS.index(good)) for good in basket) + " ")
    assert "--format baskets" in refusal(content)
    assert read(content, format=Format.BASKETS) == expected(item=lambda good: str(GOODS.index(good)))
    assert "--format baskets" in refusal("11,12\n13,11,14\n12,15\n14,12,11\n" * 3)


def test_a_space_inside_an_item_is_no_separator(read):
    found = read("whole milk\n" * 9 + "pip fruit,tea\n", format=Format.BASKETS)
    assert {item for _, item in found} == {"whole milk", "pip fruit", "tea"}
