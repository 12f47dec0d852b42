"""Signs, in ratings that were read without fault, that they are not what the user meant."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from kpcomplete.ratings.names import is_sum_name
from kpcomplete.ratings.vocabulary import Vocabulary, whole_numbers
from kpcomplete.reading.text.worded import SPREADSHEET_ERRORS
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import counted, quote

_CODES = frozenset([0, 9, 97, 98, 99, 999, 9999, -9, -99, -999, -9999])
_MOST_STRAYS = 100
_ROUNDED = re.compile(r"[0-9](\.[0-9]+)?[eE]\+[0-9]+")
_STRAIGHT_MARKS = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


@dataclass(frozen=True)
class ValueCounts:
    """How often the two lowest and the two highest ratings occur, and those outside a given range.

    That is all that the warnings need, and the counts of parts add up to those of the whole.
    """

    total: int
    ends: Counter[float]
    outside: int
    commonest_outside: Counter[float]

    @classmethod
    def of(cls, values: Floats, rating_range: tuple[float, float] | None) -> Self:
        lowest, highest = float(values.min()), float(values.max())
        next_lowest = float(values.min(where=values > lowest, initial=highest))
        next_highest = float(values.max(where=values < highest, initial=lowest))
        ends = {end: int(np.count_nonzero(values == end)) for end in {lowest, next_lowest, next_highest, highest}}
        strays = values[:0] if rating_range is None else values[(values < rating_range[0]) | (values > rating_range[1])]
        found, counts = np.unique(strays, return_counts=True)
        commonest = {float(found[at]): int(counts[at]) for at in np.argsort(-counts, kind="stable")[:_MOST_STRAYS]}
        return cls(len(values), Counter(ends), len(strays), Counter(commonest))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(mine + vars(other)[name] for name, mine in vars(self).items()))


def warnings_about(
    counts: ValueCounts, users: Vocabulary, items: Vocabulary, rating_range: tuple[float, float] | None
) -> Iterator[str]:
    if rating_range and counts.outside:
        yield _about_range(counts, *rating_range)
    else:
        yield from _about_values(counts, is_full=counts.total == len(users) * len(items))
    yield from _about_ids(users.ids, "user")
    yield from _about_ids(items.ids, "item")


def _about_range(counts: ValueCounts, low: float, high: float) -> str:
    value = f"{max(sorted(counts.commonest_outside), key=counts.commonest_outside.__getitem__):.15g}"
    found = f"found {counted(counts.outside, 'rating')} outside the range {low:g} to {high:g}"
    return f"{found}, most often {value}; if it means unrated, give --missing {value}"


def _about_values(counts: ValueCounts, *, is_full: bool) -> Iterator[str]:
    codes = list(_likely_codes(counts))
    for code in codes:
        value, count = f"{code:.15g}", counted(counts.ends[code], "rating")
        yield f"the value {value} ({count}) stands apart from all others; if it means unrated, give --missing {value}"
    if is_full and 0 not in codes and min(counts.ends) == 0 and 4 * counts.ends[0] > counts.total:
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


def _likely_codes(counts: ValueCounts) -> Iterator[float]:
    """The highest or lowest value, if it is set apart from the rest. A usual code for "unrated" needs less of a gap."""
    if len(counts.ends) < 4:
        return
    lowest, next_lowest, *_, next_highest, highest = sorted(counts.ends)
    if highest - next_highest > (0.75 if highest in _CODES else 4) * (next_highest - lowest):
        yield highest
    is_far = next_lowest - lowest > (0.75 if lowest in _CODES else 4) * (highest - next_lowest)
    is_only_negative = lowest == -1 and next_lowest >= 0 and highest != 2
    zeros = counts.ends[0] if lowest == 0 else 0
    is_mass = 10 * zeros > counts.total and zeros > 2 + 3 * counts.ends[next_lowest]
    if is_far or is_only_negative or is_mass:
        yield lowest
