"""Signs, in ratings that were read without fault, that they are not what the user meant."""

from collections.abc import Iterator

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.ratings.summary import counted, quote
from kpcomplete.ratings.table import Ratings


def doubts(ratings: Ratings) -> Iterator[str]:
    values = ratings.values
    for stray in _far_extremes(values):
        value, count = f"{stray:.15g}", counted(int(np.count_nonzero(values == stray)), "rating")
        yield f"the value {value} ({count}) lies far from all others; if it means unrated, give --missing {value}"
    is_full = len(ratings) == len(ratings.users) * len(ratings.items)
    if is_full and values.min() == 0 and 4 * np.count_nonzero(values) < 3 * len(values):
        yield "every cell is filled, many with 0; if 0 means unrated, give --missing 0"
    for ids in (ratings.users.ids, ratings.items.ids):
        if broken := next((text for text in ids if "\n" in text), None):
            yield f"the id {quote(broken)} spans several lines; look for a stray quotation mark"
    if marked := next((text for text in ratings.users.ids if text.startswith("#")), None):
        yield f"took {quote(marked)} as a user; a comment needs a space after its '#'"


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
