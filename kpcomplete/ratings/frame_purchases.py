"""A shop's log in a DataFrame, by the rules that a file of one is read by."""

from typing import Any

import numpy as np

from kpcomplete.ratings.names import Role
from kpcomplete.ratings.shop import LARGEST_RATING, ShopColumns, is_nobody, is_undone, shop_columns
from kpcomplete.support.arrays import Mask


def frame_log(frame: Any) -> ShopColumns | None:
    shop = (
        shop_columns(list(map(str, frame.columns)))
        if getattr(frame, "ndim", 0) == 2 and hasattr(frame, "iloc")
        else None
    )
    if shop is None or not shop.suspects:
        return shop
    suspect = frame.iloc[:, shop.suspects[0]]
    return None if suspect.dtype.kind in "iuf" and suspect.abs().max() <= LARGEST_RATING else shop


def buyer_and_item(frame: Any, shop: ShopColumns) -> dict[Role, int]:
    """The customer unless few lines have one, and the first item with hardly more gaps than any other."""
    gaps = {at: _is_blank(frame.iloc[:, at]).sum() for at in (*shop.customers, *shop.items)}
    known = [at for at in shop.customers if gaps[at] <= 0.8 * len(frame)]
    fewest = min(gaps[at] for at in shop.items)
    item = next(at for at in shop.items if gaps[at] <= fewest + len(frame) / 10)
    return {Role.USER: (known or shop.orders or shop.customers)[0], Role.ITEM: item}


def are_purchases(frame: Any, shop: ShopColumns) -> Mask:
    """The lines that have a buyer and an item, and are neither returns nor part of a cancelled order."""
    from pandas import to_numeric

    user, item = (frame.iloc[:, at] for at in buyer_and_item(frame, shop).values())
    is_void = np.zeros(len(frame), dtype=bool)
    for at in shop.statuses:
        status = frame.iloc[:, at]
        is_void |= status.isin([word for word in status.dropna().unique() if is_undone(str(word))]).to_numpy()
    for at in shop.cancellations[:1]:
        is_void |= ~_is_blank(frame.iloc[:, at])
    if shop.orders and (shop.statuses or shop.cancellations):  # some exports mark only an order's first line
        order = frame.iloc[:, shop.orders[0]]
        is_unmarked = np.logical_and.reduce(
            [_is_blank(frame.iloc[:, at]) for at in (*shop.statuses, *shop.cancellations)]
        )
        is_void |= is_unmarked & order.isin(order[is_void].dropna()).to_numpy()
    for at in (shop.quantities or shop.money)[:1]:
        amounts = to_numeric(frame.iloc[:, at], errors="coerce").to_numpy(np.float64, na_value=np.nan)
        is_void |= amounts <= 0 if shop.quantities else amounts < 0
    return ~(is_void | _is_blank(user) | _is_blank(item))


def _is_blank(column: Any) -> Mask:
    words = [] if column.dtype.kind in "iufM" else list(column.dropna().unique())
    blanks = [word for word in words if str(word).strip().lower() in ("", "none") or is_nobody(str(word))]
    return np.asarray(column.isna() | column.isin(blanks), dtype=bool)
