"""Cells that hold several items, as "milk, bread", "milk|bread", "{milk,bread}" and "['milk', 'bread']" do."""

import re
from collections.abc import Sequence

import numpy as np

from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.support.arrays import Indices

_BRACKETED = re.compile(r"\[.*\]|\{.*\}", re.DOTALL)
_QUOTED_MEMBER = re.compile(r"""'([^']*)'|"([^"]*)\"""")


def are_lists(cells: Sequence[str], *, is_expected: bool) -> bool:
    """A name may hold a comma too. So cells with no brackets must share members, where a list `is_expected`."""
    filled = [cell for cell in cells if cell]
    if filled and all(map(_BRACKETED.fullmatch, filled)):
        return True
    lists = list(map(members, set(filled)))
    is_shared = len({member for each in lists for member in each}) < sum(map(len, lists))
    return is_expected and is_shared and 3 * sum(len(each) > 1 for each in lists) > len(lists)


def members(cell: str) -> list[str]:
    cell = cell.strip()
    if _BRACKETED.fullmatch(cell):
        cell = cell[1:-1].strip()
        if cell.startswith(("'", '"')):
            return [single or double for single, double in _QUOTED_MEMBER.findall(cell) if single or double]
    separator = next((mark for mark in "|;" if mark in cell), ",")
    return [member.strip() for member in cell.split(separator) if member.strip()]


def unpacked(lists: Tokens) -> tuple[Indices, Tokens]:
    """For each member of each row's list in turn: the row, and the member."""
    split = list(map(members, lists.texts()))
    sizes = np.array(list(map(len, split)), dtype=np.intp)
    rows = np.repeat(np.arange(len(lists.codes)), sizes[lists.codes])
    within = np.arange(len(rows)) - rows.searchsorted(rows)
    firsts = sizes.cumsum() - sizes
    return rows, Tokens.spelling([member for each in split for member in each]).select(
        firsts[lists.codes[rows]] + within
    )
