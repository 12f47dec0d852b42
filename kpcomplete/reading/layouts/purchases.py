"""A shop's log, with a line for each item of an invoice or a till receipt: its columns, and the lines to leave out."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.ratings.names import Role, plain_name
from kpcomplete.ratings.shop import LARGEST_RATING, ShopColumns, is_nobody, is_undone, shop_columns
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.layouts.profile import Content, Profile, SampleColumn
from kpcomplete.reading.summary import as_argument
from kpcomplete.reading.text.members import are_lists
from kpcomplete.reading.text.rows import Rows
from kpcomplete.reading.text.tokens import Tokens, in_whole_words
from kpcomplete.reading.text.values import to_number
from kpcomplete.support.arrays import Mask

_ORDERS_TO_JUDGE_BY = 10
# -2, -$2.50, and an accountant's (2) and 2-.
_NEGATIVE = re.compile(r"\D{0,4}[-(\N{MINUS SIGN}]\D{0,4}[0-9].*|[0-9.,]+-")


@dataclass(frozen=True)
class Log:
    """The columns that say whether a line is a purchase. A return has a negative quantity, or else a negative price."""

    buyer: str  # what the user is: a customer or a transaction
    order_at: int | None
    quantity_at: int | None
    price_at: int | None
    status_at: tuple[int, ...]
    cancelled_at: int | None
    has_lists: bool

    @property
    def in_use(self) -> list[int]:
        columns = (self.order_at, self.quantity_at, self.price_at, self.cancelled_at, *self.status_at)
        return [at for at in columns if at is not None]


def is_log(profile: Profile) -> bool:
    """Whether the header is a shop's, and the sample bears it out."""
    shop = _shop(profile)
    if shop is None or not (shop.customers or shop.orders):
        return False
    return bool(_items(profile, shop)) and not _has_unnamed_ratings(profile, shop)


def find_log(profile: Profile, given: dict[Role, SampleColumn]) -> tuple[Log, dict[Role, SampleColumn]] | None:
    """The log that a header describes, with its user and item unless options have `given` them."""
    shop = _shop(profile)
    if shop is None or not (given or is_log(profile)):
        return None
    customers, orders = ([profile.all[at] for at in positions] for positions in (shop.customers, shop.orders))
    if Role.RATING in given and not orders:  # these are plain triplets, in which 0 and -1 are ratings
        return None
    roles = given or {Role.USER: _buyer(profile, customers, orders), Role.ITEM: _fullest(_items(profile, shop))}
    order, quantity, price, cancelled = (
        next(iter(positions), None) for positions in (shop.orders, shop.quantities, shop.money, shop.cancellations)
    )
    user, item = roles[Role.USER], roles[Role.ITEM]
    # With no order to show that this is a shop, an amount of money may have been meant as the rating too.
    amounts = shop.quantities or ([] if orders else sorted(shop.money))
    if amounts and not given and not profile.weights and profile.reading.needs_ratings:
        amount = profile.all[amounts[0]]
        names = as_argument(
            ",".join(c.name if "," not in c.name else str(c.position + 1) for c in (user, item, amount))
        )
        advice = f"--weights {as_argument(amount.name)} weighs each by it, and --columns {names} makes it one"
        profile.reading.summary.remark(f"read as purchases, so {amount} is not a rating; {advice}")
    statuses = tuple(shop.statuses)
    has_lists = Role.RATING not in roles and are_lists(item.cells, is_expected=plain_name(item.name).endswith("s"))
    buyer = "transaction" if user in orders else "customer"
    return Log(buyer, order, quantity, price if quantity is None else None, statuses, cancelled, has_lists), roles


def _shop(profile: Profile) -> ShopColumns | None:
    """A column that is ignored still shows that this is a log, but is not used."""
    options = profile.reading.options
    shop = shop_columns([column.name for column in profile.all])
    if shop is None or not options.finds_purchases or options.header is False:
        return None
    ignored = {column.position for column in profile.ignored}
    return ShopColumns(*([at for at in positions if at not in ignored] for positions in vars(shop).values()))


def _items(profile: Profile, shop: ShopColumns) -> list[SampleColumn]:
    """A survey, which has a row for each customer, may ask for a mark for the 'Product'. A till may count 'Items'."""
    has_one_row_each = profile.all[(shop.customers or shop.orders or [0])[0]].variety == 1 and profile.height >= 10

    def is_mark_or_count(column: SampleColumn) -> bool:
        is_small = column.content is Content.NUMBER and column.size <= LARGEST_RATING
        return has_one_row_each and is_small and plain_name(column.name) in ("product", "products", "items")

    return [profile.all[at] for at in shop.items if not is_mark_or_count(profile.all[at])]


def _has_unnamed_ratings(profile: Profile, shop: ShopColumns) -> bool:
    suspects = [profile.all[at] for at in shop.suspects if profile.all[at] is not profile.weights]
    return any(column.content is Content.NUMBER and column.size <= LARGEST_RATING for column in suspects)


def _fullest(columns: list[SampleColumn]) -> SampleColumn:
    """The first that has hardly more gaps than any other."""
    fewest = min(column.gaps for column in columns)
    return next(column for column in columns if column.gaps <= fewest + len(column.cells) / 10)


def _buyer(profile: Profile, customers: list[SampleColumn], orders: list[SampleColumn]) -> SampleColumn:
    """The customer, unless a till seldom knows one. This counts orders, as one long invoice may fill the sample."""
    if not customers or not orders:
        return (customers or orders)[0]
    order, is_missing = orders[0], profile.reading.numbers.is_missing
    count = len(set(order.cells))
    for customer in customers:
        known = {
            at
            for at, cell in zip(order.cells, customer.cells, strict=True)
            if not (is_missing(cell) or is_nobody(cell))
        }
        if count < _ORDERS_TO_JUDGE_BY or 5 * len(known) >= count:
            return customer
    profile.reading.summary.remark(f"{customers[0]} is mostly empty, so each {order} is a user; see --columns")
    return order


class LogReader:
    """Goes through a log's blocks in order. Some exports give an order's own fields on its first line only."""

    def __init__(self, reading: Reading, log: Log) -> None:
        self._reading, self._log = reading, log
        self._last_order = b""
        self._last_cells: dict[int, bytes] = {}
        self._heads = np.empty(0, dtype=np.intp)

    def begin(self, rows: Rows) -> Callable[[int], NDArray[Any]]:
        """Move on to these rows, and give their `spellings` by position."""
        if self._log.order_at is not None:
            orders = rows.spellings(self._log.order_at)
            continues = (orders == np.concatenate([[self._last_order], orders[:-1]])) & (orders != b"")
            # The first line of each line's order, from 1, or 0 if that was in the block before.
            self._heads = np.maximum.accumulate(np.where(continues, 0, np.arange(1, len(rows) + 1)))
            self._last_order = orders[-1]
        return partial(self.spellings, rows)

    def spellings(self, rows: Rows, position: int) -> NDArray[Any]:
        """A column, in which an empty cell is that of its order's first line."""
        cells = rows.spellings(position)
        if self._log.order_at is None:
            return cells
        of_heads = np.concatenate([[self._last_cells.get(position, b"")], cells])[self._heads]
        self._last_cells[position] = of_heads[-1]
        return in_whole_words(np.where(cells == b"", of_heads, cells))

    def left_out(self, rows: Rows, users: Tokens, items: Tokens, among: Mask) -> Mask:
        """The lines that are no purchase, each of which is counted once."""
        is_missing = self._reading.numbers.is_missing
        reasons = self._reversals(rows) if self._reading.needs_ratings else {}
        reasons[f"with no {self._log.buyer}"] = _where(users, lambda cell: is_missing(cell) or is_nobody(cell))
        reasons["with no item"] = _where(items, is_missing)
        left_out = np.zeros(len(rows), dtype=bool)
        for reason, applies in reasons.items():
            self._reading.summary.tally(int((applies & among & ~left_out).sum()), "line", f"left out {{}} {reason}")
            left_out |= applies & among
        return left_out

    def _reversals(self, rows: Rows) -> dict[str, Mask]:
        log, reasons = self._log, {}
        is_return = np.zeros(len(rows), dtype=bool)
        for at in log.status_at:
            is_return |= _where(Tokens.of(self.spellings(rows, at)), is_undone)
        if log.cancelled_at is not None:
            is_return |= ~_where(Tokens.of(self.spellings(rows, log.cancelled_at)), self._reading.numbers.is_missing)
        if (signed_at := log.price_at if log.quantity_at is None else log.quantity_at) is not None:
            amounts = rows.column(signed_at)
            is_return |= _where(amounts, lambda cell: bool(_NEGATIVE.fullmatch(cell)))
            if log.quantity_at is not None:
                reasons["with a quantity of 0"] = _where(amounts, lambda cell: to_number(cell) == 0)
        return {"of returns or cancellations": is_return} | reasons


def _where(tokens: Tokens, test: Callable[[str], bool]) -> Mask:
    return tokens.where(lambda cell: test(cell.decode().strip()))
