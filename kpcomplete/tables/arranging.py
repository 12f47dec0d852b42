"""Between a table as it is written and the table that a model sees, whose rows may be merged or be its columns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kpcomplete.model.model import Model
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.reading.layouts.profile import counts_up
from kpcomplete.reading.options import Duplicates
from kpcomplete.reading.summary import listed
from kpcomplete.reading.tabular.load import distinct_ids
from kpcomplete.reading.tabular.written import Cells, Hint, WrittenTable
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.support.errors import InputError, counted, quote
from kpcomplete.support.notices import Notice, Notify, ignore
from kpcomplete.tables.choices import Choices, Fill
from kpcomplete.tables.columns.column import Column, ColumnKind, Table
from kpcomplete.tables.columns.inference import Statements, infer_table, table_like
from kpcomplete.tables.model import TableModel
from kpcomplete.tables.series.ordering import Ordering, orderings_for


@dataclass(frozen=True, eq=False)
class Arranged:
    """`table` is what the model sees, and `own` has the file's rows, with its `positions` among the file's columns.

    Row r of `own` is row `row_at[r]` of the table, or that column if the table `is_turned`. Only the columns
    of `own` that `is_filled` marks are filled, and those at `rated` are evidence.
    """

    written: WrittenTable
    own: Table
    table: Table
    positions: list[int | None]
    row_at: Indices
    is_filled: Mask
    rated: list[int]

    @cached_property
    def wanted(self) -> Mask:
        return self.own.gaps & self.is_filled

    @property
    def is_turned(self) -> bool:
        return self.written.items_in_rows

    @classmethod
    def inferred(cls, written: WrittenTable, choices: Choices, notify: Notify, ratings_of: Model | None = None) -> Self:
        """With `ratings_of`, the table is read as ratings of that model's items."""
        given, names = written.columns, written.names
        if ratings_of and written.header:
            is_item = ratings_of.items.find(names) >= 0
            given = [
                replace(each, hint=Hint.RATINGS) if known and each.hint is not Hint.IGNORED else each
                for each, known in zip(given, is_item, strict=True)
            ]
        kinds = _stated_kinds(written, choices)
        is_ratings = written.holds_ratings or ratings_of is not None
        if kinds and written.items_in_rows:
            raise InputError("--kind describes columns, and this table has its items in rows: give --users-in-rows")
        dialect, (missing, own_missing) = written.dialect, _missing(written)
        # A spreadsheet splits by semicolons because it has a decimal comma, even if no cell shows one.
        is_european = dialect.separator == ";" and (dialect.line_end == "\r\n" or dialect.has_mark)
        statements = Statements(
            kinds,
            missing,
            own_missing,
            written.options.day_first,
            is_ratings,
            dialect.has_decimal_commas or is_european,
        )
        own = infer_table(given, written.row_ids, statements, notify)
        return cls._of(written, given, own, list(range(len(given))), choices)

    @classmethod
    def like(cls, written: WrittenTable, model: TableModel, choices: Choices, notify: Notify) -> Self:
        """Columns are matched by name, or by position if neither table has a header."""
        names, fitted = Vocabulary(written.names), [column.name for column in model.columns]
        is_alike = not (written.header or model.has_header) and len(names) == len(fitted)
        found = list(range(len(fitted))) if is_alike else names.find(fitted).tolist()
        positions = [at if at >= 0 and written.columns[at].hint is not Hint.IGNORED else None for at in found]
        missing, own_missing = _missing(written)
        columns = [
            column if at is None else replace(column, missing=[*column.missing, *missing, *own_missing.get(at, [])])
            for column, at in zip(model.columns, positions, strict=True)
        ]
        columns = (
            columns
            if written.options.day_first is None
            else [replace(each, day_first=written.options.day_first) for each in columns]
        )
        given = [None if at is None else written.columns[at] for at in positions]
        own = table_like(columns, given, written.row_ids, notify, may_drift=model.is_series)
        return cls._of(written, written.columns, own, positions, choices)

    def in_file(self, cells: Floats, *, with_known: bool = False) -> Floats:
        """A layer of `Fills` at the wanted cells of `own`. A merged row's value `with_known` fills its twins' gaps."""
        cells = np.where(np.isnan(cells), self.table.values, cells) if with_known else cells
        if not self.is_turned:
            return np.where(self.wanted, cells[self.row_at], np.nan)
        turned = np.full(self.wanted.shape, np.nan)
        turned[:, self.rated] = cells.T[self.row_at]
        return np.where(self.wanted, turned, np.nan)

    @classmethod
    def _of(
        cls, written: WrittenTable, given: list[Cells], own: Table, positions: list[int | None], choices: Choices
    ) -> Self:
        kept = {at for each in choices.keep for at in written.chooser("--keep").several(each)}
        is_wanted = [
            at is not None
            and at not in kept
            and (column.kind.is_filled or column.kind is ColumnKind.EMPTY)
            and not (choices.fill == Fill.NUMBERS and not _was_a_rating(given[at], column))
            for column, at in zip(own.columns, positions, strict=True)
        ]
        is_named = written.id_at is not None and not counts_up(written.row_ids[:50])
        weights = written.weights if written.weights is None else written.weights[:, [at or 0 for at in positions]]
        own = replace(own, has_named_rows=is_named or written.is_pivoted, weights=weights)
        table, row_at = _merged(own, written, choices)
        rated = [at for at, column in enumerate(own.columns) if column.kind.is_evidence]
        if written.items_in_rows:
            table = _turned(table.select(rated))
        return cls(written, own, table, positions, row_at, np.array(is_wanted), rated)


def stated_orderings(arranged: Arranged, choices: Choices) -> tuple[Ordering | None, list[Ordering]]:
    """See `orderings_for`."""
    written = arranged.written
    if arranged.is_turned and (choices.group or choices.names_times):
        raise InputError("--order and --group name columns, and this table has its items in rows: give --users-in-rows")
    if written.is_pivoted and choices.order == "auto":
        return None, []
    order = written.chooser("--order").several(choices.order) if choices.names_times else choices.order
    return orderings_for(
        arranged.table, order, written.chooser("--group").several(choices.group or "") if choices.group else []
    )


def compare_columns(arranged: Arranged, fitted: list[str], notify: Notify) -> None:
    """Refuse a table that has none of the columns that a model fills, and name those that only one of them has."""
    written, table = arranged.written, arranged.table
    word, names = ("row", table.names) if arranged.is_turned else ("column", written.names)
    is_matched = arranged.is_turned or written.header or len(table.columns) != len(names)
    names = names if is_matched else table.names
    if not set(names) & set(fitted):
        raise written.summary.error(
            f"has none of the model's {word}s: it has {listed(names)}, and the model {listed(fitted)}"
        )
    numbers = [cells.name for cells in written.columns if cells.hint is Hint.RATINGS]
    numbers = [each.name for each in table.columns if each.count] if arranged.is_turned else numbers
    known = set(fitted) | {column.name for column in table.columns if not column.kind.is_filled}
    if strange := [name for name in numbers if name not in known and is_matched]:
        lacks = f"the model lacks {counted(len(strange), word)}, whose gaps are left empty"
        notify(Notice(f"{lacks}: {listed(strange, 12)}", is_warning=True))
    if absent := [name for name in fitted if name not in set(names)]:
        notify(Notice(f"lacks {len(absent):,} of the model's {word}s: {listed(absent)}"))


def _was_a_rating(cells: Cells, column: Column) -> bool:
    """Whether `fit` would take the column for ratings, and these are numbers."""
    return cells.hint is Hint.RATINGS and (not column.labels or bool(column.ranks) or column.kind is ColumnKind.FLAG)


def _stated_kinds(written: WrittenTable, choices: Choices) -> dict[int, str]:
    kinds: dict[int, str] = {}
    for given in choices.kinds:
        if (found := written.chooser("--kind").assignment(given)) is None:
            raise InputError(f"--kind takes COLUMN=KIND, not {quote(given)}")
        kinds |= dict.fromkeys(*found)
    return kinds


def _missing(written: WrittenTable) -> tuple[list[str], dict[int, list[str]]]:
    """The marks for a gap in any column, and those of single columns. A value such as '<=0' is itself a mark."""
    everywhere, own = list(written.unrated), dict[int, list[str]]()
    for given in written.options.missing:
        is_cell = "=" in given and any(each.tokens and each.tokens.spelled(given).any() for each in written.columns)
        if found := None if is_cell else written.chooser("--missing").assignment(given):
            own |= {at: [*own.get(at, []), found[1]] for at in found[0]}
        else:
            everywhere.append(given)
    return everywhere, own


def _merged(table: Table, written: WrittenTable, choices: Choices) -> tuple[Table, Indices]:
    """Rows that share an id are one row only if the options say what the ids are, or what to do with repeats."""
    ids, rule = list(dict.fromkeys(table.row_ids)), written.options.duplicates
    is_stated = (written.options.id_column is not None and not choices.group) or rule != Duplicates.LAST
    if not is_stated or len(ids) == len(table):
        return replace(table, row_ids=distinct_ids(table.row_ids)), np.arange(len(table))
    from pandas import DataFrame

    row_at = Vocabulary(ids).find(table.row_ids)
    rows, is_number = DataFrame(table.values).groupby(row_at), [each.is_number for each in table.columns]
    if rule == Duplicates.NEWEST:
        raise written.summary.error("is a table, whose cells have no times for --duplicates newest: give last or mean")
    if rule == Duplicates.ERROR and (repeats := np.argwhere((rows.count().to_numpy() > 1) & is_number)).size:
        repeat = f"{quote(ids[repeats[0, 0]])} has several values in {table.columns[repeats[0, 1]].title}"
        raise written.summary.error(f"{repeat}; --duplicates last or mean accepts repeats")
    values = np.where(np.array(is_number) & (rule == Duplicates.MEAN), rows.mean(), rows.last())
    return replace(table, values=values, gaps=np.isnan(values), row_ids=ids), row_at


def _turned(table: Table) -> Table:
    given = [Cells(name, quote(name), numbers=values) for name, values in zip(table.row_ids, table.values, strict=True)]
    return replace(infer_table(given, table.names, Statements(is_ratings=True), ignore), has_named_rows=True)
