"""Turn columns of side features into numbers, in a way that can be repeated for ids that come later."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
import scipy.sparse as sp

from kpcomplete.ratings.features import FeatureTable
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError, counted, quote

_KNOTS = 8
# Numbers that take no more values than this may be codes, so each gets a knot.
_MOST_CODES = 24
# A column is of a kind if this share of its cells are.
_MOSTLY = 0.9
_YEAR_IN_TITLE = re.compile(r".\((1[89]\d\d|20\d\d)[-\u2013\d ]*\)(\s*\(\w+\))?$")
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/. ]\w+[-/., ]+\d{2,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")
_LINK = re.compile(r"https?://|www\.", re.IGNORECASE)
_SEPARATORS = "|;,"
_SECONDS_PER_YEAR = 365.25 * 86400


class FeatureKind(StrEnum):
    NUMBER = "number"
    DATE = "date"
    YEAR = "year in the title"
    CATEGORY = "category"
    LIST = "list"


@dataclass(frozen=True)
class FeatureColumn:
    """A number is encoded by linear interpolation between `knots`, and a label by an indicator among `labels`."""

    name: str
    kind: FeatureKind
    knots: list[float] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    separator: str = ""

    @property
    def width(self) -> int:
        return len(self.knots) + len(self.labels)

    def __str__(self) -> str:
        use = f"{self.kind} of {len(self.labels):,}" if self.labels else self.kind
        return f"{quote(self.name)} ({use})"

    def encode(self, cells: list[str], owners: Indices, count: int) -> "sp.csr_array[np.float64]":
        """A row for each of `count` ids. An id's several rows count as their mean number, or as all their labels."""
        return self._numbers(cells, owners, count) if self.knots else self._labels(cells, owners, count)

    def _numbers(self, cells: list[str], owners: Indices, count: int) -> "sp.csr_array[np.float64]":
        numbers = _READERS[self.kind](cells)
        is_given = ~np.isnan(numbers)
        given = np.bincount(owners[is_given], minlength=count)
        ids = np.flatnonzero(given)
        means = np.bincount(owners[is_given], numbers[is_given], count)[ids] / given[ids]
        places = np.interp(means, self.knots, np.arange(len(self.knots)))
        below = np.minimum(places.astype(int), len(self.knots) - 2)
        entries = np.append(below + 1 - places, places - below), (np.tile(ids, 2), np.append(below, below + 1))
        return sp.csr_array(entries, shape=(count, self.width))

    def _labels(self, cells: list[str], owners: Indices, count: int) -> "sp.csr_array[np.float64]":
        place = {label: at for at, label in enumerate(self.labels)}
        marks = {
            (owner, place[label])
            for owner, cell in zip(owners.tolist(), cells, strict=True)
            for label in _labels_in(cell, self.separator)
            if label in place
        }
        rows, columns = np.array(sorted(marks), dtype=int).reshape(-1, 2).T
        # An id with hundreds of tags must not outweigh the rest.
        sizes = np.minimum(1, 2 / np.sqrt(np.bincount(rows)[rows]))
        return sp.csr_array((sizes, (rows, columns)), shape=(count, self.width))


def plan_columns(table: FeatureTable) -> tuple[list[FeatureColumn], list[str]]:
    """How to use each column that can be used, and a phrase for each of the others."""
    planned = {name: _plan(name, cells, table.ids) for name, cells in table.columns.items()}
    left_out = [f"{quote(name)} ({plan})" for name, plan in planned.items() if isinstance(plan, str)]
    return [plan for plan in planned.values() if isinstance(plan, FeatureColumn)], left_out


def encode(columns: Sequence[FeatureColumn], table: FeatureTable) -> tuple[list[str], "sp.csr_array[np.float64]"]:
    """The table's distinct ids that have any feature, and a row of numbers for each."""
    if lacking := [column.name for column in columns if column.name not in table.columns]:
        raise InputError(
            f"{table.name}: lacks {counted(len(lacking), 'column')} that the model was fitted with, such as "
            f"{quote(lacking[0])}: give the same columns"
        )
    ids, owners = np.unique(np.array(table.ids, dtype=object), return_inverse=True)
    rows = sp.hstack([column.encode(table.columns[column.name], owners, len(ids)) for column in columns], format="csr")
    rows.eliminate_zeros()
    described = np.flatnonzero((np.diff(rows.indptr) > 0) & (ids != ""))
    return ids[described].tolist(), rows[described]


def _plan(name: str, cells: list[str], ids: list[str]) -> FeatureColumn | str:
    filled = [cell for cell in cells if cell]
    if not filled:
        return "empty"
    if _share(filled, _LINK.match) > 0.5:
        return "links"
    for kind, read in _READERS.items():
        numbers = read(filled)
        if len(numbers := numbers[~np.isnan(numbers)]) >= _MOSTLY * len(filled):
            knots = np.unique(numbers)
            if len(knots) > _MOST_CODES:
                knots = np.unique(np.quantile(numbers, np.linspace(0, 1, _KNOTS)))
            return FeatureColumn(name, kind, knots=knots.tolist()) if len(knots) > 1 else "constant"
    separator = next((mark for mark in _SEPARATORS if _share(filled, re.compile(f"[{mark}]").search) > 0.05), "")
    pairs = {(owner, label) for owner, cell in zip(ids, cells, strict=True) for label in _labels_in(cell, separator)}
    holders = Counter(label for _, label in pairs)
    # A label that one id alone has says nothing of any other.
    shared = sorted(label for label, count in holders.items() if count > 1)
    covered = sum(holders[label] for label in shared) / max(1, len(pairs))
    if covered < 0.5 and _share(list(holders), re.compile(r"\s").search) > 0.5 and (covered < 0.2 or _is_wordy(filled)):
        return "free text"
    if len(shared) < 1 or (len(holders) == 1 and len(filled) == len(cells)):
        return "constant" if shared else "no value repeats"
    kind = FeatureKind.LIST if separator else FeatureKind.CATEGORY
    return FeatureColumn(name, kind, labels=shared, separator=separator)


def _share(cells: list[str], test: Callable[[str], object]) -> float:
    return sum(bool(test(cell)) for cell in cells) / max(1, len(cells))


def _is_wordy(cells: list[str]) -> bool:
    return sum(cell.count(" ") for cell in cells) > 3 * (len(cells) + sum(cell.count("|") for cell in cells))


def _labels_in(cell: str, separator: str) -> list[str]:
    """Lists may also be written as Python or JSON writes them."""
    parts = cell.strip("[]{}").split(separator) if separator else [cell]
    return [label for part in parts if (label := part.strip(" '\"").casefold())]


def _plain_numbers(cells: list[str]) -> Floats:
    def number(cell: str) -> float:
        try:
            return value if math.isfinite(value := float(cell)) else math.nan
        except ValueError:
            return math.nan

    return np.array(list(map(number, cells)))


def _years_in_titles(cells: list[str]) -> Floats:
    return np.array([float(found[1]) if (found := _YEAR_IN_TITLE.search(cell)) else math.nan for cell in cells])


def _dates(cells: list[str]) -> Floats:
    """In years. Whether the day or the month comes first hardly matters at that scale."""
    distinct = [cell for cell in set(cells) if _DATE.match(cell)]
    if not distinct:
        return np.full(len(cells), np.nan)
    from pandas import Timestamp, to_datetime

    moments = to_datetime(distinct, format="mixed", errors="coerce", utc=True)
    years = dict(
        zip(distinct, 1970 + (moments - Timestamp(0, tz="UTC")).total_seconds() / _SECONDS_PER_YEAR, strict=True)
    )
    return np.array([years.get(cell, math.nan) for cell in cells])


_READERS = {FeatureKind.NUMBER: _plain_numbers, FeatureKind.YEAR: _years_in_titles, FeatureKind.DATE: _dates}
