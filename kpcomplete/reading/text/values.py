"""Read cells as numbers."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.support.arrays import Floats

_DASHES_AND_DOTS = frozenset(["--", "---", "\N{EN DASH}", "\N{EM DASH}", "..", "...", "n.a."])
_NO_VALUE = (
    frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "\\n", "?", "-", "."]) | _DASHES_AND_DOTS
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def to_number(text: str) -> float | None:
    """The finite number that a cell spells, with a decimal point or a decimal comma."""
    try:
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) and "_" not in text else None


def is_number(text: str) -> bool:
    return to_number(text) is not None


class NumberReader:
    """Reads the numbers of one file. A missing value gives NaN, and a cell that is no finite number gives inf."""

    def __init__(self, missing: Iterable[str] = ()) -> None:
        self._missing_words = _NO_VALUE | {word.strip().lower() for word in missing}
        self._missing_numbers = [number for word in self._missing_words if (number := to_number(word)) is not None]
        self.has_decimal_commas = False

    def is_missing(self, text: str) -> bool:
        return text.strip().lower() in self._missing_words or to_number(text) in self._missing_numbers

    def read(self, spellings: NDArray[Any]) -> Floats:
        # Short cells repeat, as ratings do; long ones are mostly all different.
        values = _plain_numbers(spellings) if spellings.itemsize > 8 else None
        if values is None:
            tokens = Tokens.of(spellings)
            distinct = _plain_numbers(tokens.distinct)
            values = (self._read_each(tokens.texts()) if distinct is None else distinct).take(tokens.codes)
        if self._missing_numbers:
            values[np.isin(values, self._missing_numbers)] = np.nan
        return values

    def objection(self, text: str) -> str:
        """Why a cell was refused."""
        if _MAYBE_THOUSANDS.fullmatch(text):
            return "may hold a decimal comma or a thousands separator: write it with a point, or with neither"
        return "is not a finite number"

    def _read_each(self, texts: list[str]) -> Floats:
        ambiguous = {text for text in texts if _MAYBE_THOUSANDS.fullmatch(text.strip())}
        self.has_decimal_commas |= any("," in text and text not in ambiguous and is_number(text) for text in texts)
        values = np.full(len(texts), np.inf)
        for position, text in enumerate(map(str.strip, texts)):
            if text.lower() in self._missing_words:
                values[position] = np.nan
            elif self.has_decimal_commas or texts[position] not in ambiguous:
                number = to_number(text)
                number = self._read_word(text) if number is None else number
                values[position] = np.inf if number is None else number
        return values

    def _read_word(self, text: str) -> float | None:
        """The number that a cell which is no plain number stands for."""
        return None


def _plain_numbers(spellings: NDArray[Any]) -> Floats | None:
    if spellings.dtype.kind == "S" and b"_" not in spellings.tobytes():  # Python would read 1_0 as 10
        with suppress(ValueError), np.errstate(over="ignore"):
            values = spellings.astype(np.float64)
            return values if np.isfinite(values).all() else None
    return None
