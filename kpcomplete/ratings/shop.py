"""Tell a shop's log of purchases by its header, and say which column is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from kpcomplete.ratings.names import Role, is_time_name, plain_name, role_of

LARGEST_RATING = 10

_ID = "(id|no|nr|num|number|nummer|key|code|ref|reference)"
_BUYER = "(customer|cust|client|cliente|kunden?|member|buyer|shopper|user|household|account|loyalty|(loyalty)?card)"
_PRODUCT = "(product|prod|item|stock|article|artikel|producto|produit|material|goods)"
# Each list is in order of preference.
_CUSTOMERS = [
    f"{_BUYER}uniqueid",
    _BUYER + _ID,
    "(customer|cust|client|cliente|kunde|member|buyer|shopper|user|household)",
    f"({_BUYER}|billing|contact)?email(address)?",
    f"({_BUYER}|billing)name",
]
_ORDERS = [
    "(invoice|order|transaction|trans|txn|receipt|basket|bill|ticket|sale|purchase|cart)id",
    f"(invoice|order|transaction|trans|txn|receipt|basket|bill|ticket|sale|purchase|cart|rechnungs|bestell|beleg){_ID}",
    "invoice|transaction|receipt|basket|factura|facture",
]
# A SKU or a barcode is often left empty, and a name seldom.
_ITEMS = [
    _PRODUCT + _ID,
    f"(line)?{_PRODUCT}(s|name|title)?",
    f"({_PRODUCT}|lineitem|variant)?(sku|upc|ean|barcode|plu){_ID}?|variantid",
    f"{_PRODUCT}(description|desc|detail)|description",
]
_QUANTITIES = ["(line|lineitem|item|order|transaction|sales|net|product)?(quantity|qty)(ordered|sold|purchased)?"]
_QUANTITIES += ["units(sold)?|menge|anzahl|cantidad|quantit[eé]"]
_MONEY = [".*(price|preis|precio|prix)", "(line|net|gross|total|sales)?(amount|total|sales|revenue|value)|rate"]
_STATUSES = ["(financial|order|payment|invoice|transaction)?status|(event|transaction|order|invoice|line)?type"]
_CANCELLATIONS = ["cancell?ed(at|on|date)"]
_BOOKKEEPING = re.compile(r"addtocartorder|reordered|.*(line|position|discount|tax|day|week|dow).*")
_HINTS_AT_RATING = re.compile("^rating|score|stars")
_NAMES_MONEY_TOO = {"value", "rate"}

_UNDONE = re.compile(r"refund(ed)?|return(ed)?|void(ed)?|cancell?(ed|ation)?|credit ?(note|memo)")
_NOBODY = frozenset(["guest", "anonymous", "unknown", "walk-in", "walk in", "walk-in customer", "walk in customer"])


@dataclass(frozen=True)
class ShopColumns:
    """Positions in the header, with the likeliest of each kind first.

    `suspects` follow the customer and the item under a name that is no shop's, such as 'liking'. If they hold small
    numbers, those are ratings and this is no log.
    """

    customers: list[int]
    orders: list[int]
    items: list[int]
    quantities: list[int]
    money: list[int]
    statuses: list[int]
    cancellations: list[int]
    suspects: list[int]


def shop_columns(header: Sequence[str]) -> ShopColumns | None:
    """A log names items, who bought them, and a quantity, an order, or a price and a date. It names no rating."""
    names = list(map(plain_name, header))
    customers, orders, items, quantities, money, statuses, cancellations = (
        _matching(patterns, names)
        for patterns in (_CUSTOMERS, _ORDERS, _ITEMS, _QUANTITIES, _MONEY, _STATUSES, _CANCELLATIONS)
    )
    customers += [at for at, name in enumerate(header) if role_of(name) is Role.USER and at not in customers]
    items += [at for at, name in enumerate(header) if role_of(name) is Role.ITEM and at not in items]
    if quantities:  # Shopify calls an order's number its name
        orders += _matching(["order", "name"] if "lineitemquantity" in names else ["order"], names)
    ratings = {name for name in names if role_of(name) is Role.RATING or _HINTS_AT_RATING.search(name)}
    ratings -= _NAMES_MONEY_TOO if quantities else set()
    is_shop = quantities or orders or (money and any(map(is_time_name, header)))
    if ratings or not (is_shop and items and (customers or orders)):
        return None
    after = max(customers[0], items[0]) + 1 if customers and not quantities else len(names)
    suspects = [after] if after < len(names) and not _is_shop_name(names[after]) else []
    return ShopColumns(customers, orders, items, quantities, money, statuses, cancellations, suspects)


def _is_shop_name(plain: str) -> bool:
    """Whether a shop's log would have such a column of numbers."""
    return bool(_BOOKKEEPING.fullmatch(plain) or _matching([*_QUANTITIES, *_MONEY, *_ORDERS, f".*{_ID}"], [plain]))


def is_undone(status: str) -> bool:
    return bool(_UNDONE.fullmatch(status.strip().lower()))


def is_nobody(customer: str) -> bool:
    return customer.strip().lower() in _NOBODY


def _matching(patterns: list[str], names: list[str]) -> list[int]:
    found = (at for pattern in patterns for at, name in enumerate(names) if re.fullmatch(pattern, name))
    return list(dict.fromkeys(found))
