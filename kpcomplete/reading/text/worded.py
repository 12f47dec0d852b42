"""Ratings that are written with more than a number."""

import re

from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.values import NumberReader, to_number

SPREADSHEET_ERRORS = frozenset(["#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!"])

_NUMBER = r"[0-9]+(?:[.,][0-9]{1,2})?"
_LEVEL = r"(?P<rating>[-+]?(?:10|[0-9]))"
_LABEL = r"[^\W\d_]{2}\D*"
_FORMS = {
    "'4/5' or '4 out of 5'": rf"(?i:(?:rated )?(?P<rating>{_NUMBER}) ?(?:/|out of|of) ?(?P<top>{_NUMBER})(?: stars?)?)",
    "'4 stars'": rf"(?i:(?P<rating>{_NUMBER}) ?(?:stars?|★|⭐\ufe0f?))",
    "'4%'": r"(?P<rating>-?[0-9]+(?:[.,][0-9]+)?)\s?%",
    "'4.1 ± 0.2' or '4.1*'": r"(?P<rating>-?[0-9]+(?:\.[0-9]+)?) ?(?:(?:±|\+/-) ?[0-9.]+|[*†‡]{1,3})",
    "'4 - Good'": rf"{_LEVEL}(?: ?[-\u2013\u2014:=.)] ?| ?\(| (?=[A-Z][a-z])){_LABEL}",
    "'Good (4)'": rf"{_LABEL}\({_LEVEL}\)",
}
_PATTERNS = {form: re.compile(pattern) for form, pattern in _FORMS.items()}
_STARS = re.compile(r"(?P<full>[★⭐]*)(?P<half>½?)☆*")


def worded_rating(text: str) -> tuple[float, str, float | None] | None:
    """The rating in a cell, the name of its form, and what it is out of if the cell says so."""
    if text and (stars := _STARS.fullmatch(text.replace("\ufe0f", "").replace(" ", ""))):
        return len(stars["full"]) + len(stars["half"]) / 2, "'★★★★☆'", None
    for form, pattern in _PATTERNS.items():
        if (found := pattern.fullmatch(text)) and (rating := to_number(found["rating"])) is not None:
            top = to_number(found.groupdict().get("top", ""))
            return (rating, form, top) if top is None or rating <= top <= 100 else None
    return None


class RatingReader(NumberReader):
    """Also reads worded ratings, and takes a spreadsheet's errors as gaps. `tops` are what ratings were out of."""

    def __init__(self, options: ReadOptions, summary: Summary, *also_missing: str) -> None:
        super().__init__([*options.missing, *SPREADSHEET_ERRORS, *also_missing])
        self._summary = summary
        self.tops: set[float] = set()

    def _read_word(self, text: str) -> float | None:
        if (worded := worded_rating(text)) is None:
            return None
        rating, form, top = worded
        self._summary.remark(f"read ratings written like {form} as plain numbers")
        if top is not None:
            self.tops.add(top)
        return rating
