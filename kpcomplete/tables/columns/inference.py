"""From columns of cells to a typed table, with a word on whatever was guessed or looks wrong."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kpcomplete.ratings.times import parse_times
from kpcomplete.reading.summary import as_argument, listed
from kpcomplete.reading.tabular.written import Cells, Hint
from kpcomplete.support.arrays import Mask
from kpcomplete.support.errors import counted, quote
from kpcomplete.support.notices import Notice, Notify
from kpcomplete.tables.columns.column import Column, ColumnKind, Table
from kpcomplete.tables.columns.kinds import MOST_LABELS, guess_column, number_kind, stated_column
from kpcomplete.tables.columns.numerals import NumberStyle, evident_mark
from kpcomplete.tables.columns.reading import Texts, read_values
from kpcomplete.tables.columns.suspects import far_from_range, far_from_the_rest, likely_codes

# This many columns on one short scale, with this share of the numbers, make a table of ratings.
_FEWEST_RATED, _RATED_SHARE, _LONGEST_SCALE = 10, 2 / 3, 20
_FEWEST_TO_SHOW_A_SCALE = 30
_MOST_NOTICES = 5


@dataclass(frozen=True)
class Statements:
    """What a user or a layout says of a table. `kinds` and `own_missing` go by the columns' positions.

    `is_ratings` says that all its numbers are on one scale, and `prefers_commas` that a comma is the decimal mark
    unless the cells show otherwise.
    """

    kinds: dict[int, str] = field(default_factory=dict)
    missing: Sequence[str] = ()
    own_missing: dict[int, list[str]] = field(default_factory=dict)
    day_first: bool | None = None
    is_ratings: bool = False
    prefers_commas: bool = False

    def missing_in(self, at: int) -> list[str]:
        return [*self.missing, *self.own_missing.get(at, [])]


def infer_table(given: Sequence[Cells], row_ids: list[str], statements: Statements, notify: Notify) -> Table:
    mark, columns = _evident_mark(given) or ("," if statements.prefers_commas else "."), []
    values, gaps = np.empty((len(row_ids), len(given)), order="F"), np.empty((len(row_ids), len(given)), dtype=bool)
    for at, cells in enumerate(given):
        column = Column(cells.name, cells.title, ColumnKind.TEXT, missing=statements.missing_in(at))
        if stated := statements.kinds.get(at):
            column = stated_column(cells, column, mark, stated)
        elif not statements.is_ratings:
            column = guess_column(cells, column, mark)
        elif cells.hint is Hint.RATINGS:
            style = NumberStyle.of(cells.spelled()[0] if cells.tokens else [], mark)
            column = replace(column, kind=ColumnKind.NUMBER, style=style)
        if column.kind is ColumnKind.DATE:
            column = replace(column, day_first=_is_day_first(cells, statements.day_first))
        values[:, at], gaps[:, at] = read_values(cells, column)
        if column.is_number and not statements.is_ratings:
            values[far_from_the_rest(values[:, at]), at] = np.nan
        columns.append(column.measured(values[:, at]) if column.kind.is_evidence else column)
    rated = _on_one_scale(columns, statements)
    for at, column in enumerate(columns):
        if not column.is_number:
            continue
        known = values[~np.isnan(values[:, at]), at]
        if at not in statements.kinds and at not in rated:
            column = replace(column, kind=number_kind(known, is_text=given[at].tokens is not None))
        if column.kind is ColumnKind.TICK:
            values[:, at], gaps[:, at] = read_values(given[at], column)
            column = column.measured(values[:, at])
        if at in rated:
            column = replace(column, low=rated[at][0], high=rated[at][1], is_rating=True)
        columns[at] = replace(column, style=column.style.with_decimals_for(known, is_whole=column.is_whole))
    table = Table(columns, values, gaps, row_ids)
    for line in (*_about_labels(table), *_about_codes(table, statements)):
        notify(Notice(line))
    _tell_of_unused(table, given, row_ids, notify)
    return table


def table_like(
    columns: list[Column], given: Sequence[Cells | None], row_ids: list[str], notify: Notify, *, may_drift: bool
) -> Table:
    """New rows under a fitted table's columns. One that is not given is all unknown. A series `may_drift` far out."""
    values, gaps = np.full((len(row_ids), len(columns)), np.nan), np.zeros((len(row_ids), len(columns)), dtype=bool)
    if mark := _evident_mark([cells for cells in given if cells is not None]):
        columns = [replace(column, style=column.style.with_mark(mark)) for column in columns]
    for at, (column, cells) in enumerate(zip(columns, given, strict=True)):
        if cells is not None:
            values[:, at], gaps[:, at] = read_values(cells, column)
        if column.is_number and not may_drift:
            values[far_from_range(values[:, at], column), at] = np.nan
    table = Table(columns, values, gaps, row_ids)
    _tell_of_unused(table, given, row_ids, notify)
    return table


def _evident_mark(given: Sequence[Cells]) -> str | None:
    heads = [cells.tokens.select(np.arange(min(200, len(cells)))).texts() for cells in given if cells.tokens]
    votes = Counter(filter(None, map(evident_mark, heads)))
    return max(".,", key=votes.__getitem__) if votes else None


def _is_day_first(cells: Cells, stated: bool | None) -> bool | None:
    """How the column was read, so that a few later dates are read alike. None if it makes no difference."""
    if stated is not None or cells.tokens is None:
        return stated
    texts, codes = cells.spelled()
    in_order = [texts[code] for code in dict.fromkeys(codes.tolist())]
    found = parse_times(in_order, name=cells.name).seconds
    fits = [
        day_first
        for day_first in (True, False)
        if np.array_equal(found, parse_times(in_order, day_first=day_first, name=cells.name).seconds, equal_nan=True)
    ]
    return fits[0] if len(fits) == 1 else None


def _on_one_scale(columns: list[Column], statements: Statements) -> dict[int, tuple[float, float]]:
    """The columns that hold ratings on a scale which most of the table shares, each with that scale's ends."""
    numbers = {at: column for at, column in enumerate(columns) if column.is_number and at not in statements.kinds}
    if not numbers:
        return {}
    if not statements.is_ratings:
        tops: Counter[float] = Counter()
        for column in numbers.values():
            tops[column.high] += column.count * (2 <= column.high - column.low <= _LONGEST_SCALE)
        top, count = max(sorted(tops.items()), key=lambda entry: entry[1])
        total = sum(column.count for column in numbers.values())
        numbers = {
            at: column
            for at, column in numbers.items()
            if top - _LONGEST_SCALE <= column.low
            and (column.high == top or (column.high < top and column.count < _FEWEST_TO_SHOW_A_SCALE))
        }
        on_scale = sum(column.count for column in numbers.values())
        if len(numbers) < _FEWEST_RATED or on_scale < _RATED_SHARE * total or 2 * count < on_scale:
            return {}
    ends = min(column.low for column in numbers.values()), max(column.high for column in numbers.values())
    return dict.fromkeys(numbers, ends)


def _about_labels(table: Table) -> Iterator[str]:
    for column, codes in zip(table.columns, table.values.T, strict=True):
        known = codes[~np.isnan(codes)]
        if column.kind is ColumnKind.TEXT and MOST_LABELS <= known.max(initial=0) < len(known) / 2:
            count = f"{int(known.max()) + 1:,} different values, more than the {MOST_LABELS} of a category"
            yield f"{column.title} has {count}, so it is kept as a label and its gaps stay"


def _about_codes(table: Table, statements: Statements) -> Iterator[str]:
    """A code that is suspect wherever it occurs needs no column's name, unless it is 0, which is too often true."""
    numbers = [at for at, column in enumerate(table.columns) if column.is_number and not statements.is_ratings]
    suspected: dict[float, list[int]] = {}
    for at in numbers:
        for code in likely_codes(table.values[:, at]):
            suspected.setdefault(code, []).append(at)
    for code, places in suspected.items():
        counts, value = (table.values == code).sum(axis=0), f"{code:.15g}"
        flags = [f"--missing {as_argument(_as_option(table, at))}={value}" for at in places[:12]]
        if code and len(places) > 1 and counts[places].sum() == counts[numbers].sum():
            flags = [f"--missing {value}"]
        where = listed([table.columns[at].title for at in places], 12, str)
        found = f"{value} stands apart from the other values of {where} ({counted(int(counts[places].sum()), 'cell')})"
        yield f"{found}; if it means unknown, give {' '.join(flags)}"
    if numbers and not suspected and not table.gaps[:, numbers].any() and (table.values[:, numbers] == 0).mean() > 0.25:
        yield "every cell is filled, many with 0; if 0 means unknown, give --missing 0"


def _as_option(table: Table, at: int) -> str:
    name = table.columns[at].name
    return str(at + 1) if name.isdecimal() or table.columns[at].title != quote(name) else name


def _tell_of_unused(table: Table, given: Sequence[Cells | None], row_ids: list[str], notify: Notify) -> None:
    """Cells that are neither evidence nor gaps. These are warnings, since the output keeps them as they were."""
    unused: Mask = np.isnan(table.values) & ~table.gaps
    places = [at for at, cells in enumerate(given) if cells is not None and table.columns[at].kind.is_filled]
    places = [at for at in places if unused[:, at].any()]
    for at in places[:_MOST_NOTICES]:
        cells, column, rows = given[at], table.columns[at], np.flatnonzero(unused[:, at])
        assert cells is not None
        spelled = Texts.of(cells, [], as_labels=bool(column.labels))
        texts = [spelled.distinct[code] for code in spelled.codes[rows].tolist()]
        is_far = not column.labels and not np.isnan(column.style.read(texts[:1])[0])
        fault = "is far from the others" if is_far else "is no label of the model" if column.labels else "is no number"
        line = f"{quote(texts[0])} in {column.title}, row {quote(row_ids[rows[0]])}, {fault}"
        line += f", like {counted(len(rows) - 1, 'more cell')}" * (len(rows) > 1) + ": left as written, and not used"
        flag = f"--missing {as_argument(_as_option(table, at))}={as_argument(texts[0])}"
        notify(Notice(f"{line}; {flag} fills it", is_warning=True))
    if more := [table.columns[at].title for at in places[_MOST_NOTICES:]]:
        notify(Notice(f"cells of {listed(more, 12, str)} too were left as written, and not used", is_warning=True))
