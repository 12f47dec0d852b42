"""Columns of text held as arrays, so that Python touches each distinct spelling and not each row."""

import string
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.ratings.distinct import factorise, group_keys
from kpcomplete.ratings.vocabulary import IdColumn, id_text
from kpcomplete.support.arrays import Indices, Mask

# Cells up to this long are copied as 64-bit words. Text is padded by as much, so no copy runs past its end.
PADDING = 64

_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype="<u8")
# Spellings made of these alone, and of the zeros that pad them, are ids as they stand.
_PLAIN = (string.ascii_letters + string.digits + "-_:/@\0").encode()
_FEWEST_TO_MERGE = 1_000_000


@dataclass(frozen=True, eq=False)
class Tokens:
    """Row r is spelled `distinct[codes[r]]`, in UTF-8."""

    distinct: NDArray[Any]
    codes: Indices

    @classmethod
    def of(cls, spellings: NDArray[Any]) -> "Tokens":
        return cls(*factorise(spellings))

    @classmethod
    def counting(cls, numbers: Indices) -> "Tokens":
        examples, codes = group_keys(numbers.astype(np.uint64))
        return cls(numbers[examples].astype("S24"), codes)

    @classmethod
    def spelling(cls, texts: list[str]) -> "Tokens":
        return cls.of(np.array([text.encode() for text in texts], dtype=object))

    def texts(self) -> list[str]:
        return list(map(bytes.decode, self.distinct.tolist()))

    def ids(self) -> IdColumn:
        is_plain = self.distinct.dtype.kind == "S" and not self.distinct.tobytes().translate(None, _PLAIN)
        return IdColumn(self.texts(), self.codes) if is_plain else IdColumn.of(self.texts(), self.codes)

    def select(self, which: Mask | Indices) -> "Tokens":
        """Some of the rows, without the spellings that none of them uses."""
        codes = self.codes[which]
        used = np.zeros(len(self.distinct), dtype=bool)
        used[codes] = True
        return Tokens(self.distinct[used], (np.cumsum(used, dtype=np.int32) - 1)[codes])

    def blank(self) -> Mask:
        """The rows that hold no id."""
        initials = self.distinct.astype("S1").view(np.uint8)
        blank = (initials <= ord(" ")) | (initials > ord("~"))
        blank[blank] = [not id_text(spelling) for spelling in self.distinct[blank].tolist()]
        return blank.take(self.codes) if blank.any() else np.zeros(len(self.codes), dtype=bool)

    def where(self, test: Callable[[bytes], bool]) -> Mask:
        return np.fromiter(map(test, self.distinct.tolist()), dtype=bool, count=len(self.distinct))[self.codes]

    def spelled(self, text: str) -> Mask:
        matches: Mask = self.distinct == text.encode()
        return matches.take(self.codes)


def cut_out(text: bytes, starts: Indices, ends: Indices) -> NDArray[Any]:
    """The slices `text[start:end]`, in the form that `Tokens.of` takes."""
    lengths = ends - starts
    longest = int(lengths.max(initial=1))
    if longest > PADDING:
        return np.array([text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)], object)
    word_at = np.ndarray(len(text) - 7, dtype="<u8", buffer=text, strides=(1,))
    words = np.empty((len(starts), -(-longest // 8)), dtype="<u8")
    for number, word in enumerate(words.T):
        masks = _FIRST_BYTES.take(lengths - 8 * number if number else lengths, mode="clip")
        np.bitwise_and(word_at[8 * number :][starts], masks, out=word)
    return words.view(f"S{words.shape[1] * 8}").ravel()


def in_whole_words(spellings: NDArray[Any]) -> NDArray[Any]:
    """Any array of bytes, in the form that `Tokens.of` takes."""
    is_fixed = spellings.dtype.kind == "S"
    return spellings.astype(f"S{-(-spellings.itemsize // 8) * 8}", copy=False) if is_fixed else spellings


class TokenPile:
    """One column, gathered a block at a time."""

    def __init__(self) -> None:
        self._known: NDArray[Any] = np.empty(0, dtype="S8")
        self._codes: list[Indices] = []
        self._waiting: list[Tokens] = []

    def add(self, tokens: Tokens) -> None:
        self._waiting.append(tokens)
        # Merging costs as much as the spellings already known, so wait until more than that many are new.
        if sum(len(waiting.distinct) for waiting in self._waiting) > _FEWEST_TO_MERGE + 2 * len(self._known):
            self._merge()

    def take(self) -> Tokens:
        """Everything added, as one column. The pile lets go of it."""
        self._merge()
        codes, self._codes = self._codes, []
        return Tokens(self._known, np.concatenate(codes) if codes else np.empty(0, dtype=np.int32))

    def _merge(self) -> None:
        merged = Tokens.of(np.concatenate([self._known, *(tokens.distinct for tokens in self._waiting)]))
        # Known spellings keep their codes, and new ones are numbered after them.
        offset = len(self._known)
        code_of = np.full(len(merged.distinct), -1, dtype=np.int32)
        code_of[merged.codes[:offset]] = np.arange(offset)
        new = np.flatnonzero(code_of < 0)
        code_of[new] = offset + np.arange(len(new))
        self._known = np.concatenate([self._known, merged.distinct[new]])
        for tokens in self._waiting:
            self._codes.append(code_of.take(merged.codes[offset : offset + len(tokens.distinct)]).take(tokens.codes))
            offset += len(tokens.distinct)
        self._waiting = []
