"""Ratings that are written with more than a number."""

import re

import numpy as np

from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.values import NumberReader, is_number, to_number
from kpcomplete.support.arrays import Floats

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
_COMMA_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?")
_POINT_GROUP = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_MORE_THAN_SLIPS = 3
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
        self._has_decimal_points = self._groups_thousands = False

    def _read_each(self, texts: list[str]) -> Floats:
        """Take the comma in 1,234 as a thousands separator if other cells have a decimal point; warn of the reverse."""
        values, cells = super()._read_each(texts), [text.strip() for text in texts]
        ambiguous = [cell for cell in cells if _POINT_GROUP.fullmatch(cell)]
        if self.has_decimal_commas:
            if ambiguous:
                self._summary.alarm("has decimal commas, yet a point as in 1.234 was read as a decimal point too")
            return values
        self._has_decimal_points |= sum("." in cell and is_number(cell) for cell in cells) > len(ambiguous)
        grouped = [at for at in np.flatnonzero(np.isinf(values)).tolist() if _COMMA_GROUPS.fullmatch(cells[at])]
        self._groups_thousands |= self._has_decimal_points and len(grouped) >= _MORE_THAN_SLIPS
        if grouped and self._groups_thousands:
            values[grouped] = [float(cells[at].replace(",", "")) for at in grouped]
            self._summary.remark("took commas as in 1,234 to group thousands, since other numbers have a point")
        return values

    def _read_word(self, text: str) -> float | None:
        if (worded := worded_rating(text)) is None:
            return None
        rating, form, top = worded
        self._summary.remark(f"read ratings written like {form} as plain numbers")
        if top is not None:
            self.tops.add(top)
        return rating
