"""Signs, in ratings that were read without fault, that they are not what the user meant."""

import re
import unicodedata
from collections.abc import Callable, Iterator

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.errors import counted, quote
from kpcomplete.ratings.names import is_sum_name
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import whole_numbers
from kpcomplete.reading.text.worded import SPREADSHEET_ERRORS

_CODES = frozenset([0, 9, 97, 98, 99, 999, 9999, -9, -99, -999, -9999])
_ROUNDED = re.compile(r"[0-9](\.[0-9]+)?[eE]\+[0-9]+")
_STRAIGHT_MARKS = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


def doubts(ratings: Ratings, rating_range: tuple[float, float] | None) -> Iterator[str]:
    outside = [] if rating_range is None else list(_about_range(ratings.values, *rating_range))
    yield from outside or _about_values(ratings)
    yield from _about_ids(ratings.users.ids, "user")
    yield from _about_ids(ratings.items.ids, "item")


def _about_range(values: Floats, low: float, high: float) -> Iterator[str]:
    strays, counts = np.unique(values[(values < low) | (values > high)], return_counts=True)
    if len(strays):
        value = f"{strays[counts.argmax()]:.15g}"
        found = f"found {counted(int(counts.sum()), 'rating')} outside the range {low:g} to {high:g}"
        yield f"{found}, most often {value}; if it means unrated, give --missing {value}"


def _about_values(ratings: Ratings) -> Iterator[str]:
    values = ratings.values
    codes = list(_likely_codes(values))
    for code in codes:
        value, count = f"{code:.15g}", counted(int(np.count_nonzero(values == code)), "rating")
        yield f"the value {value} ({count}) stands apart from all others; if it means unrated, give --missing {value}"
    is_full = len(ratings) == len(ratings.users) * len(ratings.items)
    if is_full and 0 not in codes and values.min() == 0 and 4 * np.count_nonzero(values) < 3 * len(values):
        yield "every cell is filled, many with 0; if 0 means unrated, give --missing 0"


def _about_ids(ids: list[str], role: str) -> Iterator[str]:
    words = [ids[position] for position in np.flatnonzero(~whole_numbers(ids))]
    suspicions: dict[str, Callable[[str], object]] = {
        "spans several lines; look for a stray quotation mark": lambda text: "\n" in text,
        "is a spreadsheet's error and no id": lambda text: text in SPREADSHEET_ERRORS or text == "#N/A",
        "may be a comment, which needs a space after its '#'": lambda text: text[0] == "#" and role == "user",
        "may be a spreadsheet's sum and no id": is_sum_name,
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


def _likely_codes(values: Floats) -> Iterator[float]:
    """The highest or lowest value, if it is set apart from the rest. A usual code for "unrated" needs less of a gap."""
    lowest, highest = float(values.min()), float(values.max())
    next_highest = float(values.max(where=values < highest, initial=lowest))
    next_lowest = float(values.min(where=values > lowest, initial=highest))
    if next_lowest >= next_highest:
        return
    if highest - next_highest > (0.75 if highest in _CODES else 4) * (next_highest - lowest):
        yield highest
    is_far = next_lowest - lowest > (0.75 if lowest in _CODES else 4) * (highest - next_lowest)
    is_only_negative = lowest == -1 and next_lowest >= 0 and highest != 2
    if is_far or is_only_negative or (lowest == 0 and _is_mass(values, next_lowest)):
        yield lowest


def _is_mass(values: Floats, next_lowest: float) -> bool:
    """Whether zeros are common, and far commoner than the lowest true rating."""
    zeros = int(np.count_nonzero(values == 0))
    return 10 * zeros > len(values) and zeros > 2 + 3 * int(np.count_nonzero(values == next_lowest))
