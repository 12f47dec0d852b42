"""Numbers as people write them, with a currency, a unit or marks between the thousands."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kpcomplete.model.scale import FEWEST_TO_JUDGE
from kpcomplete.reading.text.worded import worded_rating
from kpcomplete.support.arrays import Floats

_SIGN = "[-+\N{MINUS SIGN}]"
_CURRENCY = r"(?:[A-Z]{0,2}[$£¥€₹₽₩₪₺₫₴₦฿₱]|(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|kr\.?|Rs\.?))"
_UNIT = r"/ ?[0-9]+|[^\W\d_][\w/²³.]{0,11}|[%‰$£¥€₹₽₺°][CF]?"
_SPACES = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
_WRITTEN = re.compile(
    rf"(?P<bracket>\()?(?P<sign>{_SIGN})?(?P<prefix>{_CURRENCY}\s?)?(?P<inner_sign>{_SIGN})?"
    rf"(?P<digits>(?:[0-9]{{1,3}}(?:[{_SPACES}][0-9]{{3}})+(?:[.,][0-9]+)?|[0-9.,]*[0-9]\.?)(?:[eE][-+]?[0-9]+)?)"
    rf"(?P<suffix>\s?(?:{_UNIT}))?(?(bracket)\))"
)
# The decimal mark that a numeral can only have. "1,234" and "1.234" could have either.
_SHOWS = {
    ",": re.compile(r"[^,]*,(?:[0-9]{1,2}|[0-9]{4,})|(?:0|[0-9]{4,}|.*[^0-9,].*),[0-9]{3}|[0-9]+(?:\.[0-9]{3}){2,}"),
    ".": re.compile(r"[^.]*\.(?:[0-9]{1,2}|[0-9]{4,})|(?:0|[0-9]{4,}|.*[^0-9.].*)\.[0-9]{3}|[0-9]+(?:,[0-9]{3}){2,}"),
}
_WELL_FORMED = {
    mark: re.compile(
        rf"(?:[0-9]*|[0-9]{{1,3}}(?:[{other}{_SPACES}][0-9]{{2,3}})*[{other}{_SPACES}][0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_CELLS_TO_JUDGE_BY = 2000
_MOST_SPARE_DIGITS = 3


@dataclass(frozen=True)
class NumberStyle:
    """A number is rounded to `decimals` places, which is negative for hundreds, and shows at least `shown` of them."""

    prefix: str = ""
    suffix: str = ""
    mark: str = "."
    group: str = ""
    decimals: int = 0
    shown: int = 0

    @classmethod
    def of(cls, texts: Sequence[str], usual_mark: str) -> Self:
        """The style that most of these cells have. `usual_mark` is the decimal mark unless they show another."""
        found = _sampled(texts)
        if not found:
            return cls(mark=usual_mark)
        affixes = Counter((each["prefix"] or "", each["suffix"] or "") for each in found)
        prefix, suffix = max(sorted(affixes), key=affixes.__getitem__)
        mark = evident_mark(texts) or ("." if prefix in ("$", "£") else usual_mark)
        groups = Counter(sign for each in found for sign in each["digits"] if sign != mark and sign in f",.{_SPACES}")
        is_grouped = 2 * groups.total() > sum(len(each["digits"].partition(mark)[0]) > 3 for each in found)
        group = max(sorted(groups), key=groups.__getitem__) if is_grouped else ""
        shown = min(len(each["digits"].partition(mark)[2]) for each in found)
        return cls(prefix, suffix, mark, group, shown=min(shown, 2))

    @property
    def is_plain(self) -> bool:
        """Whether a cell holds nothing that a spreadsheet's number would lose."""
        return not (self.prefix or self.suffix)

    def read(self, texts: Sequence[str]) -> Floats:
        """The number in each cell, and NaN for a cell that is no number or is in another unit."""
        if self.mark == "." and "_" not in "".join(texts):  # Python would read 1_0 as 10
            with suppress(ValueError):
                numbers = np.array(texts, dtype=float)
                return np.where(np.isfinite(numbers), numbers, np.nan)
        return np.array([self._number(text) for text in texts], dtype=float)

    def spell(self, number: float) -> str:
        digits = f"{abs(round(number, self.decimals)):{',' * bool(self.group)}.{max(self.decimals, self.shown, 0)}f}"
        sign = "-" * (number < 0 and bool(digits.strip("0.,")))
        if self.group or self.mark != ".":
            digits = digits.translate({ord(","): self.group, ord("."): self.mark})
        return f"{sign}{self.prefix}{digits}{self.suffix}"

    def with_mark(self, mark: str) -> Self:
        return replace(self, mark=mark, group=self.mark if self.group == mark else self.group)

    def rounded(self, numbers: Floats) -> Floats:
        return np.round(numbers, self.decimals) + 0.0

    def with_decimals_for(self, values: Floats, *, is_whole: bool) -> Self:
        """Rounded as the values are, even to hundreds, unless that is too coarse to show half of their spread."""
        levels, decimals = np.unique(values), 0
        if not is_whole:
            decimals = sensible_decimals(values)
            while decimals > 1 and 10.0 ** (1 - decimals) <= values.std() / 2 and not _has_more(levels, decimals - 1):
                decimals -= 1
            return replace(self, decimals=max(decimals, self.shown))
        while (
            len(levels) >= 10 and not (levels % 10.0 ** (1 - decimals)).any() and 10.0 ** (2 - decimals) < levels.std()
        ):
            decimals -= 1
        return replace(self, decimals=decimals)

    def _number(self, text: str) -> float:
        found = _WRITTEN.fullmatch(text)
        if not (found and self._fits(found)):
            worded = worded_rating(text) if self.is_plain or not found else None
            return worded[0] if worded else math.nan
        digits = re.sub(f"[^0-9eE+{self.mark}-]", "", found["digits"]).replace(",", ".")
        is_negative = found["bracket"] or (found["sign"] or found["inner_sign"] or "+") != "+"
        number = -float(digits) if is_negative else float(digits)
        return number if math.isfinite(number) else math.nan

    def _fits(self, found: re.Match[str]) -> bool:
        affixes = zip((found["prefix"], found["suffix"]), (self.prefix, self.suffix), strict=True)
        is_same_unit = all(not given or _unit(given) == _unit(usual) for given, usual in affixes)
        return is_same_unit and bool(_WELL_FORMED[self.mark].fullmatch(found["digits"]))


def evident_mark(texts: Sequence[str]) -> str | None:
    """The decimal mark that most of the cells which can tell have."""
    numerals = [each["digits"] for each in _sampled(texts)]
    votes = {mark: sum(bool(shows.fullmatch(digits)) for digits in numerals) for mark, shows in _SHOWS.items()}
    return max(".,", key=votes.__getitem__) if any(votes.values()) else None


def sensible_decimals(values: Floats) -> int:
    """Enough to show a fifth of the values' spread, and up to three more if the values have them."""
    mean, spread = (abs(float(values.mean())), float(values.std())) if len(values) else (0.0, 0.0)
    if len(values) < FEWEST_TO_JUDGE or spread <= 1e-12 * mean:
        spread = max(spread, mean / 4)
    needed = max(math.ceil(math.log10(5) - math.log10(spread or 1)), -_MOST_SPARE_DIGITS)
    decimals = max(needed, 0)
    while decimals < needed + _MOST_SPARE_DIGITS and _has_more(values, decimals):
        decimals += 1
    return decimals


def _has_more(values: Floats, decimals: int) -> bool:
    return bool((np.abs((values * 10.0**decimals + 0.5) % 1 - 0.5) > 1e-4).any())


def _sampled(texts: Sequence[str]) -> list[re.Match[str]]:
    return list(filter(None, map(_WRITTEN.fullmatch, texts[:: 1 + len(texts) // _CELLS_TO_JUDGE_BY])))


def _unit(affix: str) -> str:
    """'1 star' and '4 stars' have one unit, and 'm' and 'ms' do not."""
    unit = affix.strip()
    return unit.casefold().removesuffix("s") if len(unit) > 2 else unit
