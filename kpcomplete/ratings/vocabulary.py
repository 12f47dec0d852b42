"""Ids are text. This module says how a value becomes an id, and gives each id an index."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from kpcomplete.support.arrays import Indices, Mask

_WHOLE_WITH_POINT = re.compile(r"(-?(?:0|[1-9][0-9]*))\.0+")
# R writes 100000 as 1e+05, and numpy.savetxt writes every number so. Past e+14 digits may have been lost, as they
# are when a spreadsheet writes 1.23457E+11.
_SCIENTIFIC = re.compile(r"-?[0-9](?:\.[0-9]+)?(?:e\+(?:0[0-9]|1[0-4])|E\+0[0-9])")
_MOST_DIGITS = 256
_INVISIBLE = "\ufeff\u200b"


def id_text(value: object) -> str:
    """The id that a value stands for: 12, 12.0, "12.0" and " 12 " are "12"; "007", "1.10" and "NA" stay."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).strip().strip(_INVISIBLE)
    text = text.strip()
    if text.isalnum():
        return text
    if whole := _WHOLE_WITH_POINT.fullmatch(text):
        return whole[1]
    if (isinstance(value, float) or _SCIENTIFIC.fullmatch(text)) and float(text).is_integer():
        return str(int(float(text)))
    return text


def whole_numbers(ids: list[str]) -> Mask:
    """Which ids are made of digits alone. Usually all are, which one look at them together shows."""
    joined = "".join(ids)
    if joined.isascii() and joined.encode().isdigit() and all(ids):
        return np.ones(len(ids), dtype=bool)
    return np.array([text.isdigit() and text.isascii() for text in ids], dtype=bool)


def natural_order(ids: list[str]) -> Indices:
    """The positions of whole numbers in numeric order (7 before 007), then of other ids in order of characters."""
    lengths = np.fromiter(map(len, ids), np.int64, len(ids))
    is_number = whole_numbers(ids) & (lengths <= _MOST_DIGITS)
    numbers = np.flatnonzero(is_number)
    values = np.array(
        list(map(int, compress(ids, is_number.tolist()))), np.int64 if lengths.max(initial=0) < 19 else object
    )
    words = sorted(np.flatnonzero(~is_number).tolist(), key=ids.__getitem__)
    return np.concatenate([numbers[np.lexsort((lengths[numbers], values))], np.array(words, dtype=np.intp)])


class Vocabulary:
    """Distinct ids, each known by its position."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = list(ids)

    def __len__(self) -> int:
        return len(self.ids)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vocabulary) and self.ids == other.ids

    def __repr__(self) -> str:
        return f"<Vocabulary of {len(self):,} ids>"

    def find(self, ids: Iterable[str]) -> Indices:
        """The position of each id, or -1 where it is unknown."""
        position = self._positions.get
        return np.array([position(text, -1) for text in ids], dtype=np.int32)

    def joined(self, ids: Iterable[str]) -> "Vocabulary":
        """These ids, and after them those of the others that are new."""
        return Vocabulary(list(dict.fromkeys([*self.ids, *ids])))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {text: position for position, text in enumerate(self.ids)}


@dataclass(frozen=True, eq=False)
class IdColumn:
    """A column of ids with no Python object per row: row r has the id `distinct[codes[r]]`."""

    distinct: list[str]
    codes: Indices

    @classmethod
    def of(cls, values: Iterable[object], codes: Indices) -> "IdColumn":
        """The column whose row r is `id_text(values[codes[r]])`. Values that spell one id are merged."""
        ids = list(map(id_text, values))
        distinct = list(dict.fromkeys(ids))
        return cls(distinct, codes if len(distinct) == len(ids) else Vocabulary(distinct).find(ids)[codes])

    def __len__(self) -> int:
        return len(self.codes)

    def indexed(self) -> tuple[Vocabulary, Indices]:
        """The ids in natural order, and each row's position among them."""
        order = natural_order(self.distinct)
        positions = np.empty(len(order), dtype=np.int32)
        positions[order] = np.arange(len(order))
        return Vocabulary(np.array(self.distinct, dtype=object)[order].tolist()), positions[self.codes]
