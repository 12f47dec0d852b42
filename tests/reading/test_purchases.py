"""Logs as shops export them. The headers are those of well-known exports, and the rows are invented."""

import csv
from datetime import UTC, datetime

import pandas as pd
import pytest

from kpcomplete import Completer
from kpcomplete.ratings.convert import as_pairs, as_ratings
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.pairs import open_pairs
from kpcomplete.reading.read import load_ratings, read_ratings
from tests.reading.test_cases import CASES
from tests.support import run

LINES = [
    (order, f"c{order % 7}", 100 + (3 * order + line) % 11, 1 + line) for order in range(500, 530) for line in (0, 1)
]
BY_CUSTOMER = {(customer, str(item)): 1 for _, customer, item, _ in LINES}
BY_ORDER = {(str(order), str(item)): 1 for order, _, item, _ in LINES}
SHOPIFY = """\
Name,Email,Financial Status,Paid at,Total,Created at,Lineitem quantity,Lineitem name,Lineitem sku,Cancelled at
#1001,ann@example.com,paid,2025-01-09 08:00:00 +0100,9.00,2025-01-06 08:00:00 +0100,2,Tea,,
#1001,,,,,,1,"Jam, red",J1,
#1002,bo@example.com,refunded,,9.00,2025-01-07 08:00:00 +0100,1,Tea,,
#1002,bo@example.com,,,,2025-01-07 08:00:00 +0100,1,Soup,S1,
#1003,,paid,,9.00,2025-01-07 09:00:00 +0100,1,Tea,,
#1004,cy@example.com,paid,,9.00,2025-01-08 08:00:00 +0100,1,Tea,,2025-01-08 09:00:00 +0100
#1004,cy@example.com,,,,2025-01-08 08:00:00 +0100,1,Cake,C1,
#1005,bo@example.com,partially_refunded,,9.00,2025-01-09 08:00:00 +0100,1,Cake,C1,
#1005,bo@example.com,,,,2025-01-09 08:00:00 +0100,0,Tea,,
"""


def log(header, row):
    return header + "\n" + "".join(row.format(o=o, c=c, i=i, q=q) + "\n" for o, c, i, q in LINES)


EXPORTS = {
    "Online Retail II": (
        "Invoice,StockCode,Description,Quantity,InvoiceDate,Price,Customer ID,Country",
        "{o},{i},A MUG,{q},2025-01-31 00:00:00,2.5,{c},France",
        BY_CUSTOMER,
    ),
    "bills": ("BillNo;Itemname;Quantity;Date;Price;CustomerID", "{o};{i};{q};31.01.2025 00:00;2,55;{c}", BY_CUSTOMER),
    "Bread Basket": (
        "Transaction,Item,date_time,period_day,weekday_weekend",
        "{o},{i},31-01-2025 00:00,morning,weekend",
        BY_ORDER,
    ),
    "Instacart": ("order_id,product_id,add_to_cart_order,reordered", "{o},{i},{q},0", BY_ORDER),
    "Instacart, joined": ("order_id,user_id,product_id,add_to_cart_order,reordered", "{o},{c},{i},{q},0", BY_CUSTOMER),
    "Ta Feng": (
        "TRANSACTION_DT,CUSTOMER_ID,AGE_GROUP,PIN_CODE,PRODUCT_SUBCLASS,PRODUCT_ID,AMOUNT,ASSET,SALES_PRICE",
        "1/31/2025,{c},45-49,115,110411,{i},{q},24,30",
        BY_CUSTOMER,
    ),
    "H&M": ("t_dat,customer_id,article_id,price,sales_channel_id", "2025-01-31,{c},{i},0.05,2", BY_CUSTOMER),
    "dunnhumby": ("household_key,BASKET_ID,DAY,PRODUCT_ID,QUANTITY,SALES_VALUE", "{c},{o},1,{i},{q},1.39", BY_CUSTOMER),
    "Superstore": (
        "Row ID,Order ID,Ship Date,Order Date,Customer ID,Customer Name,Product ID,Product Name,Sales,Quantity",
        "{o}{q},{o},2/14/2025,1/31/2025,{c},Ann,{i},Desk,9.5,{q}",
        BY_CUSTOMER,
    ),
    "a till with no names": ("Date,Item,Qty,Transaction ID,Customer ID", "2025-01-31,{i},{q},{o},", BY_ORDER),
    "members": ("Member_number,Date,itemDescription", "{c},31-01-2025,{i}", BY_CUSTOMER),
    "three columns": ("customer,product,quantity", "{c},{i},{q}", BY_CUSTOMER),
    "rate and value": ("Customer Code,Item,Qty,Rate,Value", "{c},{i},{q},4,8", BY_CUSTOMER),
}


@pytest.mark.parametrize(("header", "row", "expected"), EXPORTS.values(), ids=EXPORTS)
def test_an_export_is_read_as_purchases(write, cells, header, row, expected):
    path = write(log(header, row))
    ratings, summary = load_ratings(path, times="auto")
    assert (cells(ratings), summary.is_implicit, summary.alarms) == (expected, True, [])
    times = {datetime(2025, 1, 31, tzinfo=UTC).timestamp()} if "2025" in row else None
    assert (None if ratings.times is None else set(ratings.times)) == times
    with open_pairs(path) as pairs:
        assert {item for chunk in pairs for item in chunk.items.distinct} == set(ratings.items.ids)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("order_id,customer,product,quantity,rating", "{o},{c},{i},9,{q}"),
        ("user,item,liking,order_id", "{c},{i},{q},{o}"),
        ("participant,item,response,order", "{c},{i},{q},{o}"),
        ("customer,product,price", "{c},{i},{q}"),
    ],
)
def test_ratings_stay_ratings(read, header, row):
    assert read(log(header, row)) == {(customer, str(item)): q for _, customer, item, q in LINES}


@pytest.mark.parametrize("block", [40, 10**6])
def test_an_orders_first_line_speaks_for_the_rest(write, cells, monkeypatch, block):
    monkeypatch.setattr("kpcomplete.reading.containers.source.BLOCK_BYTES", block)
    header, body = SHOPIFY.split("\n", 1)
    ratings, summary = load_ratings(write(f"{header}\n{body * 9}"), times="auto")
    assert list(cells(ratings)) == [
        ("ann@example.com", "Jam, red"),
        ("ann@example.com", "Tea"),
        ("bo@example.com", "Cake"),
    ]
    assert ratings.times.tolist() == [datetime(2025, 1, day, 7, tzinfo=UTC).timestamp() for day in (6, 6, 9)]
    found = " ".join(summary.notices())
    assert all(
        part in found for part in ("36 lines of returns", "9 lines with no customer", "9 lines with a quantity of 0")
    )


def test_a_till_roll_leaves_out_lines_with_no_item(read, notices):
    text = "Date,Time,Transaction,Item\n" + "".join(f"2025-01-06,08:00,1,{item}\n" for item in ("Tea", "NONE", "Jam"))
    assert (read(text), "1 line with no item" in notices(text)) == ({("1", "Tea"): 1, ("1", "Jam"): 1}, True)


@pytest.mark.parametrize("price", ["-2.50", "-$2.50", "(2.50)", "2.50-"])
def test_with_no_quantity_a_negative_price_is_a_return(read, price):
    assert read(f"receipt,item,price\n1,Tea,$2.50\n2,Jam,{price}\n") == {("1", "Tea"): 1}


@pytest.mark.parametrize("form", ['"{}, {}"', "{}|{}", "\"['{}', '{}']\""])
def test_an_order_may_list_its_items_in_one_cell(read, form):
    text = "order_id,items\n" + "".join(f"{at},{form.format('green tea', item)}\n" for at, item in enumerate("ab"))
    assert list(read(text)) == [("0", "a"), ("0", "green tea"), ("1", "b"), ("1", "green tea")]


@pytest.fixture(scope="module")
def sold():
    frame = pd.read_csv(CASES / "invoice_lines.csv").query("Quantity > 0").dropna()
    return frame.assign(CustomerID=frame.CustomerID.astype(int).astype(str)).groupby(["CustomerID", "StockCode"])


def test_a_quantity_is_a_weight_or_a_rating_if_asked(sold, cells):
    weighted = read_ratings(CASES / "invoice_lines.csv", weights="Quantity").to_frame().set_index(["user", "item"])
    assert (weighted.weight.to_dict(), set(weighted.rating)) == (sold.Quantity.sum().to_dict(), {1})
    rated = read_ratings(CASES / "invoice_lines.csv", columns="CustomerID,StockCode,Quantity")
    assert cells(rated) == sold.Quantity.last().to_dict()
    by_order, _ = load_ratings(CASES / "invoice_lines.csv", ReadOptions(columns="InvoiceNo,Description"))
    assert not any(order.startswith("C") for order in by_order.users.ids)


def test_quantities_in_plain_triplets_may_be_any_number(read):
    assert read("user,item,qty\na,x,0\na,y,-1\n", columns="1,2,3") == {("a", "x"): 0, ("a", "y"): -1}


def test_a_frame_is_read_as_its_file_is():
    frame, path = pd.read_csv(CASES / "invoice_lines.csv"), CASES / "invoice_lines.csv"
    for weights in (None, "Quantity"):
        with pytest.warns(UserWarning, match="purchases.* left out"):
            ratings = as_ratings(frame, weights=weights)
        pd.testing.assert_frame_equal(ratings.to_frame(), read_ratings(path, times=True, weights=weights).to_frame())
    assert set(as_pairs(frame.dropna()).items.distinct) == set(frame.StockCode)


def fitted(tmp_path, name, *options):
    """What the command said, and the ratings that its model holds."""
    said = run("fit", CASES / name, *options, "--alpha", 1, "-o", tmp_path / "m.kpm").err
    return " ".join(said.split()), Completer.load(tmp_path / "m.kpm")


def test_fit_on_invoice_lines(tmp_path, sold):
    said, _ = fitted(tmp_path, "invoice_lines.csv")
    frame = pd.read_csv(CASES / "invoice_lines.csv")
    returns, anonymous = (frame.Quantity < 0).sum(), frame[frame.Quantity > 0].CustomerID.isna().sum()
    assert sold.ngroups == 114
    for part in ("114 ratings, 30 users", f"{returns} lines of returns", f"{anonymous} lines with no customer"):
        assert part in said


def test_fit_on_a_till_roll(tmp_path):
    said, _ = fitted(tmp_path, "till_roll.csv")
    assert all(part in said for part in ("281 ratings, 120 users", "user = 'Transaction'"))


@pytest.mark.parametrize("options", [[], ["--format", "baskets"]])
def test_fit_on_baskets(tmp_path, options):
    said, model = fitted(tmp_path, "baskets.csv", *options)
    with (CASES / "baskets.csv").open() as file:
        baskets = list(csv.reader(file))
    assert "281 ratings, 120 users" in said
    assert set(model.recommend("2", 99).item) == {item for basket in baskets for item in basket} - set(baskets[1])


def test_fit_on_dates_with_the_day_first(tmp_path, cells):
    assert "7 ratings" in fitted(tmp_path, "day_first.csv", "--duplicates", "newest")[0]
    assert cells(read_ratings(CASES / "day_first.csv", duplicates="newest"))["ann", "Amber"] == 5


def test_an_amount_that_is_not_taken_as_the_rating_is_named(notices):
    assert "--columns user,item,amount" in notices(log("user,item,amount,date", "{c},{i},{q},2025-01-31"))


def test_a_survey_of_customers_is_no_log(read):
    rows = "".join(f"c{at},{at % 5 + 1},{at % 4 + 1},{at % 3 + 1},2,3\n" for at in range(40))
    assert read("Customer,Product,Quantity,Quality,Service,Speed\n" + rows)["c7", "Product"] == 3


def test_a_log_with_nothing_left_says_why(refusal):
    assert "left out 1 line of returns" in refusal("customer,product,quantity\nann,tea,-1\n")
