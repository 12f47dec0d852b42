"""Tell dates and times of day in the cells of a file, and join a column of each."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.ratings.times import are_moments, in_seconds, parse_times
from kpcomplete.reading.text.tokens import Tokens, in_whole_words
from kpcomplete.reading.text.values import is_number, to_number

_CLOCK = re.compile(r"[0-2]?[0-9]([:.][0-5][0-9]){1,2}([.,][0-9]+)?\s*([ap]\.?m\.?)?\s*[a-z]{0,4}([+-][0-9:]+)?", re.I)
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?\s*$")


def are_dates(cells: Sequence[str]) -> bool:
    """Whether most of the filled cells are dates, and not numbers."""
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if not is_number(cell)]
    return 2 * len(words) > len(filled) and 2 * int(np.isfinite(parse_times(words).seconds).sum()) > len(filled)


def are_clocks(cells: Sequence[str]) -> bool:
    """Whether most of the filled cells are times of day with no date."""
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_CLOCK.fullmatch(cell)) and not is_number(cell) for cell in filled) > len(filled)


def with_clocks(dates: NDArray[Any], clocks: NDArray[Any]) -> NDArray[Any]:
    """A column of dates and one of times of day as one, all in UTF-8."""
    days = Tokens.of(dates)
    spelled = np.array([_day_alone(day).encode() + b" " for day in days.texts()], dtype="S")
    return in_whole_words(np.strings.add(spelled[days.codes], clocks.astype("S")))


def _day_alone(cell: str) -> str:
    """A date that a time of day can follow: not a number such as 45688, and without a spreadsheet's 00:00:00."""
    if (number := to_number(cell)) is not None and are_moments(numbers := np.array([number]), "date"):
        return str(in_seconds(numbers, "date").astype("datetime64[s]").astype("datetime64[D]")[0])
    return _MIDNIGHT.sub("", cell).rstrip()
