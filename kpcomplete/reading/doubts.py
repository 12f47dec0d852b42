"""Signs, in ratings that were read without fault, that they are not what the user meant."""

import re
import unicodedata
from collections.abc import Callable, Iterator

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.errors import counted, quote
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import whole_numbers

_SPREADSHEET_SUMS = {"total", "totals", "grand total", "sum", "average", "mean"}
_ROUNDED = re.compile(r"[0-9](\.[0-9]+)?[eE]\+[0-9]+")
_STRAIGHT_MARKS = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


def doubts(ratings: Ratings) -> Iterator[str]:
    yield from _about_values(ratings)
    yield from _about_ids(ratings.users.ids, "user")
    yield from _about_ids(ratings.items.ids, "item")


def _about_values(ratings: Ratings) -> Iterator[str]:
    values = ratings.values
    for stray in _far_extremes(values):
        value, count = f"{stray:.15g}", counted(int(np.count_nonzero(values == stray)), "rating")
        yield f"the value {value} ({count}) lies far from all others; if it means unrated, give --missing {value}"
    is_full = len(ratings) == len(ratings.users) * len(ratings.items)
    if is_full and values.min() == 0 and 4 * np.count_nonzero(values) < 3 * len(values):
        yield "every cell is filled, many with 0; if 0 means unrated, give --missing 0"


def _about_ids(ids: list[str], role: str) -> Iterator[str]:
    words = [ids[position] for position in np.flatnonzero(~whole_numbers(ids))]
    suspicions: dict[str, Callable[[str], object]] = {
        "spans several lines; look for a stray quotation mark": lambda text: "\n" in text,
        "may be a comment, which needs a space after its '#'": lambda text: text[0] == "#" and role == "user",
        "may be a spreadsheet's sum and no id": lambda text: text.lower() in _SPREADSHEET_SUMS,
        "may be a long number that a spreadsheet has rounded": _ROUNDED.fullmatch,
        "is not a whole number, unlike nearly all others": lambda text: 20 * len(words) < len(ids),
    }
    for suspicion, applies in suspicions.items():
        if suspect := next(filter(applies, words), None):
            yield f"the {role} {quote(suspect)} {suspicion}"
            break
    lookalikes = {_plain_look(text): text for text in words if not text.isascii()}
    if lookalikes and (twin := next((text for text in ids if lookalikes.get(text, text) != text), None)):
        yield f"{twin!a} and {lookalikes[twin]!a} look alike but were kept as two {role}s"


def _plain_look(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_STRAIGHT_MARKS)


def _far_extremes(values: Floats) -> Iterator[float]:
    """The highest or lowest value, if the gap to the next is several times the range of the rest."""
    lowest, highest = float(values.min()), float(values.max())
    next_highest = float(values.max(where=values < highest, initial=lowest))
    next_lowest = float(values.min(where=values > lowest, initial=highest))
    if next_lowest < next_highest:
        if highest - next_highest > 4 * (next_highest - lowest):
            yield highest
        if next_lowest - lowest > 4 * (highest - next_lowest):
            yield lowest
