"""Which columns say when each row was, and which series it belongs to."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from kpcomplete.ratings.names import is_time_name, plain_name
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError
from kpcomplete.tables.columns.column import ColumnKind, Table
from kpcomplete.tables.series.model import DAY
from kpcomplete.tables.series.timeline import RowTimes

_FEWEST_ROWS = 20
_MOST_DATES_TO_TRY = 2
_COUNTERS = frozenset(["year", "day", "week", "step", "period", "visit", "wave", "t", "hour", "second", "seconds"])
# Times are repeated if this share of the rows has that of another, and a group's times are not if this few do.
_REPEATED, _HARDLY_REPEATED = 0.3, 0.02
# Rows are much alike if a column is correlated this much with itself a row later, and by more than chance.
_ALIKE = 0.5


@dataclass(frozen=True)
class Ordering:
    """Rows go by the sum of the `times` columns, such as a date and a time of day, or else by their places.

    Rows with different values in the `groups` columns are never neighbours.
    """

    times: list[int] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)

    @classmethod
    def by(cls, table: Table, times: list[int], groups: list[int]) -> Self:
        """A date brings the time of day that stands beside it. Repeated times look for their own group."""
        for column in (table.columns[at] for at in times):
            if column.kind is ColumnKind.EMPTY or column.labels or not column.kind.is_evidence or not column.count:
                raise InputError(f"{column.title} holds neither times nor numbers, so it cannot order the rows")
        clocks = [at for at in range(len(table.columns)) if _is_clock(table, at) and at not in times]
        if len(times) == 1 and table.columns[times[0]].kind is ColumnKind.DATE and not _is_clock(table, times[0]):
            is_whole_days = not np.nan_to_num(table.values[:, times[0]] % DAY).any()
            times = times + [at for at in clocks if abs(at - times[0]) == 1 and is_whole_days][:1]
        ordering = cls(times, groups)
        if not times or groups or ordering._repeats(table) < _REPEATED:
            return ordering
        names = [at for at, column in enumerate(table.columns) if column.kind not in _MEASURES and at not in times]
        grouped = (cls(times, [at]) for at in names if 2 * len(np.unique(table.values[:, at])) <= len(table))
        return next((each for each in grouped if each._repeats(table) < _HARDLY_REPEATED), ordering)

    def moments(self, table: Table) -> RowTimes:
        places = np.arange(len(table), dtype=float)
        keys = np.nan_to_num(table.values[:, self.groups], nan=np.inf)
        codes = np.unique(keys, axis=0, return_inverse=True)[1].ravel() if self.groups else 0
        groups: Floats = np.where(np.isinf(keys).any(axis=1), np.nan, codes)  # a row of no series has no neighbours
        if not self.times:
            order = np.argsort(groups, kind="stable")
            return RowTimes(np.argsort(order).astype(float), groups, places)
        times = table.values[:, self.times].sum(axis=1)
        known = ~np.isnan(times)
        steps = np.diff(times[known])
        if known.any() and ((steps >= 0).all() or (steps <= 0).all()):  # in a sorted file, its place shows a lost time
            times = np.interp(places, places[known], times[known], left=np.nan, right=np.nan)
        return RowTimes(times, groups, places if np.sum(np.sign(steps)) >= 0 else -places)

    def describe(self, table: Table) -> str:
        times, groups = (" and ".join(table.columns[at].title for at in each) for each in (self.times, self.groups))
        return (f"the order of {times}" if times else "the order of the rows") + f" within each {groups}" * bool(groups)

    def _repeats(self, table: Table) -> float:
        return float(np.mean(self.moments(table).intervals() == 0)) if len(table) > 1 else 0.0


_MEASURES = (ColumnKind.NUMBER, ColumnKind.DATE, ColumnKind.EMPTY, ColumnKind.TICK)


def orderings_for(table: Table, order: str | list[int], groups: list[int]) -> tuple[Ordering | None, list[Ordering]]:
    """The ordering that is asked for, or else those worth a trial. `order` is auto, none, rows, or columns of times."""
    if order == "none" and groups:
        raise InputError("a group tells several series apart, so it does not go with the order 'none'")
    if order in ("auto", "none"):
        return None, list(_likely_orderings(table, groups)) if order == "auto" else []
    return Ordering(groups=groups) if isinstance(order, str) else Ordering.by(table, order, groups), []


def _likely_orderings(table: Table, groups: list[int]) -> Iterator[Ordering]:
    """Those worth a trial: by the first columns of times, and by place if neighbouring rows are much alike."""
    if len(table) < _FEWEST_ROWS:
        return
    columns = [(at, column) for at, column in enumerate(table.columns) if 2 * column.count > len(table)]
    dates = [at for at, column in columns if column.kind is ColumnKind.DATE and not _is_clock(table, at)]
    dates = dates or [
        at
        for at, column in columns
        if not column.labels
        and column.kind.is_evidence
        and (_is_clock(table, at) or is_time_name(column.name) or plain_name(column.name) in _COUNTERS)
    ]
    for at in dates[:_MOST_DATES_TO_TRY]:
        ordering = Ordering.by(table, [at], groups)
        if table.columns[at].kind is ColumnKind.DATE or ordering._repeats(table) < _REPEATED:
            yield ordering
    by_place = Ordering(groups=groups)
    if groups or _are_neighbours_alike(table):
        yield by_place


def widened(table: Table) -> Table:
    """The table with each number's range grown to its own values, since a series moves on from where it was fitted."""
    lows, highs = np.fmin.reduce(table.values, axis=0).tolist(), np.fmax.reduce(table.values, axis=0).tolist()
    ranges = zip(table.columns, lows, highs, strict=True)
    return replace(
        table, columns=[replace(each, low=min(each.low, low), high=max(each.high, high)) for each, low, high in ranges]
    )


def _is_clock(table: Table, at: int) -> bool:
    column = table.columns[at]
    return column.kind is ColumnKind.DATE and column.low >= 0 and column.high < DAY


def _are_neighbours_alike(table: Table) -> bool:
    def likeness(values: Floats, is_label: bool) -> float:
        pairs = np.column_stack([values[:-1], values[1:]])
        pairs = pairs[~np.isnan(pairs).any(axis=1)]
        if len(pairs) < _FEWEST_ROWS / 2:
            return 0.0
        others = np.roll(np.random.default_rng(0).permutation(pairs[:, 1]), 1)
        near, far = (
            np.mean(pairs[:, 0] != each if is_label else (pairs[:, 0] - each) ** 2) for each in (pairs[:, 1], others)
        )
        return float(1 - near / far - 1 / np.sqrt(len(pairs))) if far else 0.0

    columns = [at for at, column in enumerate(table.columns) if column.kind.is_filled]
    with_gaps = [at for at in columns if table.gaps[:, at].any()] or columns
    found = [likeness(table.values[:, at], bool(table.columns[at].labels)) for at in with_gaps]
    # A table that is merely sorted by one column has neighbours alike in that column alone.
    return bool(found) and float(np.median(found)) > _ALIKE / 2 and max(found) > _ALIKE
